package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/klauspost/compress/s2"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/bus"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	entryVersion = 1
	headerRoom   = 1 << 10
	// lagPatience is how long a NATS server may take to learn of a message that its leader has.
	lagPatience = 2 * time.Second
)

var errNewer = errors.New("a newer release wrote it; upgrade this provider")

// readEntry returns the entry that follows another, and is known to exist.
func readEntry(ctx context.Context, log *bus.Log, after uint64) (*eclv1.LogEntry, error) {
	data, err := fetch(ctx, func() ([]byte, error) {
		sequence, data, err := log.Next(ctx, after)
		if err == nil && sequence != after+1 {
			err = errors.New("it has been removed from the stream; restore the stream from a backup")
		}
		return data, err
	})
	var entry *eclv1.LogEntry
	if err == nil {
		entry, err = decodeEntry(data)
	}
	if err != nil {
		return nil, fmt.Errorf("entry %d of the record log: %w", after+1, err)
	}
	return entry, nil
}

// fetch gets a message that is known to exist. Any server may answer, and one may lag.
func fetch(ctx context.Context, get func() ([]byte, error)) ([]byte, error) {
	for start := time.Now(); ; {
		data, err := get()
		if !errors.Is(err, bus.ErrNotFound) {
			return data, err
		}
		if time.Since(start) > lagPatience || sleep(ctx, 5*time.Millisecond) != nil {
			return nil, unavailable(err)
		}
	}
}

func encodeEntry(entry *eclv1.LogEntry) ([]byte, error) {
	plain, err := proto.Marshal(entry)
	if err != nil {
		return nil, err
	}
	data := make([]byte, 1+s2.MaxEncodedLen(len(plain)))
	data[0] = entryVersion
	data = data[:1+len(s2.Encode(data[1:], plain))]
	if len(data) >= bus.MaxPayload-headerRoom {
		return nil, fault.Exceeded("record", "the record is larger than a NATS message can be")
	}
	return data, nil
}

func decodeEntry(data []byte) (*eclv1.LogEntry, error) {
	if len(data) == 0 {
		return nil, errors.New("it is empty")
	}
	if data[0] != entryVersion {
		return nil, fmt.Errorf("it has format %d, not %d: %w", data[0], entryVersion, errNewer)
	}
	plain, err := s2.Decode(nil, data[1:])
	if err != nil {
		return nil, err
	}
	entry := &eclv1.LogEntry{}
	return entry, proto.Unmarshal(plain, entry)
}

// lastPosition is that of an entry's last change.
func lastPosition(entry *eclv1.LogEntry) int64 {
	return entry.GetPosition() + int64(len(entry.GetChanges())) - 1
}

func unavailable(cause error) error {
	f := fault.Wrap(cause, fault.Unavailable, "the provider cannot reach its storage; try again")
	f.RetryAfter = time.Second
	return f
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
