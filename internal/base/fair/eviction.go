package fair

import (
	"cmp"
	"time"
)

// stalled is how long a client must have kept us waiting before it gives way even to its equals.
const stalled = time.Second

// loser chooses the hold that must give way to a tenant who needs more, or returns nil. Addresses
// are compared first, and then the users at the tenant's own address.
func (p *Pool) loser(taker *Tenant, due int64) *Hold {
	own := cmp.Or(p.accounts[taker.address()], &account{})
	now := time.Now()
	// To evict one who would then hold less would only have two parties take turns at it.
	yields := func(h *Hold, theirs, ours int64) bool {
		return theirs > ours+due || theirs >= ours && h.tenant.waited(now) >= stalled
	}
	// The address that holds most may have nothing to yield, while a smaller one has stalled.
	var chosen *Hold
	least := own.held
	for _, a := range p.accounts {
		if a == own || a.held < least {
			continue
		}
		if h := a.choose(taker, now, func(h *Hold, _ map[string]int64) bool { return yields(h, a.held, own.held) }); h != nil {
			chosen, least = h, a.held+1
		}
	}
	if chosen != nil {
		return chosen
	}
	return own.choose(taker, now, func(h *Hold, users map[string]int64) bool {
		return yields(h, users[h.tenant.name()], users[taker.name()])
	})
}

// choose returns a hold that yields: of the user who holds the most, the one whose client is
// slowest, or else the one that came last and so loses least.
func (a *account) choose(taker *Tenant, now time.Time, yields func(h *Hold, users map[string]int64) bool) (chosen *Hold) {
	users := map[string]int64{}
	for h := range a.holds {
		users[h.tenant.name()] += h.charged
	}
	for h := range a.holds {
		if h.tenant == nil || h.tenant == taker || !yields(h, users) {
			continue
		}
		if chosen == nil || cmp.Or(
			cmp.Compare(users[h.tenant.name()], users[chosen.tenant.name()]),
			cmp.Compare(h.tenant.waited(now), chosen.tenant.waited(now)),
			h.tenant.arrived.Compare(chosen.tenant.arrived),
		) > 0 {
			chosen = h
		}
	}
	return chosen
}
