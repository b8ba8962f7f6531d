package connectorcore

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// catalogue is the lasting cache of what providers say of themselves: above all their PNCs, their
// protection and the attributes that they require. Nothing enters it unverified.
type catalogue struct {
	store      Store
	trust      *trust.Store
	log        *slog.Logger
	now        func() time.Time
	configured map[string]ProviderConfig

	mu      sync.RWMutex
	entries map[string]*entry
	current *roll // nil once a provider has come or gone
}

// entry is one provider. It is replaced, never changed.
type entry struct {
	description *eclv1.ProviderDescription
	pnc         *x509.Certificate // nil if the description has none
	listed      bool              // in the registry; an entry outlives its listing, to remember its protection
	recorded    time.Time
}

type storedEntry struct {
	Description []byte    `json:"description"`
	Listed      bool      `json:"listed"`
	Recorded    time.Time `json:"recorded"`
}

func newEntry(d *eclv1.ProviderDescription, listed bool, recorded time.Time) *entry {
	// A certificate that cannot be read is no certificate; verify says whether one is needed.
	pnc, _ := x509.ParseCertificate(d.GetCertificate())
	return &entry{description: d, pnc: pnc, listed: listed, recorded: recorded}
}

func decodeEntry(data []byte) (*entry, error) {
	s, err := decode[storedEntry]("provider description", data)
	if err != nil {
		return nil, err
	}
	var d eclv1.ProviderDescription
	if err := proto.Unmarshal(s.Description, &d); err != nil {
		return nil, err
	}
	return newEntry(&d, s.Listed, s.Recorded), nil
}

func (e *entry) encode() ([]byte, error) {
	description, err := proto.Marshal(e.description)
	if err != nil {
		return nil, err
	}
	return encode(storedEntry{description, e.listed, e.recorded})
}

func (c *catalogue) load(ctx context.Context) error {
	keys, err := c.store.Keys(ctx)
	if err != nil {
		return err
	}
	for _, key := range keys {
		data, err := c.store.Get(ctx, key)
		if err != nil {
			return err
		}
		e, err := decodeEntry(data)
		if err != nil {
			return err
		}
		c.remember(e)
	}
	return nil
}

func (c *catalogue) remember(e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old := c.entries[e.description.GetId()]; old == nil || old.listed != e.listed {
		c.current = nil
	}
	c.entries[e.description.GetId()] = e
}

// get returns nil for a provider that has never described itself.
func (c *catalogue) get(id string) *entry {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.entries[id]
}

// roll returns the providers that the registry or the configuration lists.
func (c *catalogue) roll() *roll {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current != nil {
		return c.current
	}
	ids := slices.Collect(maps.Keys(c.configured))
	for id, e := range c.entries {
		if _, configured := c.configured[id]; e.listed && !configured {
			ids = append(ids, id)
		}
	}
	c.current = newRoll(ids)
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
	if e := c.get(id); e != nil {
		return e.description
	}
	return &eclv1.ProviderDescription{Id: id, Endpoint: c.configured[id].URL}
}

// verify says whether credentials may be sent as the entry describes. Trust changes, so it is
// asked before every call.
func (c *catalogue) verify(e *entry) error {
	d := e.description
	p, configured := c.configured[d.GetId()]
	plain := !d.GetProtection().GetSigned() && !d.GetProtection().GetEncrypted()
	switch {
	case configured && p.URL != d.GetEndpoint():
		return fault.New(fault.InvalidToken, "%s gives its address as %.200q; write that as its url", p.Name, d.GetEndpoint())
	case d.GetProfile() == eclv1.Profile_PROFILE_UNSPECIFIED:
		return fault.New(fault.Unsupported, "%s names no security profile that this release knows", fullName(d.GetId()))
	case d.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS:
		return nil
	case e.pnc == nil && configured && plain && d.GetProfile() == eclv1.Profile_PROFILE_USERNAME:
		return nil // the operator has vouched for the address, and nothing is encrypted to a PNC
	case e.pnc == nil:
		return fault.New(fault.InvalidToken, "%s offers no PNC; its operator must enrol it", fullName(d.GetId()))
	}
	_, err := c.trust.VerifyProvider(e.pnc, d.GetId(), d.GetEndpoint(), c.now())
	return err
}

// usable returns the provider's entry if it can be used as it is.
func (c *catalogue) usable(id string) *entry {
	e := c.get(id)
	if e == nil || c.verify(e) != nil {
		return nil
	}
	if pin := c.configured[id].pin(); pin != nil {
		// The configuration may have become stricter since the entry was stored.
		if raised, err := neverWeaker(pin, e.description); err != nil || !proto.Equal(raised, e.description) {
			return nil
		}
	}
	return e
}

// adopt records a description if it verifies and is no downgrade.
func (c *catalogue) adopt(ctx context.Context, offered *eclv1.ProviderDescription, fromRegistry bool) (*entry, error) {
	id := offered.GetId()
	if id == "" || providerID(id) != id || !outbound.IsWebAddress(offered.GetEndpoint()) {
		return nil, fault.New(fault.BadRequest, "a provider's description lacks a valid id or endpoint")
	}
	next := func(old *entry) (*entry, error) {
		floor := c.configured[id].pin()
		if floor == nil && old != nil {
			floor = old.description
		}
		raised, err := neverWeaker(floor, offered)
		if err != nil {
			return nil, err
		}
		e := newEntry(raised, fromRegistry || old != nil && old.listed, c.now())
		return e, c.verify(e)
	}
	old := c.get(id)
	e, err := next(old)
	if err != nil {
		return nil, err
	}
	if old != nil && old.listed == e.listed && proto.Equal(old.description, e.description) && fromRegistry {
		c.remember(e)
		return e, nil
	}
	return c.update(ctx, id, next)
}

// update changes the stored entry, which another replica may have made stronger than ours.
func (c *catalogue) update(ctx context.Context, id string, next func(old *entry) (*entry, error)) (*entry, error) {
	var e *entry
	digest := sha256.Sum256([]byte(id))
	err := c.store.Update(ctx, hex.EncodeToString(digest[:16]), func(data []byte) (_ []byte, err error) {
		old := c.get(id)
		if data != nil {
			if old, err = decodeEntry(data); err != nil {
				return nil, err
			}
		}
		if e, err = next(old); err != nil {
			return nil, err
		}
		return e.encode()
	})
	if err != nil {
		return nil, err
	}
	c.remember(e)
	return e, nil
}

// list takes the registry's whole list.
func (c *catalogue) list(ctx context.Context, registrations []*eclv1.Registration) error {
	present := map[string]bool{}
	for _, r := range registrations {
		present[r.GetDescription().GetId()] = true
		if _, err := c.adopt(ctx, r.GetDescription(), true); err != nil {
			c.log.WarnContext(ctx, "a provider's entry in the registry is not used",
				"provider", fullName(r.GetDescription().GetId()), "error", err)
		}
	}
	var problems []error
	for _, id := range c.roll().ids {
		if e := c.get(id); e != nil && e.listed && !present[id] {
			_, err := c.update(ctx, id, func(old *entry) (*entry, error) {
				return newEntry(old.description, false, old.recorded), nil
			})
			problems = append(problems, err)
		}
	}
	return errors.Join(problems...)
}
