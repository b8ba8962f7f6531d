package bus

import (
	"context"
	"errors"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/share"
)

// With room for fewer entries than newcomerRoom, even a holder who has none would be refused.
const newcomerRoom = 4

// Shared is a bucket of short-lived entries that others cause to be written, each within a share.
//
// A replica counts only its own writes, but a share is a part of the room that all replicas leave. So
// a holder gains less at each further replica, and never the whole.
type Shared[T any] struct {
	*Bucket[T]
	pool *share.Pool
}

// Shared returns a view of a bucket of our own whose writes vanish after life.
func (b *Bucket[T]) Shared(life time.Duration) *Shared[T] {
	return &Shared[T]{Bucket: b.Expiring(life), pool: share.NewPool(life, b.h.bus.options.Now)}
}

// PutFor is Put at the holders' expense. Past the share of any it gives a Throttled fault.
func (s *Shared[T]) PutFor(ctx context.Context, key string, value T, holders ...share.Holder) error {
	data, err := s.encode(value)
	if err == nil {
		_, err = s.writeFor(ctx, key, write{data: data, ttl: s.ttl}, holders)
	}
	return err
}

func (s *Shared[T]) writeFor(ctx context.Context, key string, w write, holders []share.Holder) (uint64, error) {
	size := int64(len(s.h.subject()) + len(key) + len(w.data) + entryOverhead)
	if free := s.Room(); !s.pool.Take(size, free, holders...) {
		if free < newcomerRoom*size {
			return 0, s.h.full(errors.New("no share of it is left"))
		}
		f := fault.New(fault.Throttled, "you, or those who share your address or institution, have used your share of the service's %q store; send less, and try again later", s.h.store)
		f.RetryAfter = s.pool.Step()
		return 0, f
	}
	revision, err := s.write(ctx, key, w)
	// After any other failure the entry may be there. This one anyone can cause, by repeating another's message.
	if errors.Is(err, ErrConflict) {
		s.pool.Return(size, holders...)
	}
	return revision, err
}
