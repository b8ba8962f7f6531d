package clientedge

import (
	"context"
	"errors"

	"ecl.example/ecl/internal/hosting/bus"
)

// store gives the connector a durable bucket.
type store struct{ bucket *bus.Bucket[[]byte] }

func openStore(ctx context.Context, b *bus.Bus, name bus.Store) (store, error) {
	bucket, err := bus.OpenBucket[[]byte](ctx, b, name)
	return store{bucket}, err
}

func (s store) Get(ctx context.Context, key string) ([]byte, error) {
	value, _, err := s.bucket.Get(ctx, key)
	if errors.Is(err, bus.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

func (s store) Update(ctx context.Context, key string, change func([]byte) ([]byte, error)) error {
	_, err := s.bucket.Modify(ctx, key, func(old []byte, _ bool) ([]byte, error) { return change(old) })
	return err
}

func (s store) Keys(ctx context.Context) ([]string, error) {
	var keys []string
	for entry, err := range s.bucket.All(ctx, "") {
		if err != nil {
			return nil, err
		}
		keys = append(keys, entry.Key)
	}
	return keys, nil
}

// follow hands over each value, and then each that is written, until ctx ends.
func (s store) follow(ctx context.Context, learn func([]byte) error) error {
	return s.bucket.Watch(ctx, "", func(update bus.Update[[]byte]) error {
		for _, entry := range update.Entries {
			if entry.Deleted {
				continue
			}
			if err := learn(entry.Value); err != nil {
				return err
			}
		}
		return nil
	})
}
