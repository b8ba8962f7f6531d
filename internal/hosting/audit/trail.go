package audit

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/hosting/bus"
)

const (
	// maxBacklog is how many bytes of each kind's noted events may await the disk.
	maxBacklog = 4 << 20
	// What has been noted is written every flushInterval, in entries of about batchSize at most.
	flushInterval = 250 * time.Millisecond
	batchSize     = 256 << 10
)

// Trail is a service's way into the audit stream, each entry of which is some events as JSON lines.
type Trail struct {
	stream  *bus.Log
	service string
	log     *slog.Logger
	now     func() time.Time
	shares  *share.Pool

	folded, dropped atomic.Uint64

	mu      sync.Mutex
	backlog []noted
	waiting [kinds]int // bytes in the backlog
	excess  excess
}

type noted struct {
	kind kind
	line []byte
}

// Open opens the stream. Noted events are written only while [Trail.Run] runs.
func Open(ctx context.Context, b *bus.Bus, log *slog.Logger, now func() time.Time) (*Trail, error) {
	stream, err := b.OpenLog(ctx, bus.Audit)
	if err != nil {
		return nil, err
	}
	return &Trail{stream: stream, service: b.Identity(), log: log, now: now, shares: share.NewPool(shareWindow, now)}, nil
}

// Record returns once the event is on disk. If it fails, the action must not go ahead. A publication
// is refused past its publisher's share; all else that is recorded, the ca's quota bounds.
func (t *Trail) Record(ctx context.Context, event Event) error {
	event = t.stamp(event)
	line := event.line()
	if event.Action == Publish && !t.charge(publishers, event, len(line)) {
		f := fault.New(fault.Throttled, "this publisher, or its member, has changed its providers too often in a day; try again later")
		f.RetryAfter = t.shares.Step()
		return f
	}
	_, err := t.stream.Append(ctx, line)
	return err
}

// Note records an event shortly, for actions too frequent to wait for the disk. A crash loses the
// last quarter of a second. Past its source's share, or if the backlog is full, the event is only
// counted, and the counts are recorded every few minutes.
func (t *Trail) Note(event Event) {
	event = t.stamp(event)
	kind, line := kindOf(event), event.line()
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.waiting[kind]+len(line) > maxBacklog:
		t.dropped.Add(1)
	case !t.charge(kind, event, len(line)):
		t.folded.Add(1)
	default:
		t.enqueue(kind, line)
		return
	}
	t.excess.add(kind, event, func() bool { return kind != strangers || t.charge(addresses, event, len(line)) })
}

// Folded returns how many noted events were only counted, because their source had had its share.
func (t *Trail) Folded() uint64 { return t.folded.Load() }

// Dropped returns how many noted events were only counted, because NATS did not take the backlog.
func (t *Trail) Dropped() uint64 { return t.dropped.Load() }

func (t *Trail) stamp(event Event) Event {
	event.Time, event.Service = t.now().UTC(), t.service
	return event.clipped()
}

func (t *Trail) charge(k kind, event Event, bytes int) bool {
	return t.shares.Take(int64(bytes), share.Unbounded, k.holders(event, t.stream.Room())...)
}

func (t *Trail) enqueue(k kind, line []byte) {
	t.backlog = append(t.backlog, noted{k, line})
	t.waiting[k] += len(line)
}

// Run writes noted events until ctx ends, and then those that remain.
func (t *Trail) Run(ctx context.Context) {
	lasting := context.WithoutCancel(ctx)
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(flushInterval):
		}
		// While NATS is away the counts go on growing, where summaries would pile up.
		if t.flush(lasting) == nil {
			t.summarise(summaryInterval)
		}
	}
	t.summarise(0)
	if err := t.flush(lasting); err != nil {
		t.log.Error("the last audit events were lost", "cause", err)
	}
}

// summarise puts the counts in the backlog, if they have been kept for that long.
func (t *Trail) summarise(after time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.excess.empty() || t.now().Sub(t.excess.since).Abs() < after {
		return
	}
	for kind, summary := range t.excess.summaries() {
		t.enqueue(kind, t.stamp(summary).line())
	}
	t.excess = excess{}
}

// flush writes the backlog. What it cannot write stays for the next turn.
func (t *Trail) flush(ctx context.Context) error {
	for {
		batch, count := t.nextBatch()
		if count == 0 {
			return nil
		}
		if _, err := t.stream.Append(ctx, batch); err != nil {
			return err
		}
		if t.written(count); len(batch) < batchSize {
			return nil
		}
	}
}

func (t *Trail) nextBatch() (batch []byte, count int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for ; count < len(t.backlog) && len(batch) < batchSize; count++ {
		batch = append(batch, t.backlog[count].line...)
	}
	return batch, count
}

func (t *Trail) written(count int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, n := range t.backlog[:count] {
		t.waiting[n.kind] -= len(n.line)
	}
	t.backlog = slices.Delete(t.backlog, 0, count)
}
