// Package bustest lets a test shrink a service's stores and see how full they are.
package bustest

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/hosting/bus"
)

// Replay names the replay cache, which only package bus opens.
const Replay bus.Store = "replay"

// Cap sets the bytes that an existing bucket of b's identity may hold. What opens it later knows at once.
func Cap(tb testing.TB, b *bus.Bus, store bus.Store, bytes int64) {
	tb.Helper()
	settings := info(tb, b, store).Config
	settings.MaxBytes = bytes
	if _, err := b.JetStream().UpdateStream(tb.Context(), settings); err != nil {
		tb.Fatal(err)
	}
}

// State returns what a bucket of b's identity holds.
func State(tb testing.TB, b *bus.Bus, store bus.Store) jetstream.StreamState {
	tb.Helper()
	return info(tb, b, store).State
}

func info(tb testing.TB, b *bus.Bus, store bus.Store) *jetstream.StreamInfo {
	tb.Helper()
	stream, err := b.JetStream().Stream(tb.Context(), "KV_ecl_"+strings.ReplaceAll(b.Identity(), "/", "_")+"_"+string(store))
	if err != nil {
		tb.Fatal(err)
	}
	return stream.CachedInfo()
}
