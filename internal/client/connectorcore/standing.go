package connectorcore

import (
	"context"
	"time"

	"ecl.example/ecl/internal/base/fault"
)

const (
	// newFor is how long a provider is shown as new.
	newFor = 14 * 24 * time.Hour
	// settling lets the providers of a deployment that is starting publish without counting as new.
	settling = 30 * time.Second
)

// barred says why nothing at all, not even Explain, may be sent to a provider.
func (c *catalogue) barred(id string) error {
	if err := c.checkMember(id); err != nil {
		return err
	}
	return c.checkApproval(id)
}

// checkMember goes by the member in the ID. A provider cannot choose that: the registry's need a PNC
// that their member issued for the ID, and the others answer to the name in the configuration.
func (c *catalogue) checkMember(id string) error {
	member := memberOf(id)
	if err := c.trust.CheckStanding(member); err != nil {
		return err
	}
	// The federation's metadata leaves a suspended member out.
	if e := c.get(id); e != nil && e.OfMember && c.trust.Member(member) == nil {
		return fault.New(fault.InvalidToken, "the member %s is suspended, or has left the federation", member)
	}
	return nil
}

func (c *catalogue) isNew(id string) bool {
	e, began := c.get(id), c.censusBegan()
	return e != nil && !began.IsZero() && e.FirstSeen.After(began.Add(settling)) && c.now().Sub(e.FirstSeen) < newFor
}

func (c *catalogue) censusBegan() time.Time {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.census.Began
}

func (c *catalogue) beginCensus(ctx context.Context) error {
	if !c.censusBegan().IsZero() {
		return nil
	}
	return c.updateCensus(ctx, c.now())
}
