package connectorcore

import (
	"context"
	"crypto/x509"
	"errors"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// hearing is what became of a provider's entry in the registry's last list.
type hearing struct {
	offered *eclv1.ProviderDescription
	refusal string // empty if it was adopted
}

// list takes the registry's whole list. Calls must not overlap.
func (c *catalogue) list(ctx context.Context, registrations []*eclv1.Registration) error {
	var problems []error
	now, heard := c.now(), map[string]hearing{}
	if len(registrations) > 0 {
		problems = append(problems, c.beginCensus(ctx))
	}
	for _, r := range registrations {
		d := r.GetDescription()
		id, last := d.GetId(), c.heard[d.GetId()]
		heard[id] = hearing{offered: d}
		if e := c.get(id); e != nil && e.Listed && last.refusal == "" && proto.Equal(last.offered, d) {
			continue
		}
		refusal := c.enlist(ctx, d, now)
		if refusal == nil {
			continue
		}
		if heard[id] = (hearing{d, refusal.Error()}); refusal.Error() != last.refusal {
			c.log.WarnContext(ctx, "a provider's entry in the registry is not used", "provider", fullName(id), "error", refusal)
		}
		// The provider is still listed, under the description that we have.
		if e := c.get(id); e != nil && e.description != nil {
			c.noteLead(e, d)
			problems = append(problems, c.setListed(ctx, id, true))
		}
	}
	c.heard = heard
	for _, id := range c.roll().ids {
		if _, present := heard[id]; !present {
			problems = append(problems, c.setListed(ctx, id, false))
		}
	}
	return errors.Join(problems...)
}

func (c *catalogue) enlist(ctx context.Context, d *eclv1.ProviderDescription, seen time.Time) error {
	if c.get(d.GetId()) == nil {
		// Before the cost of verifying, and again with its size.
		if err := c.checkShare(c.newcomer(d.GetId(), seen)); err != nil {
			return err
		}
	}
	o, err := c.open(d)
	if err != nil {
		// As after an edit with another UDDI tool. The registry could as well have left the proof out.
		o = unsigned(d)
		o.doubt = err
	}
	_, err = c.adopt(ctx, o, seen, func(e *entry) error {
		// What the configuration excuses in a provider's own word, it does not excuse in the registry's.
		if e.Listed = true; e.pnc == nil {
			return errNoPNC(e.ID)
		}
		return c.checkIssued(e.pnc, e.ID)
	})
	return err
}

func (c *catalogue) setListed(ctx context.Context, id string, listed bool) error {
	_, err := c.update(ctx, id, c.now(), func(e *entry) error {
		e.Listed = listed
		return nil
	})
	return err
}

// noteLead lets a provider that signs be found again when its new address comes unsigned, as from
// an entry made by hand. Only Explain goes there, and its answer must be signed.
func (c *catalogue) noteLead(e *entry, d *eclv1.ProviderDescription) {
	_, configured := c.configured[e.ID]
	if configured || !c.mustSign(e) || d.GetEndpoint() == e.description.GetEndpoint() {
		return
	}
	pnc, err := x509.ParseCertificate(d.GetCertificate())
	if err != nil || !pki.NamesEndpoint(pnc, d.GetEndpoint()) || c.checkIssued(pnc, e.ID) != nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leads[e.ID] = d.GetEndpoint()
}

func (c *catalogue) takeLead(id string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	lead := c.leads[id]
	delete(c.leads, id)
	return lead
}
