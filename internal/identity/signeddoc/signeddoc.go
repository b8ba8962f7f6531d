// Package signeddoc keeps signed documents of other parties at hand: it fetches them, remembers them
// over a restart, and fetches them again. It trusts nothing, so callers verify what it returns.
package signeddoc

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"ecl.example/ecl/internal/base/pki"
)

const firstRetry = 250 * time.Millisecond

// Cache is a folder of documents, each as it was signed. The empty name keeps nothing.
type Cache string

// Get returns what was kept under the key, or nil.
func (c Cache) Get(key string) []byte {
	if c == "" {
		return nil
	}
	data, _ := os.ReadFile(c.path(key)) // what cannot be read is fetched
	return data
}

// Put keeps a document.
func (c Cache) Put(key string, data []byte) error {
	if c == "" {
		return nil
	}
	return pki.WriteFile(c.path(key), data, 0o600)
}

func (c Cache) path(key string) string {
	return filepath.Join(string(c), fmt.Sprintf("%.16x", sha256.Sum256([]byte(key))))
}

// Poll calls refresh at once, and then at least once in each interval until the context ends.
// After a failure it tries again sooner. It reports failures, but no more than one a minute.
func Poll(ctx context.Context, interval time.Duration, refresh func(context.Context) error, report func(error)) {
	retry, reported := firstRetry, time.Time{}
	for {
		// Replicas that started together should not keep asking together.
		wait := interval - rand.N(interval/10+1) //nolint:gosec // jitter needs no secrecy
		if err := refresh(ctx); err == nil {
			retry = firstRetry
		} else if ctx.Err() == nil {
			if time.Since(reported) >= time.Minute {
				report(err)
				reported = time.Now()
			}
			wait, retry = min(wait, retry), min(2*retry, interval)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}
