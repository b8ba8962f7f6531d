package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// within returns a second connection of admin or the warden, to an owner's account. It is closed
// with the first.
func (b *Bus) within(ctx context.Context, owner string) (*Bus, error) {
	if accountOf(owner) == commonAccount {
		return b, nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.others[owner] == nil {
		options := b.options
		options.account = owner
		other, err := Open(ctx, b.cfg, options)
		if err != nil {
			return nil, err
		}
		b.others[owner] = other
	}
	return b.others[owner], nil
}

// AccountOf returns admin's connection to the account that holds an owner's stores.
func (b *Bus) AccountOf(ctx context.Context, owner string) (*Bus, error) {
	if separate, err := b.hasAccounts(ctx); !separate {
		return b, err
	}
	return b.within(ctx, owner)
}

// Accounts returns admin's connections to all accounts that may hold stores, the common one first.
func (b *Bus) Accounts(ctx context.Context) ([]*Bus, error) {
	all := []*Bus{b}
	if separate, err := b.hasAccounts(ctx); !separate {
		return all, err
	}
	listed, err := OpenBucket[string](ctx, b, accountList)
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for entry, err := range listed.All(ctx, ownersPrefix) {
		if err != nil {
			return nil, err
		}
		if owner := strings.TrimPrefix(entry.Key, ownersPrefix); !seen[owner] {
			other, err := b.within(ctx, owner)
			if err != nil {
				return nil, err
			}
			all, seen[owner] = append(all, other), true
		}
	}
	return all, nil
}

// Owner returns the service whose account admin has connected to, or "" if it is no one service's.
func (b *Bus) Owner() string {
	if !isService(b.options.account) {
		return ""
	}
	return b.options.account
}

// streams describes ECL's streams in this account, without those that only say where the others are.
func (b *Bus) streams(ctx context.Context) (streams []*jetstream.StreamInfo, err error) {
	// Listing by name includes a stream that has no leader just now, which must not be left out.
	var names []string
	err = insist(ctx, func(ctx context.Context) error {
		list := b.js.StreamNames(ctx)
		names = nil
		for name := range list.Name() {
			names = append(names, name)
		}
		return list.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("listing the streams of NATS: %w", err)
	}
	for _, name := range names {
		if ownerOfStream(name) == "" {
			continue
		}
		stream, err := b.lookUp(ctx, name)
		if err != nil {
			return nil, fmt.Errorf("the NATS stream %s: %w", name, err)
		}
		if info := stream.CachedInfo(); !pointsTheWay(info.Config) {
			streams = append(streams, info)
		}
	}
	return streams, nil
}

// deleteStream succeeds if there is no such stream.
func (b *Bus) deleteStream(ctx context.Context, name string) error {
	err := insist(ctx, func(ctx context.Context) error { return b.js.DeleteStream(ctx, name) })
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	return err
}
