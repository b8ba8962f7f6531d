package audit

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/hosting/bus"
)

// followInterval is how often a reader that follows looks for more.
const followInterval = 500 * time.Millisecond

// Read passes on the events since a time. Each service's come in the order in which they were
// stored, and are merged with the others' by their times. With follow it then waits for more, until
// ctx ends. The bus must be admin's.
func Read(ctx context.Context, b *bus.Bus, since time.Time, follow bool, visit func(Event) error) error {
	parts := map[*bus.Bus]*part{}
	defer func() {
		for _, p := range parts {
			p.close()
		}
	}()
	for {
		accounts, err := b.Accounts(ctx)
		if err != nil {
			return err
		}
		var found []*part
		for _, account := range accounts {
			if parts[account] == nil {
				parts[account] = &part{account: account, since: since}
			}
			if err := parts[account].open(ctx); err == nil {
				found = append(found, parts[account])
			} else if !errors.Is(err, bus.ErrNotFound) {
				return err
			}
		}
		if len(found) == 0 {
			return errors.New("this NATS has no audit stream, because no service has used it; check nats.url")
		}
		if err := merge(ctx, found, visit); err != nil || !follow {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(followInterval):
		}
	}
}

// merge passes on all that the parts held when they were opened.
func merge(ctx context.Context, parts []*part, visit func(Event) error) error {
	for {
		var earliest *part
		for _, p := range parts {
			if err := p.fill(ctx); err != nil {
				return err
			}
			if len(p.events) > 0 && (earliest == nil || p.events[0].Time.Before(earliest.events[0].Time)) {
				earliest = p
			}
		}
		if earliest == nil {
			return nil
		}
		if err := visit(earliest.events[0]); err != nil {
			return err
		}
		earliest.events = earliest.events[1:]
	}
}

// part is what one account holds of the audit stream.
type part struct {
	account *bus.Bus
	since   time.Time

	entries   jetstream.MessagesContext // nil unless some remain
	last, end uint64                    // the entry that was read, and that at which to pause
	events    []Event
}

// open notes where the part ends now.
func (p *part) open(ctx context.Context) error {
	log, err := p.account.OpenLog(ctx, bus.Audit)
	if err != nil {
		return err
	}
	if p.end, err = log.Last(ctx); err != nil || p.end <= p.last {
		return err
	}
	settings := jetstream.OrderedConsumerConfig{InactiveThreshold: time.Minute}
	if p.last > 0 {
		settings.DeliverPolicy, settings.OptStartSeq = jetstream.DeliverByStartSequencePolicy, p.last+1
	} else if !p.since.IsZero() {
		// An event is stored after it happens, though by another machine's clock.
		settings.DeliverPolicy, settings.OptStartTime = jetstream.DeliverByStartTimePolicy, new(p.since.Add(-time.Hour))
	}
	var consumer jetstream.Consumer
	err = log.Do(ctx, "read", func(ctx context.Context, stream jetstream.Stream) (err error) {
		consumer, err = stream.OrderedConsumer(ctx, settings)
		return err
	})
	if err != nil {
		return err
	}
	if consumer.CachedInfo().NumPending == 0 {
		p.last = p.end
		return nil
	}
	p.entries, err = consumer.Messages(jetstream.PullMaxMessages(64))
	return err
}

// fill reads until it has an event, or has come to the end.
func (p *part) fill(ctx context.Context) error {
	for len(p.events) == 0 && p.entries != nil {
		entry, err := p.entries.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		about, err := entry.Metadata()
		if err != nil {
			return err
		}
		if p.last = about.Sequence.Stream; p.last >= p.end || about.NumPending == 0 {
			p.close()
		}
		if p.events, err = Decode(entry.Data()); err != nil {
			return err
		}
		p.events = slices.DeleteFunc(p.events, func(event Event) bool { return event.Time.Before(p.since) })
		for i := range p.events {
			// A service can write nowhere else, so its account outranks its word.
			p.events[i].Service = cmp.Or(p.account.Owner(), p.events[i].Service)
		}
	}
	return nil
}

func (p *part) close() {
	if p.entries != nil {
		p.entries.Stop()
		p.entries = nil
	}
}

// Decode returns the events in one entry of the stream.
func Decode(entry []byte) ([]Event, error) {
	var events []Event
	for decoder := json.NewDecoder(bytes.NewReader(entry)); ; {
		var event Event
		if err := decoder.Decode(&event); errors.Is(err, io.EOF) {
			return events, nil
		} else if err != nil {
			return nil, fmt.Errorf("reading an audit entry: %w", err)
		}
		events = append(events, event)
	}
}
