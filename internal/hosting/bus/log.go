package bus

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/nats-io/nats.go/jetstream"
)

// Log is a stream to which entries are added.
type Log struct{ h *handle }

// OpenLog opens a stream, waiting for NATS if need be.
func (b *Bus) OpenLog(ctx context.Context, store Store) (*Log, error) {
	h, err := b.open(ctx, store, stream)
	if err != nil {
		return nil, err
	}
	return &Log{h}, nil
}

// Subject returns the full subject for a topic, which is one or more tokens of a NATS subject.
func (l *Log) Subject(topic string) string { return l.h.subject() + "." + topic }

// Append adds an entry exactly once, and returns its sequence number when it is on disk. Only the
// quota refuses it: the caller keeps within [Log.Room], and knows which entries must go in regardless.
func (l *Log) Append(ctx context.Context, data []byte) (uint64, error) {
	l.h.gauge.add(int64(len(data) + entryOverhead))
	return l.append(ctx, token(l.h.user), data)
}

// AppendTo is Append under a topic, by which the entry can be found and purged. It keeps to the log's cap.
func (l *Log) AppendTo(ctx context.Context, topic string, data []byte) (uint64, error) {
	if err := l.h.reserve(ctx, len(data)); err != nil {
		return 0, err
	}
	return l.append(ctx, topic, data)
}

// AppendAfter is Append, but fails with ErrConflict unless the log's last entry is that one.
func (l *Log) AppendAfter(ctx context.Context, last uint64, data []byte) (uint64, error) {
	return l.append(ctx, token(l.h.user), data, jetstream.WithExpectLastSequence(last))
}

func (l *Log) append(ctx context.Context, topic string, data []byte, options ...jetstream.PublishOpt) (sequence uint64, err error) {
	options = append(options, jetstream.WithMsgID(rand.Text()), jetstream.WithRetryAttempts(0))
	err = l.h.do(ctx, "append", func(ctx context.Context, _ jetstream.Stream) error {
		ack, err := l.h.bus.js.Publish(ctx, l.Subject(topic), data, options...)
		if hasCode(err, codeWrongSequence, codeWriteInFlight) {
			return ErrConflict
		} else if err != nil {
			return err
		}
		sequence = ack.Sequence
		return nil
	})
	return sequence, err
}

// Next returns the first entry after the given one, or ErrNotFound. A replica of the stream that
// lags may answer, so only [Log.Last] says where the log ends.
func (l *Log) Next(ctx context.Context, after uint64) (sequence uint64, data []byte, err error) {
	message, err := l.h.next(ctx, l.h.subject()+".>", after)
	if err != nil {
		return 0, nil, err
	}
	return message.Sequence, message.Data, nil
}

// Latest returns a topic's last entry, or ErrNotFound. A replica that lags may answer.
func (l *Log) Latest(ctx context.Context, topic string) ([]byte, error) {
	message, err := l.h.last(ctx, l.Subject(topic))
	if err != nil {
		return nil, err
	}
	return message.Data, nil
}

// Last returns the sequence number of the last entry, as the stream's leader knows it.
func (l *Log) Last(ctx context.Context) (sequence uint64, err error) {
	err = l.Do(ctx, "last", func(ctx context.Context, stream jetstream.Stream) error {
		fresh, err := l.h.bus.js.Stream(ctx, stream.CachedInfo().Config.Name) // Info would race with other users of stream
		if err != nil {
			return err
		}
		info := fresh.CachedInfo()
		if info.Cluster != nil && info.Cluster.Leader == "" {
			return errors.New("the stream has no leader")
		}
		sequence = info.State.LastSeq
		return nil
	})
	return sequence, err
}

// Changes returns a channel that has a value whenever the log may have grown, until ctx ends. An
// announcement can be lost, so the reader must also look from time to time.
func (l *Log) Changes(ctx context.Context) (<-chan struct{}, error) { return l.h.announcements(ctx) }

// Do runs any other operation on the stream, and repeats it if it fails. It must be safe to repeat.
func (l *Log) Do(ctx context.Context, verb string, operation func(context.Context, jetstream.Stream) error) error {
	return l.h.do(ctx, verb, operation)
}
