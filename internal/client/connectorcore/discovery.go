package connectorcore

import (
	"context"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// listLife is how long searches go by one copy of the registry's list.
	listLife = time.Minute
	// listPatience is how long a request waits for the registry when an older list would do.
	listPatience = time.Second
	// descriptionLife is how long a description is used before Explain is asked again.
	descriptionLife = 24 * time.Hour
)

// Refresh reads the registry's list of providers now.
func (c *Connector) Refresh(ctx context.Context) error {
	if c.registry == nil {
		return nil
	}
	// One at a time, so that an older list cannot overwrite a newer.
	c.refreshing.Lock()
	defer c.refreshing.Unlock()
	defer func() { c.listed.Store(new(c.now())) }()
	ctx, cancel := context.WithTimeout(ctx, max(c.wait, defaultWait))
	defer cancel()
	registrations, err := c.registry.Find(ctx, "")
	if err != nil {
		return fault.Wrap(err, fault.Unavailable, "the registry did not give its list of providers (%s)", fault.From(err).Message)
	}
	return c.catalogue.list(ctx, registrations)
}

// known returns the providers. It waits for the registry only if asked for the latest, or if this
// process has not asked it yet, and does without it if it is away.
func (c *Connector) known(ctx context.Context, latest bool) (*roll, error) {
	cached, listed := c.catalogue.roll(), c.listed.Load()
	mustWait := latest || listed == nil || len(cached.ids) == 0
	if !mustWait && c.now().Sub(*listed) < listLife {
		return cached, nil
	}
	refreshed := c.flights.DoChan("registry", func() (any, error) { return nil, c.Refresh(context.WithoutCancel(ctx)) })
	if !mustWait {
		return cached, nil
	}
	var giveUp <-chan time.Time
	if len(cached.ids) > 0 {
		giveUp = time.After(listPatience)
	}
	select {
	case result := <-refreshed:
		if result.Err != nil && len(cached.ids) == 0 {
			return nil, result.Err
		}
	case <-giveUp:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	return c.catalogue.roll(), nil
}

// resolve returns the IDs of the providers that a person has named, and the roll that has them.
func (c *Connector) resolve(ctx context.Context, names ...string) (map[string]bool, *roll, error) {
	known, err := c.known(ctx, false)
	if err == nil && slices.ContainsFunc(names, func(name string) bool { return known.find(name) == nil }) {
		known, err = c.known(ctx, true)
	}
	if err != nil {
		return nil, nil, err
	}
	ids := map[string]bool{}
	for _, name := range names {
		switch found := known.find(name); {
		case name == "":
			return nil, nil, fault.New(fault.BadRequest, "name the provider to ask")
		case len(found) == 0:
			return nil, nil, fault.New(fault.NotFound, "no provider is called %.100q; the list of providers gives their names", name)
		case len(found) > 1:
			return nil, nil, fault.New(fault.BadRequest, "%d providers are called %q; add the member, as in %s or %s",
				len(found), name, fullName(found[0]), fullName(found[1]))
		default:
			ids[found[0]] = true
		}
	}
	return ids, known, nil
}

// description returns a provider's verified description. Explain is asked only when the cache has
// none that still verifies.
func (c *Connector) description(ctx context.Context, id string) (*eclv1.ProviderDescription, error) {
	e := c.catalogue.usable(id)
	if e == nil {
		return c.explain(ctx, id)
	}
	if c.now().Sub(e.recorded) > descriptionLife {
		if d, err := c.explain(ctx, id); err == nil {
			return d, nil
		}
	}
	return e.description, nil
}

// explain asks a provider for its description, and records it.
func (c *Connector) explain(ctx context.Context, id string) (*eclv1.ProviderDescription, error) {
	return together(ctx, &c.flights, "explain "+id, c.wait, func(ctx context.Context) (*eclv1.ProviderDescription, error) {
		endpoint := c.catalogue.endpoint(id)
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
		if err != nil {
			return nil, err
		}
		if len(explained.Providers) != 1 {
			return nil, fault.New(fault.BadRequest, "%s is not a provider's endpoint; check the address of %s", endpoint, fullName(id))
		}
		offered := explained.Providers[0]
		if offered.GetId() != id {
			return nil, fault.New(fault.InvalidToken, "%s answers as %s, not as %s; check the name and the address",
				endpoint, fullName(offered.GetId()), fullName(id))
		}
		if offered.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS {
			offered.Endpoint = endpoint // no signature depends on how the address is spelt
		}
		// Parsed strings would keep the whole reply in memory.
		e, err := c.catalogue.adopt(ctx, detach(offered), false)
		if err != nil {
			return nil, err
		}
		return e.description, nil
	})
}

func detach(d *eclv1.ProviderDescription) *eclv1.ProviderDescription {
	var copied eclv1.ProviderDescription
	if data, err := proto.Marshal(d); err != nil || proto.Unmarshal(data, &copied) != nil {
		return d
	}
	return &copied
}

// explainUnknown gives configured providers a moment to describe themselves for the first time.
func (c *Connector) explainUnknown(ctx context.Context, ids []string) {
	ctx, cancel := context.WithTimeout(ctx, listPatience)
	defer cancel()
	var group sync.WaitGroup
	for _, id := range ids {
		if c.catalogue.get(id) == nil {
			// One that does not answer is listed by name alone, and a search says what is wrong.
			group.Go(func() { _, _ = c.explain(ctx, id) })
		}
	}
	group.Wait()
}
