package connectorcore

import (
	"context"
	"time"

	"golang.org/x/sync/singleflight"
)

// together does work once for all who ask under the key at the same time. The work outlives a
// caller who stops waiting, so that an impatient search neither fails the others nor wastes it.
func together[T any](ctx context.Context, flights *singleflight.Group, key string, limit time.Duration,
	work func(context.Context) (T, error),
) (T, error) {
	select {
	case result := <-begin(ctx, flights, key, limit, work):
		value, _ := result.Val.(T)
		return value, result.Err
	case <-ctx.Done():
		return *new(T), ctx.Err()
	}
}

// begin starts the work of [together] and does not wait for it.
func begin[T any](ctx context.Context, flights *singleflight.Group, key string, limit time.Duration,
	work func(context.Context) (T, error),
) <-chan singleflight.Result {
	return flights.DoChan(key, func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
		defer cancel()
		return work(ctx)
	})
}
