package connectorcore

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// catalogue is the lasting record of providers: above all their PNCs, their protection and the
// attributes that they require. No description enters it unverified.
type catalogue struct {
	store      Store
	trust      *trust.Store
	limits     limits.Limits
	log        *slog.Logger
	now        func() time.Time
	configured map[string]ProviderConfig
	// cautious is whether new providers wait for approval, which those in approved have from the configuration.
	cautious bool
	approved map[string]bool

	heard map[string]hearing // by ID; only list uses it

	mu      sync.RWMutex
	entries map[string]*entry
	shares  map[string]memberShare // by member
	leads   map[string]string      // by ID: another address at which to ask Explain once
	census  *census
	current *roll // nil once a provider has come or gone
}

// load reads the store, and gives an entry to each provider that the first release stored or that
// the configuration lists.
func (c *catalogue) load(ctx context.Context) error {
	keys, err := c.store.Keys(ctx)
	if err != nil {
		return err
	}
	var inherited []shelved
	for _, key := range keys {
		data, err := c.store.Get(ctx, key)
		if err != nil {
			return err
		}
		s, err := c.learn(data)
		if err != nil {
			return err
		}
		if s.Description != nil {
			inherited = append(inherited, s)
		}
	}
	founding, now := c.census == nil, c.now()
	for _, s := range inherited {
		if err := c.inherit(ctx, s, founding); err != nil {
			return err
		}
	}
	for id := range c.configured {
		if _, err := c.update(ctx, id, now, func(*entry) error { return nil }); err != nil {
			return err
		}
	}
	if !founding {
		return nil
	}
	return c.updateCensus(ctx, time.Time{})
}

// inherit takes over an entry of the first release. What was in use at the upgrade is neither new
// nor in need of approval; what an older replica has added since is both.
func (c *catalogue) inherit(ctx context.Context, s shelved, founding bool) error {
	var d eclv1.ProviderDescription
	if err := proto.Unmarshal(s.Description, &d); err != nil {
		return err
	}
	_, configured := c.configured[d.GetId()]
	_, err := c.update(ctx, d.GetId(), c.now(), func(e *entry) error {
		if e.Revision > 0 {
			return nil
		}
		e.setDescription(&d)
		switch e.Listed = s.Listed; {
		case founding && (s.Listed || configured):
			e.FirstSeen, e.Approval = time.Time{}, granted
		case founding:
			e.FirstSeen = s.Recorded
		}
		return nil
	})
	return err
}

// learn takes in a value of the store.
func (c *catalogue) learn(data []byte) (shelved, error) {
	s, err := decodeShelved(data)
	switch {
	case err != nil:
	case s.Census != nil:
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.census == nil || c.census.Began.IsZero() {
			c.census = s.Census
		}
	case s.Provider != nil:
		var e *entry
		if e, err = s.Provider.entry(); err == nil {
			c.remember(e)
		}
	}
	return s, err
}

func (c *catalogue) remember(e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old := c.entries[e.ID]
	if old != nil && old.Revision >= e.Revision {
		return
	}
	if old == nil || old.Listed != e.Listed {
		c.current = nil
	}
	c.shares[memberOf(e.ID)] = c.shares[memberOf(e.ID)].replacing(old, e)
	c.entries[e.ID] = e
}

// update has change edit a copy of a provider's entry, or the entry of one that is first seen at
// that time. It edits the stored entry again if anything changed, since another replica may know more.
func (c *catalogue) update(ctx context.Context, id string, seen time.Time, change func(*entry) error) (*entry, error) {
	held := c.get(id)
	if held != nil {
		e, err := c.edit(held, change)
		if err != nil || e.history == held.history && proto.Equal(e.description, held.description) {
			return held, err
		}
	}
	return c.write(ctx, id, seen, change)
}

// write is [catalogue.update] for a change that must not go by this replica's copy.
func (c *catalogue) write(ctx context.Context, id string, seen time.Time, change func(*entry) error) (*entry, error) {
	var e *entry
	err := c.store.Update(ctx, entryKey(id), func(data []byte) (_ []byte, err error) {
		if data != nil {
			if _, err := c.learn(data); err != nil {
				return nil, err
			}
		}
		old := c.get(id)
		if old == nil {
			old = c.newcomer(id, seen)
		}
		if e, err = c.edit(old, change); err != nil {
			return nil, err
		}
		e.Revision++
		return e.encode()
	})
	if err != nil {
		return nil, err
	}
	c.remember(e)
	return e, nil
}

func (c *catalogue) edit(old *entry, change func(*entry) error) (*entry, error) {
	e := *old
	e.OfMember = e.OfMember || c.trust.Federation().Member(memberOf(e.ID)) != nil
	return &e, change(&e)
}

// updateCensus makes sure that there is a census, and notes when it began unless that is known.
func (c *catalogue) updateCensus(ctx context.Context, began time.Time) error {
	var written []byte
	err := c.store.Update(ctx, censusKey, func(data []byte) (_ []byte, err error) {
		var s shelved
		if data != nil {
			if s, err = decodeShelved(data); err != nil {
				return nil, err
			}
		}
		if s.Census = cmp.Or(s.Census, &census{}); s.Census.Began.IsZero() {
			s.Census.Began = began
		}
		written, err = encode(s)
		return written, err
	})
	if err == nil {
		_, err = c.learn(written)
	}
	return err
}

// get returns nil for a provider that has never been seen.
func (c *catalogue) get(id string) *entry {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.entries[id]
}

// roll returns the providers that the registry or the configuration lists.
func (c *catalogue) roll() *roll {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == nil {
		c.current = newRoll(slices.Collect(maps.Values(c.entries)), func(e *entry) bool {
			_, configured := c.configured[e.ID]
			return e.Listed || configured
		})
	}
	return c.current
}

// endpoint returns where to ask a provider to explain itself.
func (c *catalogue) endpoint(id string) string {
	if p, ok := c.configured[id]; ok {
		return p.URL
	}
	return c.describe(id).GetEndpoint()
}

// describe returns what is known of a provider, for showing to people.
func (c *catalogue) describe(id string) *eclv1.ProviderDescription {
	if e := c.get(id); e != nil && e.description != nil {
		return e.description
	}
	return &eclv1.ProviderDescription{Id: id, Endpoint: c.configured[id].URL}
}
