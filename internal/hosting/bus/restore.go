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
	separate, err := b.hasAccounts(ctx)
	if err != nil {
		return nil, err
	}
	r := restoration{admin: b, separate: separate, replace: replace, recreated: map[string]bool{}}
	// The file is read through first, since to look into an account is to open one.
	var shelves []shelf
	_, err = readArchive(backup, func(s shelf, entry *line) error {
		if entry == nil {
			shelves = append(shelves, s)
		}
		return nil
	})
	for _, s := range shelves {
		if err == nil && !replace {
			err = r.checkEmpty(ctx, s)
		}
	}
	if err != nil {
		return nil, err
	}
	if _, err := backup.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	contents, err := readArchive(backup, func(s shelf, entry *line) error {
		account, err := r.accountOf(ctx, s)
		switch {
		case err != nil:
			return err
		case entry == nil:
			return r.recreate(ctx, account, s.place)
		}
		return r.add(ctx, account, s.place, entry)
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
	admin     *Bus
	separate  bool // each service has its own account
	replace   bool
	recreated map[string]bool // in a single account, the parts of the audit stream become one
	pending   []jetstream.PubAckFuture
	bytes     int
}

func (r *restoration) accountOf(ctx context.Context, s shelf) (*Bus, error) {
	if !r.separate {
		return r.admin, nil
	}
	return r.admin.within(ctx, s.account)
}

func (r *restoration) checkEmpty(ctx context.Context, s shelf) error {
	account, err := r.accountOf(ctx, s)
	if err != nil {
		return err
	}
	stream, err := account.lookUp(ctx, s.streamName())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err == nil && stream.CachedInfo().State.Msgs > 0 {
		return notEmpty(s.place)
	}
	return err
}

// recreate leaves an empty stream. One that NATS was deleting when it was killed is not found, yet
// its entries come back when it is created, and so it takes a second deletion.
func (r *restoration) recreate(ctx context.Context, account *Bus, p place) error {
	if !r.separate && r.recreated[p.name()] {
		return nil
	}
	r.recreated[p.name()] = true
	empty, err := account.deleteAndCreate(ctx, p)
	if err == nil && !empty && r.replace {
		empty, err = account.deleteAndCreate(ctx, p)
	}
	if err == nil && !empty {
		return notEmpty(p)
	}
	return err
}

func (b *Bus) deleteAndCreate(ctx context.Context, p place) (empty bool, err error) {
	replicas := b.replicas
	if replicas == 1 && b.conn.ConnectedClusterName() != "" {
		replicas = 3
	}
	if err := b.deleteStream(ctx, p.streamName()); err != nil {
		return false, err
	}
	err = insist(ctx, func(ctx context.Context) error {
		stream, err := b.js.CreateStream(ctx, p.config(replicas))
		empty = err == nil && stream.CachedInfo().State.LastSeq == 0
		return err
	})
	return empty, err
}

func (r *restoration) add(ctx context.Context, account *Bus, p place, entry *line) error {
	w := write{subject: p.subject() + "." + entry.Topic, data: entry.Data, deletion: entry.Deleted}
	if !entry.Expires.IsZero() {
		if w.ttl = entry.Expires.Sub(r.admin.options.Now()); w.ttl <= 0 {
			return nil
		}
	}
	// A retry could put a log's entries out of order.
	ack, err := account.js.PublishMsgAsync(w.message(), jetstream.WithRetryAttempts(0))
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
