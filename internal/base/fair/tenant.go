// Package fair shares out what a process has only so much of, so that no address, and no user at an
// address, can take what the others need.
//
// A [Pool] is for what a client can keep for as long as it likes, such as a connection or a buffer.
// A [Queue] is for work that ends by itself, such as hashing a password.
//
// An address is a [share.Site]. Those at it who are not named count as one user for each [Host].
package fair

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"ecl.example/ecl/internal/base/share"
)

// Tenant is a request or a connection, in whose name things are held. A nil Tenant is the process
// itself, which is never evicted.
type Tenant struct {
	peer    string
	site    string
	host    string // stands in for the user's name
	arrived time.Time
	user    atomic.Pointer[string]
	waiting atomic.Int64 // since when, in Unix nanoseconds; or 0
	cancel  context.CancelCauseFunc

	mu         sync.Mutex
	interrupts []func()
	eviction   error
	left       bool
}

type tenantKey struct{}

// Arrive returns a tenant from remoteAddr, and a context that carries it and ends if it is evicted.
// Call [Tenant.Leave] when it is done.
func Arrive(ctx context.Context, remoteAddr string) (context.Context, *Tenant) {
	t := &Tenant{peer: remoteAddr, site: share.Site(remoteAddr), arrived: time.Now()} // all that cannot be read count as one
	if address, _ := netip.ParseAddrPort(remoteAddr); address.Addr().Unmap().Is6() {
		t.host = Host(address.Addr()).String()
	}
	ctx, t.cancel = context.WithCancelCause(ctx)
	return context.WithValue(ctx, tenantKey{}, t), t
}

// Host returns what an address counts as. An IPv6 host commonly has a whole /64 to itself.
func Host(address netip.Addr) netip.Addr {
	if address = address.Unmap().WithZone(""); address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

// TenantOf returns the context's tenant, or nil.
func TenantOf(ctx context.Context) *Tenant {
	t, _ := ctx.Value(tenantKey{}).(*Tenant)
	return t
}

// Identify names the tenant's user, who must have proved the name. What the tenant holds is then
// that user's part of its address's share.
func (t *Tenant) Identify(user string) {
	if t != nil && user != "" {
		t.user.Store(&user)
	}
}

// Waiting says since when the tenant's client has kept us waiting, or with the zero time that it
// no longer does.
func (t *Tenant) Waiting(since time.Time) {
	switch {
	case t == nil:
	case since.IsZero():
		t.waiting.Store(0)
	default:
		t.waiting.Store(since.UnixNano())
	}
}

// OnEviction has interrupt called if the tenant is evicted before it leaves. It is for ending a wait
// that no context ends. It must not block, or use the tenant or a pool.
func (t *Tenant) OnEviction(interrupt func()) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.interrupts = append(t.interrupts, interrupt); t.eviction != nil {
		interrupt()
	}
}

// Explain returns the eviction in place of a failure that it has caused.
func (t *Tenant) Explain(failure error) error {
	if t == nil || failure == nil {
		return failure
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.eviction != nil {
		return t.eviction
	}
	return failure
}

// Leave ends the tenant's context. No interrupt runs after it has returned.
func (t *Tenant) Leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.left = true
	t.cancel(nil)
}

// Peer returns the address that the tenant arrived from, or "".
func (t *Tenant) Peer() string {
	if t == nil {
		return ""
	}
	return t.peer
}

// Party is the same for all the tenants of one user at one address.
func (t *Tenant) Party() string { return t.address() + " " + t.name() }

func (t *Tenant) address() string {
	if t == nil {
		return ""
	}
	return t.site
}

func (t *Tenant) name() string {
	if t == nil {
		return ""
	}
	if user := t.user.Load(); user != nil {
		return *user
	}
	return t.host
}

func (t *Tenant) waited(now time.Time) time.Duration {
	if since := t.waiting.Load(); since != 0 {
		return now.Sub(time.Unix(0, since))
	}
	return 0
}

func (t *Tenant) evict(cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.left || t.eviction != nil {
		return
	}
	t.eviction = cause
	t.cancel(cause)
	for _, interrupt := range t.interrupts {
		interrupt()
	}
}
