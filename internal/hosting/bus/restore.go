package bus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrNotEmpty says that a restore would overwrite something.
var ErrNotEmpty = errors.New("NATS is not empty")

// A restore waits for acknowledgements after this many entries or bytes.
const restoreEntries, restoreBytes = 256, 4 << 20

// Restore puts back the stores of a backup. The bus must be admin's, and the services stopped.
// Nothing is changed unless the whole file is sound and, without replace, those stores are empty.
func (b *Bus) Restore(ctx context.Context, backup io.ReadSeeker, replace bool) ([]Contents, error) {
	_, err := readArchive(backup, func(p place, entry *line) error {
		if entry != nil {
			return nil
		}
		stream, err := b.lookUp(ctx, p.streamName())
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			return nil
		} else if err == nil && !replace && stream.CachedInfo().State.Msgs > 0 {
			return notEmpty(p)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if _, err := backup.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	r := restoration{bus: b, replace: replace}
	contents, err := readArchive(backup, func(p place, entry *line) error {
		if entry == nil {
			return r.recreate(ctx, p)
		}
		return r.add(ctx, p, entry)
	})
	if err = errors.Join(err, r.settle(ctx)); err != nil {
		return nil, fmt.Errorf("the restore is incomplete, and must be repeated with --replace before any service starts: %w", err)
	}
	return contents, nil
}

func notEmpty(p place) error {
	return fmt.Errorf("%w: the store %q of %s has entries", ErrNotEmpty, p.store, p.holder)
}

type restoration struct {
	bus     *Bus
	replace bool
	pending []jetstream.PubAckFuture
	bytes   int
}

// recreate leaves an empty stream. One that NATS was deleting when it was killed is not found, yet
// its entries come back when it is created, and so it takes a second deletion.
func (r *restoration) recreate(ctx context.Context, p place) error {
	empty, err := r.deleteAndCreate(ctx, p)
	if err == nil && !empty && r.replace {
		empty, err = r.deleteAndCreate(ctx, p)
	}
	if err == nil && !empty {
		return notEmpty(p)
	}
	return err
}

func (r *restoration) deleteAndCreate(ctx context.Context, p place) (empty bool, err error) {
	js, replicas := r.bus.js, r.bus.replicas
	if replicas == 1 && r.bus.conn.ConnectedClusterName() != "" {
		replicas = 3
	}
	err = insist(ctx, func(ctx context.Context) error { return js.DeleteStream(ctx, p.streamName()) })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, err
	}
	err = insist(ctx, func(ctx context.Context) error {
		stream, err := js.CreateStream(ctx, p.config(replicas))
		empty = err == nil && stream.CachedInfo().State.LastSeq == 0
		return err
	})
	return empty, err
}

func (r *restoration) add(ctx context.Context, p place, entry *line) error {
	w := write{subject: p.subject() + "." + entry.Topic, data: entry.Data, deletion: entry.Deleted}
	if !entry.Expires.IsZero() {
		if w.ttl = entry.Expires.Sub(r.bus.options.Now()); w.ttl <= 0 {
			return nil
		}
	}
	// A retry could put a log's entries out of order.
	ack, err := r.bus.js.PublishMsgAsync(w.message(), jetstream.WithRetryAttempts(0))
	if err != nil {
		return err
	}
	r.pending, r.bytes = append(r.pending, ack), r.bytes+len(entry.Data)
	if len(r.pending) < restoreEntries && r.bytes < restoreBytes {
		return nil
	}
	return r.settle(ctx)
}

// settle waits until every entry that was sent is on disk.
func (r *restoration) settle(ctx context.Context) error {
	pending := r.pending
	r.pending, r.bytes = nil, 0
	for _, ack := range pending {
		select {
		case <-ack.Ok():
		case err := <-ack.Err():
			return err
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(3 * patience):
			return errors.New("NATS did not answer")
		}
	}
	return nil
}
