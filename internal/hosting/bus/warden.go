package bus

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/hosting/mtls"
)

// ownersPrefix begins the keys by which the bucket of accounts lists every owner that has one.
const ownersPrefix = "owners/"

// warden is a server's own client. It brings the stores into their accounts, and then keeps the
// doorkeeper and the quotas up to date.
type warden struct {
	bus    *Bus
	door   *doorkeeper
	quotas *quotas
	listed *Bucket[string] // set before the door opens on separate accounts

	trouble atomic.Pointer[error] // why the last step failed
}

// run does not return until ctx ends. The owners are those that were found on disk.
func (w *warden) run(ctx context.Context, move *clusterMove, owners []string) {
	steps := []func(context.Context) error{
		move.finish,
		func(ctx context.Context) error { return w.list(ctx, owners) },
		w.keep,
	}
	for _, step := range steps {
		complainAt := time.Now().Add(patience)
		for err := step(ctx); err != nil; err = step(ctx) {
			cause := err
			w.trouble.Store(&cause)
			if sleep(ctx, 250*time.Millisecond) != nil {
				return
			}
			if time.Now().After(complainAt) {
				w.bus.options.Log.Warn("NATS has yet to give each service its own account and quota", "cause", err)
				complainAt = time.Now().Add(time.Minute)
			}
		}
		w.trouble.Store(nil)
	}
}

// unready says why no client is let in, or why those inside are no longer watched over.
func (w *warden) unready() error {
	switch door, cause := w.door.state(), w.trouble.Load(); {
	case door == closed && cause != nil:
		return fmt.Errorf("%w: %w", errNotOpen, *cause)
	case door == closed:
		return errNotOpen
	case door == apart && cause != nil:
		return fmt.Errorf("the server has stopped following revocations and quotas: %w", *cause)
	}
	return nil
}

func (w *warden) list(ctx context.Context, owners []string) (err error) {
	if w.listed, err = OpenBucket[string](ctx, w.bus, accountList); err != nil {
		return err
	}
	for _, owner := range owners {
		err = errors.Join(err, w.bus.adopt(ctx, w.listed, owner))
	}
	return err
}

// listOwner writes only for a new owner, so that a server whose disk is full still lets the others in.
func listOwner(ctx context.Context, listed *Bucket[string], owner string) error {
	_, _, err := listed.Get(ctx, ownersPrefix+owner)
	if errors.Is(err, ErrNotFound) {
		_, err = listed.Put(ctx, ownersPrefix+owner, "")
	}
	return err
}

// enrol lists an owner before anything is stored in its account, or a backup would miss that.
func (w *warden) enrol(ctx context.Context, owner string) error {
	if w.quotas.has(owner) {
		return nil
	}
	if err := listOwner(ctx, w.listed, owner); err != nil {
		return err
	}
	return w.quotas.add(owner)
}

// errRenumbered says that the revocations were made anew, as a restore does. A watcher that went on
// from its last number would miss the next ones.
var errRenumbered = errors.New("the store of revocations is a new one")

// keep opens the door once it knows every account and revocation, and follows both from then on.
func (w *warden) keep(ctx context.Context) error {
	ca, err := w.bus.within(ctx, mtls.CA)
	if err != nil {
		return err
	}
	for {
		if err := w.follow(ctx, ca); !errors.Is(err, errRenumbered) {
			return err
		}
	}
}

func (w *warden) follow(ctx context.Context, ca *Bus) error {
	revocations, err := OpenBucket[[]byte](ctx, ca, Revocations)
	if err != nil {
		return err
	}
	var made time.Time
	// This also finds a later release's format, for which a watcher would wait in silence.
	if err := insist(ctx, func(ctx context.Context) (err error) { made, err = revocations.h.made(ctx); return err }); err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var tasks sync.WaitGroup
	var knowsAccounts, knowsRevocations atomic.Bool
	learned := func(what *atomic.Bool, err error) error {
		if what.Store(err == nil); knowsAccounts.Load() && knowsRevocations.Load() {
			w.trouble.Store(nil)
			w.door.set(apart)
		}
		return err
	}
	tasks.Go(func() {
		fail(revocations.Watch(ctx, "", func(u Update[[]byte]) error {
			w.door.revoke(u)
			return learned(&knowsRevocations, nil)
		}))
	})
	tasks.Go(func() {
		fail(w.listed.Watch(ctx, ownersPrefix, func(u Update[string]) error { return learned(&knowsAccounts, w.quotas.add(ownersIn(u.Entries)...)) }))
	})
	for sleep(ctx, quotaInterval) == nil {
		if err := w.quotas.add(); err != nil {
			fail(err)
		}
		// A store that does not answer takes no revocation either, so that is no failure.
		if now, err := revocations.h.made(ctx); err == nil && !now.Equal(made) {
			fail(errRenumbered)
		} else if err != nil && !transient(err) {
			fail(err)
		}
	}
	tasks.Wait()
	return context.Cause(ctx)
}

// made returns when a store was created, or the zero time if it has yet to be.
func (h *handle) made(ctx context.Context) (time.Time, error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	if err := h.bind(ctx); errors.Is(err, jetstream.ErrStreamNotFound) {
		return time.Time{}, nil
	} else if err != nil {
		return time.Time{}, err
	}
	return (*h.stream.Load()).CachedInfo().Created, nil
}

func ownersIn(entries []Entry[string]) (owners []string) {
	for _, entry := range entries {
		owners = append(owners, entry.Key[len(ownersPrefix):])
	}
	return owners
}
