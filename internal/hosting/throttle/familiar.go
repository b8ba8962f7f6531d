package throttle

import (
	"context"
	"errors"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"ecl.example/ecl/internal/hosting/bus"
)

const (
	// familiarFor is how long a source stays familiar after a login from it.
	familiarFor = 90 * 24 * time.Hour
	// maxFamiliar is how many addresses, and how many devices, an account remembers.
	maxFamiliar = 8
	// A provider is sent the password with every request, so a replica records a source once in this time.
	familiarRefresh = 6 * time.Hour
	recentLogins    = 10_000
)

// familiar remembers from where each account has been logged in to. It is durable, and only a right
// password writes to it, so strangers can neither fill it nor push anything out of it.
type familiar struct {
	bucket *bus.Bucket[haunts]
	recent *lru.Cache[string, time.Time]
}

// haunts are the sources of one account's logins, the latest first.
type haunts struct {
	// Stamp is a digest of the password's stamp. Whoever knew an earlier password is a stranger again.
	Stamp     string  `json:"stamp"`
	Addresses []haunt `json:"addresses,omitempty"`
	Devices   []haunt `json:"devices,omitempty"`
}

type haunt struct {
	Source string    `json:"source"`
	Until  time.Time `json:"until"`
}

func openFamiliar(ctx context.Context, b *bus.Bus) (*familiar, error) {
	bucket, err := bus.OpenBucket[haunts](ctx, b, bus.State)
	if err != nil {
		return nil, err
	}
	recent, _ := lru.New[string, time.Time](recentLogins) // fails only for a size below one
	return &familiar{bucket: bucket.Expiring(familiarFor), recent: recent}, nil
}

func familiarKey(o origin) string { return "familiar/" + o.account }

func (f *familiar) knows(ctx context.Context, o origin, now time.Time) (address, device bool, err error) {
	known, _, err := f.bucket.Get(ctx, familiarKey(o))
	if err != nil && !errors.Is(err, bus.ErrNotFound) {
		return false, false, err
	}
	among := func(all []haunt, source string) bool {
		return slices.ContainsFunc(all, func(h haunt) bool { return h.Source == source && now.Before(h.Until) })
	}
	return among(known.Addresses, o.address), among(known.Devices, o.device), nil
}

func (f *familiar) learn(ctx context.Context, o origin, stamp string, now time.Time) error {
	stamp = bus.Digest(o.account, stamp)
	login := stamp + o.address + o.device
	if last, ok := f.recent.Get(login); ok && now.Sub(last) < familiarRefresh {
		return nil
	}
	// Even after a failure: a store that is full must not slow every request.
	f.recent.Add(login, now)
	_, err := f.bucket.Modify(ctx, familiarKey(o), func(known haunts, _ bool) (haunts, error) {
		if known.Stamp != stamp {
			known = haunts{Stamp: stamp}
		}
		known.Addresses, known.Devices = visit(known.Addresses, o.address, now), visit(known.Devices, o.device, now)
		return known, nil
	})
	return err
}

func visit(all []haunt, source string, now time.Time) []haunt {
	all = slices.DeleteFunc(all, func(h haunt) bool { return h.Source == source || !now.Before(h.Until) })
	if source != "" {
		all = slices.Insert(all, 0, haunt{source, now.Add(familiarFor)})
	}
	return all[:min(len(all), maxFamiliar)]
}
