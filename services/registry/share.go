package registry

import (
	"maps"
	"strings"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol/uddi"
)

// vacancyLife is how long the emptied estate of a provider that has withdrawn is stored, and counts
// against its member. A member can certify any number of names, and withdraw each in turn.
const vacancyLife = 24 * time.Hour

// memberShare is what one member's providers take of the registry, whoever published them and
// whether or not their PNCs still verify.
type memberShare struct {
	ids  map[string]bool
	size limits.Bytes
}

func (h *holding) vacant() bool {
	return publisher{name: h.Publisher}.is(keyHolder) && len(h.Services) == 0
}

func memberOf(id string) string {
	member, _, _ := pki.ParseProviderID(id)
	return member
}

func shareOf(member string, holdings map[string]*holding) memberShare {
	s := memberShare{ids: map[string]bool{}}
	for _, h := range holdings {
		if id := strings.TrimPrefix(h.Publisher, keyHolder); h.vacant() && memberOf(id) == member {
			s.ids[id] = true
		}
		for _, p := range h.providers {
			if p.member == member {
				s.ids[p.GetId()], s.size = true, s.size+p.size
			}
		}
	}
	return s
}

// checkShares refuses an estate that takes a member past its share. What is stored already may stay.
func (c *catalogue) checkShares(next *holding) error {
	c.mu.Lock()
	c.forgetVacancies()
	now := maps.Clone(c.holdings)
	c.mu.Unlock()
	then := maps.Clone(now)
	then[next.Publisher] = next

	checked := map[string]bool{}
	for _, p := range next.providers {
		if checked[p.member] {
			continue
		}
		checked[p.member] = true
		var full *fault.Error
		switch before, after := shareOf(p.member, now), shareOf(p.member, then); {
		case len(after.ids) > max(len(before.ids), c.limits.MemberProviders):
			full = fault.Exceeded("member_providers", "%s has %d providers in the registry already; withdraw one, and its place is free a day later", p.member, len(before.ids))
		case after.size > max(before.size, c.limits.MemberDescriptions()):
			full = fault.Exceeded("member_providers", "the providers of %s may keep %s in the registry together; shorten or withdraw one", p.member, c.limits.MemberDescriptions())
		default:
			continue
		}
		return uddi.AccountLimitExceeded.Wrap(full)
	}
	return nil
}

// forgetVacancies needs the lock. The store lets them expire, but does not announce it.
func (c *catalogue) forgetVacancies() {
	maps.DeleteFunc(c.holdings, func(_ string, h *holding) bool { return h.vacant() && c.now().Sub(h.written) > vacancyLife })
}

// takeTurn lets one provider of a member publish at a time, so that many at once cannot pass its share.
func (c *catalogue) takeTurn(by publisher) (done func()) {
	lock, _ := c.turns.LoadOrStore(memberOf(strings.TrimPrefix(by.name, keyHolder)), new(sync.Mutex))
	lock.(*sync.Mutex).Lock()
	return lock.(*sync.Mutex).Unlock
}
