package registry

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/protocol/uddi"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The most that a publisher may store, since every replica holds it all in memory.
const (
	accountQuota  = limits.MiB
	providerQuota = 64 * limits.KiB
)

const maxAttempts = 20

func (c *catalogue) save(ctx context.Context, by publisher, in *uddi.Entities) (saved uddi.Entities, err error) {
	defer c.takeTurn(by)()
	var taken []claim
	err = c.change(ctx, by.name, by.name, func(own *estate) (err error) {
		e := &edit{estate: own, by: by, view: c.view(), verify: c.verify}
		saved, err = e.save(in)
		taken = e.taken
		return err
	})
	if err != nil {
		return saved, err
	}
	return saved, c.remove(ctx, by.name, taken)
}

func (c *catalogue) delete(ctx context.Context, by publisher, keys *uddi.Keys) error {
	return c.change(ctx, by.name, by.name, func(own *estate) error {
		return (&edit{estate: own, by: by, view: c.view()}).delete(keys)
	})
}

// remove takes providers out of their publishers' estates, on the authority of caller.
func (c *catalogue) remove(ctx context.Context, caller string, claims []claim) error {
	for _, claim := range claims {
		err := c.change(ctx, caller, claim.publisher, func(e *estate) error {
			if i := e.provider(claim.id); i >= 0 {
				e.Services = slices.Delete(e.Services, i, i+1)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// change stores what do makes of an estate. If another replica writes first, it runs do again.
func (c *catalogue) change(ctx context.Context, caller, owner string, do func(*estate) error) error {
	for range maxAttempts {
		e, revision, err := c.load(ctx, owner)
		if err != nil {
			return err
		}
		before, old := newHolding(e, 0).providers, uddi.Marshal("estate", e)
		if err := do(e); err != nil {
			return err
		}
		data := uddi.Marshal("estate", e)
		if bytes.Equal(data, old) {
			return nil
		}
		if p := (publisher{name: owner}); limits.Bytes(len(data)) > p.quota() {
			return p.overQuota()
		}
		after, estates := newHolding(e, 0), c.estates
		if err := c.checkShares(after); err != nil {
			return err
		}
		if err := c.record(ctx, caller, before, after.providers); err != nil {
			return err
		}
		if after.vacant() {
			estates = estates.Expiring(vacancyLife)
		}
		switch revision, err = estates.Update(ctx, owner, data, revision); {
		case err == nil: // so that the publisher finds at once what it has saved
			return c.apply(bus.Update[[]byte]{Entries: []bus.Entry[[]byte]{{Key: owner, Value: data, Revision: revision, Written: c.now()}}})
		case !errors.Is(err, bus.ErrConflict):
			return err
		}
	}
	return uddi.Busy.New("too many calls are changing this publisher's entries; try again")
}

func (p publisher) quota() limits.Bytes {
	if p.is(account) {
		return accountQuota
	}
	return providerQuota
}

func (p publisher) overQuota() error {
	return uddi.AccountLimitExceeded.New("this publisher may keep %s in the registry; shorten or delete something", p.quota())
}

// load reads from the store, since a write must not build on a copy that lags.
func (c *catalogue) load(ctx context.Context, owner string) (*estate, uint64, error) {
	data, revision, err := c.estates.Get(ctx, owner)
	if err != nil && !errors.Is(err, bus.ErrNotFound) {
		return nil, 0, err
	}
	e, err := decodeEstate(owner, data)
	return e, revision, err
}

func decodeEstate(owner string, data []byte) (*estate, error) {
	e := &estate{Publisher: owner}
	if len(data) == 0 {
		return e, nil
	}
	if err := xml.Unmarshal(data, e); err != nil {
		return nil, fmt.Errorf("reading the stored entries of %s: %w", owner, err)
	}
	return e, nil
}

// record audits each provider that is about to be published, changed or withdrawn.
func (c *catalogue) record(ctx context.Context, caller string, before, after map[uddi.Key]provider) error {
	var events []audit.Event
	event := func(action audit.Action, d *eclv1.ProviderDescription) {
		events = append(events, audit.Event{Action: action, Caller: caller, Provider: d.GetId(), Details: map[string]string{"endpoint": d.GetEndpoint()}})
	}
	for key, p := range after {
		if !proto.Equal(before[key].withoutProof(), p.withoutProof()) {
			event(audit.Publish, p.ProviderDescription)
		}
	}
	// Last, since a publication may be refused. A withdrawal is not, and could then be recorded without end.
	for key, old := range before {
		if after[key].GetId() != old.GetId() {
			event(audit.Withdraw, old.ProviderDescription)
		}
	}
	for _, event := range events {
		if err := c.audit.Record(ctx, event); err != nil {
			return err
		}
	}
	return nil
}

// withoutProof leaves out what changes each time that a provider publishes.
func (p provider) withoutProof() *eclv1.ProviderDescription {
	d := proto.CloneOf(p.ProviderDescription)
	if d != nil {
		d.Proof = nil
	}
	return d
}
