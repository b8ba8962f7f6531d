package audit

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/hosting/bus"
)

// Read passes on the events since a time, in the order in which they were stored. With follow it
// then waits for more, until ctx ends. The bus must be admin's.
func Read(ctx context.Context, b *bus.Bus, since time.Time, follow bool, visit func(Event) error) error {
	log, err := b.OpenLog(ctx, bus.Audit)
	if err != nil {
		return err
	}
	settings := jetstream.OrderedConsumerConfig{}
	if !since.IsZero() {
		// An event is stored after it happens, though by another machine's clock.
		settings.DeliverPolicy, settings.OptStartTime = jetstream.DeliverByStartTimePolicy, new(since.Add(-time.Hour))
	}
	var consumer jetstream.Consumer
	err = log.Do(ctx, "read", func(ctx context.Context, stream jetstream.Stream) (err error) {
		consumer, err = stream.OrderedConsumer(ctx, settings)
		return err
	})
	if errors.Is(err, bus.ErrNotFound) {
		return errors.New("this NATS has no audit stream, because no service has used it; check nats.url")
	} else if err != nil {
		return err
	}
	remaining := consumer.CachedInfo().NumPending
	entries, err := consumer.Messages(jetstream.PullMaxMessages(64))
	if err != nil {
		return err
	}
	defer entries.Stop()
	for follow || remaining > 0 {
		entry, err := entries.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		about, err := entry.Metadata()
		if err != nil {
			return err
		}
		remaining = min(max(remaining, 1)-1, about.NumPending) // entries may come, or expire, meanwhile
		events, err := Decode(entry.Data())
		for _, event := range events {
			if err == nil && !event.Time.Before(since) {
				err = visit(event)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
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
