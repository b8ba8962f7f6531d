package connectorcore

import (
	"context"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/fault"
)

const (
	// listLife is how long searches go by one copy of the registry's list.
	listLife = time.Minute
	// listPatience is how long a request waits for the registry when an older list would do.
	listPatience = time.Second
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

// resolve returns the IDs of the providers that a person has named, and the roll.
func (c *Connector) resolve(ctx context.Context, names ...string) (map[string]bool, *roll, error) {
	known, err := c.known(ctx, false)
	if err == nil && slices.ContainsFunc(names, func(name string) bool { return !slices.ContainsFunc(known.find(name), known.has) }) {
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
		case len(found) > 1:
			return nil, nil, fault.New(fault.BadRequest, "%d providers are called %q; add the member, as in %s or %s",
				len(found), name, fullName(found[0]), fullName(found[1]))
		case len(found) == 0 || c.catalogue.get(found[0]) == nil:
			return nil, nil, fault.New(fault.NotFound, "no provider is called %.100q; the list of providers gives their names", name)
		case !known.has(found[0]) && !c.leftWithMember(known, found[0]):
			return nil, nil, fault.New(fault.NotFound, "%s is no longer listed; the list of providers gives the names of those that are", fullName(found[0]))
		default:
			ids[found[0]] = true
		}
	}
	return ids, known, nil
}

// leftWithMember reports whether a provider is off the roll and its member is refused. Whoever asks
// for such a one is told so.
func (c *Connector) leftWithMember(known *roll, id string) bool {
	return !known.has(id) && c.catalogue.checkMember(id) != nil
}
