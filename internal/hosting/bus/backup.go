package bus

import (
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// backupPasses is how often each store is caught up with. The first pass may take hours, in which a
// record that it has copied can lose its package to a newer one. The last takes a moment.
const backupPasses = 3

// bulkEntries is the size from which a store is worth a consumer, which the cluster must agree to make.
const bulkEntries = 32

// Backup writes every durable store while the services run. The bus must be admin's. All that was
// acknowledged before it began is included.
func (b *Bus) Backup(ctx context.Context, w io.Writer) ([]Contents, error) {
	stores, err := b.durableStores(ctx)
	if err != nil {
		return nil, err
	}
	if len(stores) == 0 {
		return nil, errors.New("this NATS holds none of ECL's stores; check nats.url")
	}
	packed := gzip.NewWriter(w)
	out := json.NewEncoder(packed)
	if err := out.Encode(line{Backup: archiveFormat, Made: b.options.Now().UTC()}); err != nil {
		return nil, err
	}
	var contents []Contents
	copiers := make([]*copier, len(stores))
	for i, h := range stores {
		at := tally(&contents, h.holder, h.store)
		copiers[i] = &copier{handle: h, out: out, count: func(entry line) { contents[at].count(entry) }}
	}
	for range backupPasses {
		for _, c := range copiers {
			if err := c.copyNew(ctx); err != nil {
				return nil, fmt.Errorf("copying %s: %w", c.name(), err)
			}
		}
	}
	return contents, errors.Join(out.Encode(line{End: true}), packed.Close())
}

// durableStores lists in the table's order, in which a record comes before the package that it names.
func (b *Bus) durableStores(ctx context.Context) (stores []*handle, err error) {
	accounts, err := b.Accounts(ctx)
	if err != nil {
		return nil, err
	}
	for _, account := range accounts {
		streams, err := account.streams(ctx)
		if err != nil {
			return nil, err
		}
		for _, stream := range streams {
			if p, err := placeOfStream(stream.Config); err != nil {
				return nil, err
			} else if !p.memory {
				stores = append(stores, &handle{bus: account, place: p})
			}
		}
	}
	row := func(h *handle) int {
		return slices.IndexFunc(table(), func(d definition) bool { return d.store == h.store })
	}
	slices.SortStableFunc(stores, func(a, b *handle) int { return cmp.Or(cmp.Compare(a.holder, b.holder), row(a)-row(b)) })
	return stores, nil
}

// insist repeats a request that NATS does not answer, so that an election does not end a long job.
func insist(ctx context.Context, request func(context.Context) error) error {
	for start := time.Now(); ; {
		attempt, cancel := context.WithTimeout(ctx, 2*attemptTimeout)
		err := request(attempt)
		cancel()
		if err == nil || errors.Is(err, jetstream.ErrStreamNotFound) || !transient(err) || time.Since(start) > 3*patience || sleep(ctx, 250*time.Millisecond) != nil {
			return err
		}
	}
}

func (b *Bus) lookUp(ctx context.Context, name string) (stream jetstream.Stream, err error) {
	err = insist(ctx, func(ctx context.Context) (err error) {
		stream, err = b.js.Stream(ctx, name)
		return err
	})
	return stream, err
}

// placeOfStream refuses a stream that is not ours, or that a later release wrote.
func placeOfStream(cfg jetstream.StreamConfig) (place, error) {
	format, err := strconv.Atoi(cfg.Metadata[formatKey])
	if err != nil || cfg.Metadata[ownerKey] != ownerOfStream(cfg.Name) {
		return place{}, fmt.Errorf("the NATS stream %s was not made by ECL; give ECL a NATS account of its own", cfg.Name)
	}
	return placeOf(Store(cfg.Metadata[storeKey]), cfg.Metadata[ownerKey], format)
}

// copier writes one store into a backup.
type copier struct {
	*handle
	out   *json.Encoder
	count func(line)
	last  uint64 // the sequence number of the last entry that was copied
}

// copyNew copies until it has caught up, since a key that is written again moves to the end.
func (c *copier) copyNew(ctx context.Context) error {
	heading := line{Store: c.store, Owner: c.holder, Format: c.format}
	if c.owner == deployment {
		heading.Account = c.bus.Owner()
	}
	if err := c.out.Encode(heading); err != nil {
		return err
	}
	if c.stream.Load() == nil {
		if err := insist(ctx, c.bind); err != nil {
			return err
		}
		stream := *c.stream.Load()
		stream.CachedInfo().Config.AllowDirect = false // ask the leader, which cannot lag
		if err := c.copyBulk(ctx, stream); err != nil {
			return err
		}
	}
	for {
		message, err := c.next(ctx, c.subject()+".>", c.last)
		if errors.Is(err, ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		if err := c.copy(message); err != nil {
			return err
		}
	}
}

// copyBulk spares a round trip for each entry. It may stop short: any replica can serve a consumer.
func (c *copier) copyBulk(ctx context.Context, stream jetstream.Stream) error {
	if stream.CachedInfo().State.Msgs < bulkEntries {
		return nil
	}
	var consumer jetstream.Consumer
	err := insist(ctx, func(ctx context.Context) (err error) {
		consumer, err = stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{MaxResetAttempts: 3})
		return err
	})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(2 * MaxPayload))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for pending := consumer.CachedInfo().NumPending; pending > 0 && ctx.Err() == nil; {
		m, err := messages.Next(jetstream.NextMaxWait(patience))
		if err != nil {
			return nil //nolint:nilerr // the leader is asked for the rest
		}
		about, err := m.Metadata()
		if err != nil {
			return err
		}
		pending = about.NumPending
		err = c.copy(&jetstream.RawStreamMsg{Subject: m.Subject(), Sequence: about.Sequence.Stream, Header: m.Headers(), Data: m.Data(), Time: about.Timestamp})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (c *copier) copy(message *jetstream.RawStreamMsg) error {
	entry := line{Topic: strings.TrimPrefix(message.Subject, c.subject()+"."), Data: message.Data, Deleted: isDeletion(message)}
	if seconds, err := strconv.Atoi(message.Header.Get(jetstream.MsgTTLHeader)); err == nil {
		entry.Expires = message.Time.Add(time.Duration(seconds) * time.Second).UTC()
	}
	c.count(entry)
	c.last = message.Sequence
	return c.out.Encode(entry)
}
