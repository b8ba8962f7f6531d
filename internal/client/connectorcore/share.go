package connectorcore

import (
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
)

// memberShare is what one member's providers take of the catalogue. Those that are no longer listed count
// too: to forget one would be to forget that it signs.
type memberShare struct {
	providers int
	size      limits.Bytes
}

func (s memberShare) replacing(old, e *entry) memberShare {
	if old == nil {
		return memberShare{s.providers + 1, s.size + e.size}
	}
	return memberShare{s.providers, s.size + e.size - old.size}
}

// checkShare refuses an entry that takes its member past its share. What is held already may stay.
func (c *catalogue) checkShare(e *entry) error {
	if e.size > protocol.MaxDescription {
		return fault.New(fault.LimitExceeded, "the description of %s is larger than %s; its operator must shorten it", fullName(e.ID), protocol.MaxDescription)
	}
	if _, configured := c.configured[e.ID]; configured {
		return nil
	}
	member := memberOf(e.ID)
	c.mu.RLock()
	defer c.mu.RUnlock()
	before := c.shares[member]
	switch after := before.replacing(c.entries[e.ID], e); {
	case after.providers > max(before.providers, c.limits.MemberProviders):
		return fault.Exceeded("member_providers", "%s has had %d providers already", member, before.providers)
	case after.size > max(before.size, c.limits.MemberDescriptions()):
		return fault.Exceeded("member_providers", "the descriptions of the providers of %s pass %s together", member, c.limits.MemberDescriptions())
	}
	return nil
}
