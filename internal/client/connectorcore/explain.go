package connectorcore

import (
	"context"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// descriptionLife is how long a description is used before Explain is asked again. A signed one is
// used no longer even if Explain fails.
const descriptionLife = 24 * time.Hour

// description returns a provider's verified description, unless nothing may be sent to it. Every
// request, credential and assertion depends on it.
func (c *Connector) description(ctx context.Context, id string) (*eclv1.ProviderDescription, error) {
	if err := c.catalogue.barred(id); err != nil {
		return nil, err
	}
	if lead := c.catalogue.takeLead(id); lead != "" {
		brief, cancel := context.WithTimeout(ctx, listPatience)
		_, _ = c.explainAt(brief, id, lead) // the recorded address stands unless this succeeds
		cancel()
	}
	e := c.catalogue.usable(id)
	switch {
	case e == nil:
		return c.explain(ctx, id)
	case e.Signed || c.now().Sub(e.Explained) <= descriptionLife:
		return e.description, nil
	}
	// The registry may have removed a signature, so the provider itself is asked.
	d, err := c.explain(ctx, id)
	switch {
	case err == nil:
		return d, nil
	case !fault.From(err).Retryable():
		return c.withoutExplain(ctx, id, err)
	case e.Hearsay:
		return nil, err
	}
	return e.description, nil
}

// withoutExplain goes by the recorded description of a provider whose Explain is of no use, as may
// be so of one that runs other software and was published by hand.
func (c *Connector) withoutExplain(ctx context.Context, id string, cause error) (*eclv1.ProviderDescription, error) {
	c.log.WarnContext(ctx, "a provider's answer to Explain is not used", "provider", fullName(id), "code", fault.From(cause).Code)
	e, err := c.catalogue.update(ctx, id, c.now(), c.noteExplained)
	if err != nil {
		return nil, err
	}
	return e.description, nil
}

func (c *Connector) noteExplained(e *entry) error {
	e.Explained, e.Hearsay = c.now(), false
	return c.catalogue.checkFresh(e)
}

// explain asks a provider for its description, and records it.
func (c *Connector) explain(ctx context.Context, id string) (*eclv1.ProviderDescription, error) {
	return c.explainAt(ctx, id, c.catalogue.endpoint(id))
}

func (c *Connector) explainAt(ctx context.Context, id, endpoint string) (*eclv1.ProviderDescription, error) {
	if err := c.catalogue.barred(id); err != nil {
		return nil, err
	}
	return together(ctx, &c.flights, "explain "+id+" "+endpoint, c.wait, func(ctx context.Context) (*eclv1.ProviderDescription, error) {
		explained, err := c.askExplain(ctx, id, endpoint)
		if err != nil {
			return nil, err
		}
		o, err := c.catalogue.open(explained)
		if err != nil {
			return nil, err
		}
		// Parsed strings would keep the whole reply in memory.
		o.description = detach(o.description)
		_, configured := c.catalogue.configured[id]
		if o.description.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS && (configured || !o.signed()) {
			o.description.Endpoint = endpoint // no request's signature depends on how the address is spelt
		}
		e, err := c.catalogue.adopt(ctx, o, c.now(), c.noteExplained)
		if err != nil {
			return nil, err
		}
		return e.description, nil
	})
}

func (c *Connector) askExplain(ctx context.Context, id, endpoint string) (*eclv1.ProviderDescription, error) {
	reply, err := c.patience.call(ctx, id, func(ctx context.Context) (*security.Reply, error) {
		return c.exchange.Call(ctx, security.Call{
			Provider: &eclv1.ProviderDescription{Id: id, Endpoint: endpoint, Profile: eclv1.Profile_PROFILE_ANONYMOUS},
			Action:   protocol.Explain.Action(),
			Body:     protocol.Explain.WriteRequest(&protocol.ExplainRequest{}),
		})
	})
	if err != nil {
		return nil, err
	}
	explained, err := readWhole(protocol.Explain, reply)
	switch {
	case err != nil:
		return nil, err
	case len(explained.Providers) != 1:
		return nil, fault.New(fault.BadRequest, "%s is not a provider's endpoint; check the address of %s", endpoint, fullName(id))
	case explained.Providers[0].GetId() != id:
		return nil, fault.New(fault.InvalidToken, "%s answers as %s, not as %s; check the name and the address",
			endpoint, fullName(explained.Providers[0].GetId()), fullName(id))
	}
	return explained.Providers[0], nil
}

// followRollover takes up a new PNC as soon as it signs a reply, while the old one still decrypts.
func (c *Connector) followRollover(ctx context.Context, d *eclv1.ProviderDescription, reply *security.Reply) {
	e := c.catalogue.get(d.GetId())
	if reply.Signer == nil || e.pnc == nil || !reply.Signer.NotBefore.After(e.pnc.NotBefore) {
		return
	}
	var err error
	if e.Signed {
		// Only the provider can put another PNC into what it has signed.
		brief, cancel := context.WithTimeout(ctx, listPatience)
		defer cancel()
		_, err = c.explain(brief, e.ID)
	} else {
		rolled := unsigned(e.description)
		rolled.description.Certificate = reply.Signer.Raw
		_, err = c.catalogue.adopt(ctx, rolled, c.now(), func(*entry) error { return nil })
	}
	if err != nil {
		c.log.WarnContext(ctx, "a provider's new PNC is not recorded", "provider", fullName(e.ID), "error", err)
	}
}

func detach(d *eclv1.ProviderDescription) *eclv1.ProviderDescription {
	var copied eclv1.ProviderDescription
	if data, err := proto.Marshal(d); err != nil || proto.Unmarshal(data, &copied) != nil {
		return d
	}
	return &copied
}

// explainUnknown gives providers that have not been heard from a moment to describe themselves.
func (c *Connector) explainUnknown(ctx context.Context, ids []string) {
	ctx, cancel := context.WithTimeout(ctx, listPatience)
	defer cancel()
	var group sync.WaitGroup
	for _, id := range ids {
		if e := c.catalogue.get(id); e.description == nil || e.Hearsay {
			// One that does not answer is listed all the same, and a search says what is wrong.
			group.Go(func() { _, _ = c.description(ctx, id) })
		}
	}
	group.Wait()
}
