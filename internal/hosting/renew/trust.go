package renew

import (
	"context"
	"crypto/x509"
	"math/big"
	"sync"
	"time"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// firstFetchWait bounds how long a start is put off for news from outside the deployment.
const firstFetchWait = 2 * time.Second

// Trust opens the store of a "trust" section, and keeps it current until the service ends: from
// the file, the federation's metadata, the members' CRLs and the deployment's NATS. It returns
// once it knows what the deployment has revoked.
func Trust(ctx context.Context, rt *daemon.Runtime, cfg trust.Config) (*trust.Store, error) {
	state, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.State)
	if err != nil {
		return nil, err
	}
	store, err := trust.Open(cfg, trust.Options{Cache: sharedCache{ctx, state}, Limits: rt.Limits, Log: rt.Log, Now: rt.Now})
	if err != nil {
		return nil, err
	}
	if err := followBus(ctx, rt, store); err != nil {
		return nil, err
	}
	rt.RefuseRevoked(store.Revoked)
	// A service that was stopped for long should not begin by accepting what others now refuse.
	first, cancel := context.WithTimeout(ctx, firstFetchWait)
	defer cancel()
	_ = store.Refresh(first) // Run tries again, and reports a failure
	rt.Go(store.Run)
	rt.WatchExpiry("root", func() *x509.Certificate { return store.Federation().Anchors[0] })
	return store, rt.Metrics.Register(newTrustMetrics(store))
}

// sharedCache keeps fetched documents in NATS, so that a new replica knows what the others know
// even while the federation's centre is away.
type sharedCache struct {
	life  context.Context // the service's
	state *bus.Bucket[[]byte]
}

func (c sharedCache) Get(key string) []byte {
	document, _, _ := c.state.Get(c.life, "trust/"+key) // what cannot be read is fetched
	return document
}

func (c sharedCache) Put(key string, document []byte) error {
	_, err := c.state.Put(c.life, "trust/"+key, document)
	return err
}

func followBus(ctx context.Context, rt *daemon.Runtime, store *trust.Store) error {
	revocations, err := bus.OpenBucket[*eclv1.Revocation](ctx, rt.Bus, bus.Revocations)
	if err != nil {
		return err
	}
	err = watch(ctx, rt, revocations, "", func(revocations ...*eclv1.Revocation) error {
		for _, r := range revocations {
			store.Revoke(r.GetIssuerKeyId(), new(big.Int).SetBytes(r.GetSerial()), r.GetExpires().AsTime())
		}
		return nil
	})
	if err != nil {
		return err
	}
	announced, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Federation)
	if err != nil {
		return err
	}
	return watch(ctx, rt, announced, "", func(documents ...[]byte) error {
		for _, document := range documents {
			// An old announcement is to be expected, once the trust file has caught up with it.
			if err := store.AcceptMetadata(document); err != nil {
				rt.Log.Debug("an announced list of members was passed over", "error", err)
			}
		}
		return nil
	})
}

// Announce gives every service of a deployment the federation's signed metadata at once.
func Announce(ctx context.Context, b *bus.Bus, metadata []byte) error {
	announced, err := bus.OpenBucket[[]byte](ctx, b, bus.Federation)
	if err != nil {
		return err
	}
	_, err = announced.Put(ctx, "metadata", metadata)
	return err
}

// watch hands over a bucket's values until the service ends, and returns when it has handed over
// those that are there now.
func watch[T any](ctx context.Context, rt *daemon.Runtime, bucket *bus.Bucket[T], prefix string, take func(...T) error) error {
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	rt.Go(func(ctx context.Context) error {
		return bucket.Watch(ctx, prefix, func(update bus.Update[T]) error {
			var values []T
			for _, entry := range update.Entries {
				if !entry.Deleted {
					values = append(values, entry.Value)
				}
			}
			if err := take(values...); err != nil {
				return err
			}
			markLoaded()
			return nil
		})
	})
	select {
	case <-loaded:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
