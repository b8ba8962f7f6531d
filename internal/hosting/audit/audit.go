// Package audit records who was given what, in a stream that only the operator can read.
package audit

import (
	"context"
	"encoding/json"
	"log/slog"
	"sync/atomic"
	"time"

	"ecl.example/ecl/internal/hosting/bus"
)

// Action is what happened. Actions appear in the output of ecl audit, so their spelling is a promise.
type Action string

// The actions.
const (
	Login     Action = "login"
	Logout    Action = "logout"
	Issue     Action = "issue"
	Revoke    Action = "revoke"
	Reinstate Action = "reinstate"
	Resolve   Action = "resolve" // a handle was traced to its user
	Release   Action = "release" // attributes were asserted to a provider
	Decide    Action = "decide"  // a provider allowed or denied an operation
	Publish   Action = "publish"
	Withdraw  Action = "withdraw"
	Change    Action = "change" // records were imported, submitted or deleted
)

// Event is one thing that happened. It never holds a query, a password or a key.
type Event struct {
	// Time and Service are filled in when the event is recorded.
	Time    time.Time `json:"time"`
	Service string    `json:"service"`

	Action Action `json:"action"`
	// Refused is the code of the fault, if the action was refused.
	Refused string `json:"refused,omitempty"`
	// Caller is the identity or the address that asked.
	Caller   string            `json:"caller,omitempty"`
	User     string            `json:"user,omitempty"`
	Handle   string            `json:"handle,omitempty"`
	Provider string            `json:"provider,omitempty"`
	Details  map[string]string `json:"details,omitempty"`
}

const (
	// backlog is how many noted events may await the disk.
	backlog = 16384
	// A batch is written every flushInterval, or sooner if it reaches batchSize.
	flushInterval = 250 * time.Millisecond
	batchSize     = 256 << 10
)

// Trail is a service's way into the audit stream, each entry of which is some events as JSON lines.
type Trail struct {
	stream  *bus.Log
	service string
	log     *slog.Logger
	now     func() time.Time
	noted   chan Event
	dropped atomic.Uint64
}

// Open opens the stream. Noted events are written only while [Trail.Run] runs.
func Open(ctx context.Context, b *bus.Bus, log *slog.Logger, now func() time.Time) (*Trail, error) {
	stream, err := b.OpenLog(ctx, bus.Audit)
	if err != nil {
		return nil, err
	}
	return &Trail{stream: stream, service: b.Identity(), log: log, now: now, noted: make(chan Event, backlog)}, nil
}

// Record returns once the event is on disk. If it fails, the action must not go ahead.
func (t *Trail) Record(ctx context.Context, event Event) error {
	_, err := t.stream.Append(ctx, appendLine(nil, t.stamp(event)))
	return err
}

// Note records an event shortly, for actions too frequent to wait for the disk. A crash loses the
// last quarter of a second. If the backlog is full the event is dropped and counted.
func (t *Trail) Note(event Event) {
	select {
	case t.noted <- t.stamp(event):
	default:
		t.dropped.Add(1)
	}
}

// Dropped returns how many noted events have been lost.
func (t *Trail) Dropped() uint64 { return t.dropped.Load() }

func (t *Trail) stamp(event Event) Event {
	event.Time, event.Service = t.now().UTC(), t.service
	return event
}

// Run writes noted events until ctx ends, and then those that remain.
func (t *Trail) Run(ctx context.Context) {
	var batch []byte
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(flushInterval):
		}
		batch, _ = t.flush(context.WithoutCancel(ctx), batch) // kept for the next turn
	}
	if _, err := t.flush(context.WithoutCancel(ctx), batch); err != nil {
		t.log.Error("the last audit events were lost", "cause", err)
	}
}

// flush writes the batch and the backlog, and returns the batch that it could not write.
func (t *Trail) flush(ctx context.Context, batch []byte) ([]byte, error) {
	for {
		for len(t.noted) > 0 && len(batch) < batchSize {
			batch = appendLine(batch, <-t.noted)
		}
		if len(batch) == 0 {
			return nil, nil
		}
		if _, err := t.stream.Append(ctx, batch); err != nil {
			return batch, err
		}
		if len(batch) < batchSize && len(t.noted) < backlog/2 {
			return nil, nil
		}
		batch = nil
	}
}

func appendLine(batch []byte, event Event) []byte {
	line, _ := json.Marshal(event) // it holds only text and a present-day time
	return append(append(batch, line...), '\n')
}
