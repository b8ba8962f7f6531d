package searching

import (
	"context"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/fault"
)

const (
	attempts     = 4
	firstPause   = 500 * time.Millisecond
	longestPause = 30 * time.Second
)

// persist repeats a call that is safe to repeat while it fails for a passing reason.
func persist[T any](ctx context.Context, con *console.Console, call func() (T, error)) (T, error) {
	for attempt, pause := 1, firstPause; ; attempt, pause = attempt+1, 2*pause {
		value, err := call()
		if err == nil || attempt == attempts || ctx.Err() != nil {
			return value, err
		}
		f := fault.From(err)
		if !f.Retryable() || f.RetryAfter > longestPause {
			return value, err
		}
		con.Progressf("")
		con.Notef("Trying again: %s", console.Printable(f.Message))
		select {
		case <-time.After(max(pause, f.RetryAfter)):
		case <-ctx.Done():
			return value, err
		}
	}
}
