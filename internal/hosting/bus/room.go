package bus

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/base/fault"
)

const (
	// gaugeInterval is how long the writes of other replicas may go unnoticed by one that is writing.
	gaugeInterval = time.Second
	// entryOverhead covers what NATS counts for an entry's headers and bookkeeping.
	entryOverhead = 96
	// A store with no cap, as in an existing NATS without quotas, is taken always to have this much free.
	assumedMemory, assumedDisk = 32 << 20, 4 << 30
)

// gauge estimates a store's size, so that a write need not ask for it.
type gauge struct {
	mu       sync.Mutex
	size     int64
	written  int64 // all that this replica has written
	known    int64 // how much of that it had written when it last asked
	maxBytes int64 // the stream's own cap, if the operator of an existing NATS has set one
	asked    time.Time
}

// mark comes before a question to NATS, and is given to [gauge.set] with the answer.
func (g *gauge) mark() int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.known
}

func (g *gauge) set(info *jetstream.StreamInfo, mark int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.maxBytes = info.Config.MaxBytes
	if mark != g.known { // a later question is out, so this answer may or may not hold the writes since
		g.size = max(g.size, int64(info.State.Bytes))
		return
	}
	g.size = int64(info.State.Bytes) + g.written - mark
}

func (g *gauge) add(bytes int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.size, g.written = g.size+bytes, g.written+bytes
}

// Room returns about how many more bytes the bucket can take. Asking costs no round trip.
func (b *Bucket[T]) Room() int64 { return b.h.room() }

// Room returns about how many more bytes the log should take. Asking costs no round trip.
func (l *Log) Room() int64 { return l.h.room() }

func (h *handle) room() int64 {
	free, capped, due := h.estimate()
	if due {
		go h.measure(h.bus.life)
	}
	switch {
	case capped:
		return max(free, 0)
	case h.memory:
		return assumedMemory
	}
	return assumedDisk
}

// estimate says how much of the store's cap is free, and whether it is this caller's turn to measure.
// The cap is a part of the owner's quota. NATS's own cap on a stream is not used for that, because
// quotas move, and lowering that cap deletes entries.
func (h *handle) estimate() (free int64, capped, due bool) {
	space := h.bus.Usage().Disk
	if h.memory {
		space = h.bus.Usage().Memory
	}
	g := &h.gauge
	g.mu.Lock()
	defer g.mu.Unlock()
	most := space.Quota / 100 * h.part
	if g.maxBytes > 0 && (most == 0 || g.maxBytes < most) {
		most = g.maxBytes
	}
	if due = most > 0 && (g.written-g.known > most/16 || time.Since(g.asked) > gaugeInterval); due {
		g.known, g.asked = g.written, time.Now()
	}
	return most - g.size, most > 0, due
}

// reserve refuses a write that would take the store past its cap.
func (h *handle) reserve(ctx context.Context, bytes int) error {
	size := int64(bytes + entryOverhead)
	free, capped, due := h.estimate()
	if due && (free < size || h.forgetful) { // the estimate knows nothing of what has expired
		h.measure(ctx)
		free, capped, _ = h.estimate()
	} else if due {
		go h.measure(h.bus.life)
	}
	if capped && free < size && !h.forgetful {
		return h.full(fmt.Errorf("it has reached %d%% of the service's quota", h.part))
	}
	h.gauge.add(size)
	return nil
}

// measure tries once. If NATS does not answer, the writes say so.
func (h *handle) measure(ctx context.Context) {
	if h.bus.Usage() != (Usage{}) {
		h.bus.readUsage(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	mark := h.gauge.mark()
	stream, err := h.bus.js.Stream(ctx, h.streamName())
	if err != nil {
		return
	}
	info := stream.CachedInfo()
	h.gauge.set(info, mark)
	if !h.forgetful {
		return
	}
	if free, capped, _ := h.estimate(); capped && free < 0 {
		_ = stream.Purge(ctx, jetstream.WithPurgeKeep(info.State.Msgs/4*3+1)) // it is tried again at the next measure
	}
}

func (h *handle) full(cause error) error {
	h.bus.refused.Add(1)
	remedy := "give NATS a larger disk"
	if h.memory {
		remedy = "raise nats.memory"
	}
	f := fault.Wrap(fmt.Errorf("%s is full; %s: %w", h.name(), remedy, cause), fault.Unavailable,
		"the service's store of %s is full; try again later, or tell its operator", h.store)
	f.RetryAfter = time.Minute
	return f
}
