package feed_test

import (
	"compress/gzip"
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/internal/fault"
	"ecl.example/ecl/internal/feed"
	"ecl.example/ecl/internal/limits"
)

func TestFetchObeysItsLimit(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/full", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, limits.KiB)) })
	mux.HandleFunc("/over", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, limits.KiB+1)) })
	mux.HandleFunc("/endless", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		for out, err := gzip.NewWriter(w), error(nil); err == nil; err = out.Flush() {
			_, _ = out.Write(make([]byte, limits.KiB))
		}
	})
	server := httptest.NewServer(mux)
	defer server.Close()
	fetch := func(path string) ([]byte, error) {
		return feed.Fetch(t.Context(), server.Client(), server.URL+path, limits.KiB)
	}

	if data, err := fetch("/full"); err != nil || len(data) != 1024 {
		t.Errorf("got %d bytes, %v", len(data), err)
	}
	for _, path := range []string{"/over", "/endless"} {
		if _, err := fetch(path); !fault.Is(err, fault.LimitExceeded) {
			t.Errorf("%s: got %v", path, err)
		}
	}
	if _, err := fetch("/absent"); err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("got %v", err)
	}
}

func TestPollRetriesSoonThenSettles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Minute)
		defer cancel()
		start, reported := time.Now(), 0
		var calls []time.Duration
		feed.Poll(ctx, time.Hour, func(context.Context) error {
			if calls = append(calls, time.Since(start)); len(calls) <= 2 {
				return errors.New("away")
			}
			return nil
		}, func(error) { reported++ })
		if len(calls) != 4 || reported != 1 || calls[2] > time.Second || calls[3]-calls[2] > time.Hour || calls[3] < 50*time.Minute {
			t.Errorf("called at %v, with %d reports", calls, reported)
		}
	})
}
