package registry

import (
	"context"
	"crypto/x509"
	"maps"
	"slices"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// viewLife is how long a view is used before its PNCs are verified again.
const viewLife = 250 * time.Millisecond

// catalogue is a replica's copy of the stored estates. It answers inquiries from memory, so they
// go on while NATS is away.
type catalogue struct {
	estates *bus.Bucket[[]byte] // XML, by publisher
	trust   *trust.Store
	audit   *audit.Trail
	limits  limits.Limits
	now     func() time.Time
	turns   sync.Map // a mutex for each member

	mu       sync.Mutex
	holdings map[string]*holding // by publisher
	answers  map[target]bool
	current  *view // nil after a change
	built    time.Time
	changed  chan struct{} // closed at the next change
}

// openCatalogue returns once it holds what is stored, and follows changes from then on.
func openCatalogue(ctx context.Context, rt *daemon.Runtime, store *trust.Store) (*catalogue, error) {
	estates, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Providers)
	if err != nil {
		return nil, err
	}
	c := &catalogue{
		estates: estates, trust: store, audit: rt.Audit, limits: rt.Limits, now: rt.Now,
		answers: map[target]bool{}, changed: make(chan struct{}),
	}
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	rt.Go(func(ctx context.Context) error {
		return estates.Watch(ctx, "", func(update bus.Update[[]byte]) error {
			if err := c.apply(update); err != nil {
				return err
			}
			markLoaded()
			return nil
		})
	})
	select {
	case <-loaded:
		return c, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// apply takes in stored estates. An estate is emptied before it goes, so its revision only grows.
func (c *catalogue) apply(update bus.Update[[]byte]) error {
	holdings, err := each(update.Entries, func(entry bus.Entry[[]byte]) (*holding, error) {
		e, err := decodeEstate(entry.Key, entry.Value)
		if err != nil {
			return nil, err
		}
		h := newHolding(e, entry.Revision)
		h.written = entry.Written
		return h, nil
	})
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if update.Complete {
		c.holdings = map[string]*holding{}
	}
	for _, h := range holdings {
		if old := c.holdings[h.Publisher]; old == nil || old.revision < h.revision {
			c.holdings[h.Publisher] = h
		}
	}
	c.forgetVacancies()
	c.announce()
	return nil
}

// announce needs the lock.
func (c *catalogue) announce() {
	close(c.changed)
	c.current, c.changed = nil, make(chan struct{})
}

func (c *catalogue) view() *view {
	v, _ := c.watch()
	return v
}

// watch returns the view, and a channel that closes when something is published, withdrawn or
// noted. Trust changes unannounced, so a watcher must also look from time to time.
func (c *catalogue) watch() (*view, <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == nil || time.Since(c.built) > viewLife {
		c.current, c.built = newView(slices.Collect(maps.Values(c.holdings)), c.standing), time.Now()
	}
	return c.current, c.changed
}

// standing needs the lock.
func (c *catalogue) standing(p provider) (*trust.Member, *bool) {
	member, err := c.trust.VerifyProvider(p.pnc, p.GetId(), p.GetEndpoint(), c.now())
	if err != nil {
		return nil, nil
	}
	if answers, asked := c.answers[targetOf(p.ProviderDescription)]; asked {
		return member, &answers
	}
	return member, nil
}

func (c *catalogue) verify(d *eclv1.ProviderDescription) error {
	pnc, err := x509.ParseCertificate(d.GetCertificate())
	if err != nil {
		return fault.Wrap(err, fault.InvalidToken, "the provider's PNC is not an X.509 certificate")
	}
	_, err = c.trust.VerifyProvider(pnc, d.GetId(), d.GetEndpoint(), c.now())
	return err
}

// note records whether a provider answers, and reports whether that is news.
func (c *catalogue) note(t target, answers bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old, asked := c.answers[t]; asked && old == answers {
		return false
	}
	c.answers[t] = answers
	c.announce()
	return true
}

func (c *catalogue) forget(t target) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.answers, t)
}
