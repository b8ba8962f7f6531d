package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
)

// deletionLife is how long the mark of a deletion is kept for watchers.
const deletionLife = time.Hour

// Bucket maps keys, which may be any text, to values. A value is stored as it is if T is []byte, in
// protobuf's encoding if T is a message, and otherwise as JSON. A read sees every acknowledged write.
//
// Errors are ErrNotFound, ErrConflict or faults.
type Bucket[T any] struct {
	h   *handle
	ttl time.Duration
}

// OpenBucket opens a bucket, waiting for NATS if need be.
func OpenBucket[T any](ctx context.Context, b *Bus, store Store) (*Bucket[T], error) {
	h, err := b.open(ctx, store, bucket)
	if err != nil {
		return nil, err
	}
	return &Bucket[T]{h: h}, nil
}

// Expiring returns a view of the bucket whose writes vanish after ttl, or one second if that is longer.
func (b *Bucket[T]) Expiring(ttl time.Duration) *Bucket[T] {
	return &Bucket[T]{h: b.h, ttl: max(ttl, time.Second)}
}

// Get returns a key's value and revision.
func (b *Bucket[T]) Get(ctx context.Context, key string) (T, uint64, error) {
	value, revision, err := b.current(ctx, key)
	if err != nil {
		revision = 0
	}
	return value, revision, err
}

// current is Get, but with ErrNotFound it returns the revision of the key's deletion, if it has one.
func (b *Bucket[T]) current(ctx context.Context, key string) (value T, revision uint64, err error) {
	subject, err := b.h.keySubject(key)
	if err != nil {
		return value, 0, err
	}
	message, err := b.h.last(ctx, subject)
	if err != nil {
		return value, 0, err
	}
	if isDeletion(message) {
		return value, message.Sequence, ErrNotFound
	}
	value, err = b.decode(message.Data)
	return value, message.Sequence, err
}

// Put sets a key's value, and returns the new revision.
func (b *Bucket[T]) Put(ctx context.Context, key string, value T) (uint64, error) {
	return b.set(ctx, key, value, write{})
}

// Create is Put, but fails with ErrConflict if the key has a value. Of several callers one succeeds.
func (b *Bucket[T]) Create(ctx context.Context, key string, value T) (uint64, error) {
	revision, err := b.Update(ctx, key, value, 0)
	if !errors.Is(err, ErrConflict) {
		return revision, err
	}
	switch _, revision, err = b.current(ctx, key); {
	case errors.Is(err, ErrNotFound):
		return b.Update(ctx, key, value, revision)
	case err != nil:
		return 0, err
	}
	return 0, ErrConflict
}

// Update is Put, but fails with ErrConflict unless the key still has the revision.
func (b *Bucket[T]) Update(ctx context.Context, key string, value T, revision uint64) (uint64, error) {
	return b.set(ctx, key, value, write{conditional: true, revision: revision})
}

// Modify replaces a key's value with what change makes of it. If another writer comes between, it
// calls change again. An error from change is returned, and nothing is written.
func (b *Bucket[T]) Modify(ctx context.Context, key string, change func(old T, found bool) (T, error)) (T, error) {
	var zero T
	for attempt := range 100 {
		value, revision, err := b.current(ctx, key)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return zero, err
		}
		if value, err = change(value, err == nil); err != nil {
			return zero, err
		}
		if _, err = b.Update(ctx, key, value, revision); !errors.Is(err, ErrConflict) {
			return value, err
		}
		if err := sleep(ctx, rand.N(time.Duration(attempt+1)*time.Millisecond)); err != nil {
			return zero, fault.From(err)
		}
	}
	return zero, fault.New(fault.Unavailable, "too many requests are changing the same thing; try again")
}

// Delete removes a key, whether or not it has a value.
func (b *Bucket[T]) Delete(ctx context.Context, key string) error {
	_, err := b.write(ctx, key, write{deletion: true, ttl: deletionLife})
	return err
}

// DeleteRevision is Delete, but fails with ErrConflict unless the key still has the revision.
func (b *Bucket[T]) DeleteRevision(ctx context.Context, key string, revision uint64) error {
	_, err := b.write(ctx, key, write{deletion: true, ttl: deletionLife, conditional: true, revision: revision})
	return err
}

func (b *Bucket[T]) set(ctx context.Context, key string, value T, w write) (_ uint64, err error) {
	if w.data, err = b.encode(value); err != nil {
		return 0, err
	}
	w.ttl = b.ttl
	return b.write(ctx, key, w)
}

func (b *Bucket[T]) write(ctx context.Context, key string, w write) (_ uint64, err error) {
	if w.subject, err = b.h.keySubject(key); err != nil {
		return 0, err
	}
	if b.h.maxAge > 0 && w.ttl >= b.h.maxAge {
		w.ttl = 0
	}
	return b.h.write(ctx, w)
}

func (b *Bucket[T]) encode(value T) (data []byte, err error) {
	switch v := any(value).(type) {
	case []byte:
		data = v
	case proto.Message:
		data, err = proto.Marshal(v)
	default:
		data, err = json.Marshal(v)
	}
	if err != nil {
		return nil, fmt.Errorf("encoding an entry of %s: %w", b.h.name(), err)
	}
	return data, nil
}

func (b *Bucket[T]) decode(data []byte) (value T, err error) {
	switch v := any(value).(type) {
	case []byte:
		value = any(data).(T)
	case proto.Message:
		message := v.ProtoReflect().New().Interface()
		value, err = message.(T), proto.Unmarshal(data, message)
	default:
		err = json.Unmarshal(data, &value)
	}
	if err != nil {
		return value, fmt.Errorf("decoding an entry of %s: %w", b.h.name(), err)
	}
	return value, nil
}
