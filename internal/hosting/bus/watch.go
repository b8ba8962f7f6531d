package bus

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
)

// watchInterval is how long a change may go unnoticed if its announcement is lost.
const watchInterval = 500 * time.Millisecond

// Entry is a key with its value, or its deletion.
type Entry[T any] struct {
	Key      string
	Value    T
	Revision uint64
	Written  time.Time
	Deleted  bool
}

// All yields the entries whose keys begin with prefix and a slash, or all if prefix is empty, oldest
// first. A key that is written meanwhile may come twice. An error ends the sequence.
func (b *Bucket[T]) All(ctx context.Context, prefix string) iter.Seq2[Entry[T], error] {
	return func(yield func(Entry[T], error) bool) {
		for entry, err := range b.since(ctx, prefix, 0) {
			if !entry.Deleted && !yield(entry, err) {
				return
			}
		}
	}
}

// since reads by sequence number. Unlike a consumer, that leaves no state in NATS to be lost.
func (b *Bucket[T]) since(ctx context.Context, prefix string, revision uint64) iter.Seq2[Entry[T], error] {
	return func(yield func(Entry[T], error) bool) {
		filter, err := b.h.subject(), error(nil)
		if prefix != "" {
			filter, err = b.h.keySubject(strings.TrimSuffix(prefix, "/"))
		}
		for err == nil {
			var entry Entry[T]
			if entry, err = b.entryAfter(ctx, filter+".>", revision); err == nil && !yield(entry, nil) {
				return
			}
			revision = entry.Revision
		}
		if !errors.Is(err, ErrNotFound) {
			yield(Entry[T]{}, err)
		}
	}
}

func (b *Bucket[T]) entryAfter(ctx context.Context, filter string, revision uint64) (Entry[T], error) {
	message, err := b.h.next(ctx, filter, revision)
	if err != nil {
		return Entry[T]{}, err
	}
	entry := Entry[T]{Revision: message.Sequence, Written: message.Time, Deleted: isDeletion(message)}
	if entry.Key, err = b.h.keyOf(message.Subject); err == nil && !entry.Deleted {
		entry.Value, err = b.decode(message.Data)
	}
	return entry, err
}

// Update is what a watcher has yet to see.
type Update[T any] struct {
	// Complete says that Entries are all that the bucket holds, and replace whatever came before.
	Complete bool
	Entries  []Entry[T]
}

// Watch calls apply with all entries under prefix, then with changes as they come, until ctx ends or
// apply fails. After an outage it starts again with a complete update. An entry's expiry is no change.
func (b *Bucket[T]) Watch(ctx context.Context, prefix string, apply func(Update[T]) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	changed, err := b.h.announcements(ctx)
	if err != nil {
		return err
	}
	var revision, connection uint64
	for complete := true; ; {
		if now := b.h.bus.conn.Stats().Reconnects; now != connection {
			connection, complete = now, true // the bucket may be a new one, numbered afresh
		}
		if complete {
			revision = 0
		}
		update, err := b.collect(ctx, prefix, &revision, complete)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil && !fault.From(err).Retryable():
			return err
		case err == nil && (complete || len(update.Entries) > 0):
			if err := apply(update); err != nil {
				return err
			}
		}
		complete = err != nil
		select {
		case <-ctx.Done():
		case <-changed:
		case <-time.After(watchInterval):
		}
	}
}

// collect reads what follows revision, and moves revision on.
func (b *Bucket[T]) collect(ctx context.Context, prefix string, revision *uint64, complete bool) (Update[T], error) {
	var entries []Entry[T]
	newest := map[string]uint64{}
	for entry, err := range b.since(ctx, prefix, *revision) {
		if err != nil {
			return Update[T]{}, err
		}
		entries, newest[entry.Key], *revision = append(entries, entry), entry.Revision, entry.Revision
	}
	entries = slices.DeleteFunc(entries, func(e Entry[T]) bool { return e.Revision != newest[e.Key] || complete && e.Deleted })
	return Update[T]{Complete: complete, Entries: entries}, nil
}
