package fair

import (
	"context"
	"sync"

	"ecl.example/ecl/internal/base/fault"
)

const (
	// freeBytes is what any tenant may use of a pool of bytes without asking: enough for a secured search.
	freeBytes = 64 << 10
	// stepBytes are charged at a time, so that a parser does not take the lock for every element.
	stepBytes = 16 << 10
)

// Pool is a number of places or bytes. While there is room anyone may have it, so an address that
// speaks for a whole institution is not held to a fixed share. Once it is full, room is made by
// evicting a tenant of whoever holds the most, and only those who hold the most are refused.
// A nil Pool has no limit.
type Pool struct {
	// Name says what is held, in a word, for metrics.
	Name string

	owner, full string
	size        int64
	// A hold is charged for what it has beyond free, in whole steps, but for no more than most.
	free, step, most int64

	mu       sync.Mutex
	accounts map[string]*account // only those that hold something
	// The evicted take a moment to let go. Nobody waits for that, but it cannot pile up.
	staying, leaving int64
	refused, evicted int64
}

// account is what one address holds.
type account struct {
	held  int64
	holds map[*Hold]struct{}
}

// NewPool returns size places. A refusal names the owner, like "the portal", and says what is full,
// like "too many downloads at once".
func NewPool(name string, size int, owner, full string) *Pool {
	return &Pool{Name: name, owner: owner, full: full, size: int64(size), step: 1, most: int64(size), accounts: map[string]*account{}}
}

// NewBytePool is like [NewPool]. Small holds are free, so large ones cannot shut them out. None
// counts for more than half, so the largest fits beside whatever one other address holds.
func NewBytePool(name string, size int64, owner, full string) *Pool {
	p := NewPool(name, 0, owner, full)
	p.size, p.free, p.step, p.most = size, freeBytes, stepBytes, size/2
	return p
}

// Usage is how a pool stands, and what it has done since it was made.
type Usage struct{ Size, Held, Refused, Evicted int64 }

// Usage is for metrics.
func (p *Pool) Usage() Usage {
	p.mu.Lock()
	defer p.mu.Unlock()
	return Usage{p.size, p.staying + p.leaving, p.refused, p.evicted}
}

// Hold is what one tenant has of one pool. Only one goroutine at a time may use it.
type Hold struct {
	pool   *Pool
	tenant *Tenant
	asked  int64
	// These change under the pool's lock.
	charged int64
	evicted bool
}

// Open returns a hold of nothing, for the context's tenant.
func (p *Pool) Open(ctx context.Context) *Hold { return &Hold{pool: p, tenant: TenantOf(ctx)} }

// Do runs work in one place, or refuses at once.
func (p *Pool) Do(ctx context.Context, work func() error) error {
	hold := p.Open(ctx)
	defer hold.Release()
	if err := hold.Grow(1); err != nil {
		return err
	}
	return hold.tenant.Explain(work())
}

// Grow adds to the hold, or refuses at once. A refusal releases it, so that others are not refused
// for what is about to be dropped.
func (h *Hold) Grow(n int) error {
	p := h.pool
	if p == nil {
		return nil
	}
	h.asked += int64(n)
	due := min((h.asked-p.free+p.step-1)/p.step*p.step, p.most) - h.charged
	if due <= 0 {
		return nil
	}
	evicted, ok := p.charge(h, due)
	for _, tenant := range evicted {
		tenant.evict(p.overloaded("this request had to make room: "))
	}
	if !ok {
		h.Release()
		return p.overloaded("")
	}
	return nil
}

// Release empties the hold, which may then grow again.
func (h *Hold) Release() {
	if h.asked = 0; h.charged == 0 {
		return
	}
	p := h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.evicted {
		p.leaving -= h.charged
	} else {
		p.strike(h)
	}
	h.charged, h.evicted = 0, false
}

func (p *Pool) overloaded(consequence string) error {
	f := fault.Overloaded(p.owner)
	f.Message += " (" + consequence + p.full + ")"
	return f
}

// charge returns the tenants that must go, even if that has not made enough room.
func (p *Pool) charge(h *Hold, due int64) (evicted []*Tenant, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.evicted {
		return nil, false
	}
	for p.staying+due > p.size {
		var loser *Hold
		if p.leaving < p.size {
			loser = p.loser(h.tenant, due)
		}
		if loser == nil {
			p.refused++
			return evicted, false
		}
		p.strike(loser)
		loser.evicted = true
		p.leaving += loser.charged
		p.evicted++
		evicted = append(evicted, loser.tenant)
	}
	a := p.accounts[h.tenant.address()]
	if a == nil {
		a = &account{holds: map[*Hold]struct{}{}}
		p.accounts[h.tenant.address()] = a
	}
	a.holds[h] = struct{}{}
	a.held += due
	h.charged += due
	p.staying += due
	return evicted, true
}

// strike takes a hold off its address's account.
func (p *Pool) strike(h *Hold) {
	a := p.accounts[h.tenant.address()]
	delete(a.holds, h)
	if a.held -= h.charged; a.held == 0 {
		delete(p.accounts, h.tenant.address())
	}
	p.staying -= h.charged
}
