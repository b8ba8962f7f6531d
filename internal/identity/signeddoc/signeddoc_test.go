package signeddoc_test

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/identity/signeddoc"
)

// replies serves answers of each length, plain or packed.
func replies(w http.ResponseWriter, r *http.Request) {
	out, flush := io.Writer(w), func() error { return nil }
	if r.URL.RawQuery == "packed" {
		w.Header().Set("Content-Encoding", "gzip")
		packed := gzip.NewWriter(w)
		defer packed.Close()
		out, flush = packed, packed.Flush
	}
	switch r.URL.Path {
	case "/full":
		_, _ = out.Write(make([]byte, limits.KiB))
	case "/over":
		_, _ = out.Write(make([]byte, limits.KiB+1))
	case "/endless":
		for err := error(nil); err == nil; {
			_, err = out.Write(make([]byte, limits.KiB))
			err = errors.Join(err, flush())
		}
	case "/endless-nothing":
		for err := error(nil); err == nil; {
			err = flush()
		}
	default:
		http.NotFound(w, r)
	}
}

func TestFetchObeysItsLimit(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(replies))
	defer server.Close()
	for key, bound := range map[string]signeddoc.Bound{
		"metadata": signeddoc.Metadata(limits.Limits{Metadata: limits.KiB}), "crl": signeddoc.CRL(limits.Limits{CRL: limits.KiB}),
	} {
		fetch := func(path string) ([]byte, error) {
			return signeddoc.Fetch(t.Context(), server.Client(), server.URL+path, bound)
		}
		for _, path := range []string{"/full", "/full?packed"} {
			if data, err := fetch(path); err != nil || len(data) != 1024 {
				t.Errorf("%s: got %d bytes, %v", path, len(data), err)
			}
		}
		for _, path := range []string{"/over", "/over?packed", "/endless", "/endless?packed", "/endless-nothing?packed"} {
			if _, err := fetch(path); !fault.Is(err, fault.LimitExceeded) || fault.From(err).Limit != key {
				t.Errorf("%s: got %v, want the limit %s", path, err, key)
			}
		}
		if _, err := fetch("/absent"); err == nil || !strings.Contains(err.Error(), "404") {
			t.Errorf("got %v", err)
		}
	}
}

// silence is a server that never answers.
type silence struct{}

func (silence) RoundTrip(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestFetchSaysHowLongItWaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := signeddoc.Fetch(t.Context(), &http.Client{Transport: silence{}}, "https://ca.example/", signeddoc.CRL(limits.Limits{}))
		if !fault.Is(err, fault.Timeout) || !strings.Contains(err.Error(), "within 30s") {
			t.Errorf("got %v", err)
		}
	})
}

func TestPollRetriesSoonThenSettles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Minute)
		defer cancel()
		start, reported := time.Now(), 0
		var calls []time.Duration
		signeddoc.Poll(ctx, time.Hour, func(context.Context) error {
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
