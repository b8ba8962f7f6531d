package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"ecl.example/ecl/internal/hosting/bus"
)

// A lease lasts 15 seconds in its bucket. Its holder gives up well before that, if it cannot renew.
const (
	leaseRenewal = 3 * time.Second
	leaseTimeout = 8 * time.Second
	leaseRetry   = time.Second
)

// statePrefix keeps these keys from the provider's own.
const statePrefix = "repository/"

// State returns what [Store.SetState] last stored under the key at any replica, or nil.
func (s *Store) State(ctx context.Context, key string) ([]byte, error) {
	value, _, err := s.state.Get(ctx, statePrefix+key)
	if errors.Is(err, bus.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

// SetState stores a small value durably, such as how far a harvest has come.
func (s *Store) SetState(ctx context.Context, key string, value []byte) error {
	_, err := s.state.Put(ctx, statePrefix+key, value)
	return err
}

// Lead waits until no other replica holds the key's lease, and then runs task. If the lease is
// lost, task's context ends and Lead returns the reason.
func (s *Store) Lead(ctx context.Context, key string, task func(context.Context) error) error {
	revision, err := s.leases.Create(ctx, key, []byte{})
	for err != nil {
		if err := sleep(ctx, leaseRetry); err != nil {
			return err
		}
		revision, err = s.leases.Create(ctx, key, []byte{})
	}
	leading, stop := context.WithCancel(ctx)
	lost := make(chan error, 1)
	go func() {
		defer stop()
		lost <- s.hold(leading, key, revision)
	}()
	err = task(leading)
	stop()
	return errors.Join(<-lost, err)
}

// hold renews a lease until ctx ends, and then frees it.
func (s *Store) hold(ctx context.Context, key string, revision uint64) error {
	for {
		ended := sleep(ctx, leaseRenewal) != nil
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTimeout)
		if ended {
			_ = s.leases.DeleteRevision(attempt, key, revision) // otherwise it runs out
			cancel()
			return nil
		}
		var err error
		revision, err = s.leases.Update(attempt, key, []byte{}, revision)
		cancel()
		if err != nil {
			return fmt.Errorf("lost the lease on %s: %w", key, err)
		}
	}
}
