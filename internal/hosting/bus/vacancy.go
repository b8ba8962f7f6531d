package bus

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// vacancyInterval is how long the writes of other replicas may go unnoticed.
	vacancyInterval = 2 * time.Second
	// A store with no cap, as in an existing NATS without quotas, is taken always to have this much free.
	assumedMemory, assumedDisk = 32 << 20, 4 << 30
)

// Vacancy follows how much of a store is free, so that asking costs no round trip.
type Vacancy struct {
	h     *handle
	bytes atomic.Int64
}

// Vacancy follows a bucket of our own until the bus is closed.
func (b *Bucket[T]) Vacancy() *Vacancy {
	v := &Vacancy{h: b.h}
	v.bytes.Store(v.freeIn((*b.h.stream.Load()).CachedInfo()))
	b.h.bus.background(v.follow)
	return v
}

// Bytes returns how many are free.
func (v *Vacancy) Bytes() int64 { return max(v.bytes.Load(), 0) }

func (v *Vacancy) follow(ctx context.Context) {
	for sleep(ctx, vacancyInterval) == nil {
		before := v.bytes.Load()
		ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
		if stream, err := v.h.bus.js.Stream(ctx, v.h.streamName()); err == nil { // else writes report the failure
			v.bytes.Add(v.freeIn(stream.CachedInfo()) - before) // which keeps what was spent meanwhile
		}
		cancel()
	}
}

func (v *Vacancy) freeIn(info *jetstream.StreamInfo) int64 {
	capacity, capped := v.h.capacity(info)
	if !capped {
		return capacity
	}
	return capacity - int64(info.State.Bytes)
}

// capacity returns the bytes that the store may hold, or else a stand-in.
func (h *handle) capacity(info *jetstream.StreamInfo) (bytes int64, capped bool) {
	switch {
	case info.Config.MaxBytes > 0:
		return info.Config.MaxBytes, true
	case h.memory:
		return assumedMemory, false
	default:
		return assumedDisk, false
	}
}

// Capacity returns the bytes that a log of our own may hold, or a stand-in if it has no cap.
func (l *Log) Capacity() int64 {
	bytes, _ := l.h.capacity((*l.h.stream.Load()).CachedInfo())
	return bytes
}
