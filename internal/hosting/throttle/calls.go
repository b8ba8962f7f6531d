package throttle

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/share"
)

const (
	// A user has a quarter of what a provider allows to one address. Anonymous callers from one address
	// may be a whole campus, and have half.
	userPart, addressPart = 4, 2
	// How many calls each may have open. An address has room for a class, and yet from two replicas
	// does not fill a provider's default places.
	userCalls, addressCalls = 64, 240
	// callUnit is how much of a request counts as one more call.
	callUnit = 64 << 10
	// callPatience is how long a call waits for its caller's share.
	callPatience = 2 * time.Second
)

// Calls divides among a client-edge's users what a provider allows to the client-edge's one address.
type Calls struct {
	cfg Config
	now func() time.Time

	mu     sync.Mutex
	shares *simplelru.LRU[caller, callShare]
}

// caller is a user, or else an address, at one provider.
type caller struct{ provider, user, address string }

type callShare struct {
	rate *rate.Limiter
	open *semaphore.Weighted
	most int64
}

// NewCalls takes a provider to allow what cfg does.
func NewCalls(cfg Config, now func() time.Time) *Calls {
	cfg.Requests = cmp.Or(cfg.Requests, defaultRequests)
	shares, _ := simplelru.NewLRU[caller, callShare](maxClients, nil) // it fails only for a size below 1
	return &Calls{cfg: cfg, now: now, shares: shares}
}

// Begin waits briefly until the user may send the provider a request of that size, or refuses. An
// anonymous caller is known by the address of the context's tenant.
func (c *Calls) Begin(ctx context.Context, user, provider string, size int) (end func(), err error) {
	who := caller{provider: provider, user: user}
	counted := !c.cfg.Off
	if user == "" {
		peer := fair.TenantOf(ctx).Peer()
		_, counted = c.cfg.client(peer)
		who.address = share.Site(peer)
	}
	if !counted {
		return func() {}, nil
	}
	own, deadline := c.shareOf(who), time.Now().Add(callPatience)
	patience, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	weight := min(1+int64(size)/callUnit, own.most)
	if own.open.Acquire(patience, weight) != nil {
		return nil, cmp.Or(ctx.Err(), refusal(time.Second, "you have too many requests under way at this provider"))
	}
	if err := c.pace(ctx, own.rate, time.Until(deadline)); err != nil {
		own.open.Release(weight)
		return nil, err
	}
	return func() { own.open.Release(weight) }, nil
}

func (c *Calls) pace(ctx context.Context, limiter *rate.Limiter, patience time.Duration) error {
	now := c.now()
	turn := limiter.ReserveN(now, 1)
	switch delay := turn.DelayFrom(now); {
	case delay == 0:
		return nil
	case delay > patience:
		turn.CancelAt(now)
		return refusal(time.Second, "you are sending this provider more than your part of your institution's requests (limit throttle.requests)")
	default:
		select {
		case <-time.After(delay):
			return nil
		case <-ctx.Done():
			turn.CancelAt(c.now())
			return ctx.Err()
		}
	}
}

func (c *Calls) shareOf(who caller) callShare {
	c.mu.Lock()
	defer c.mu.Unlock()
	own, ok := c.shares.Get(who)
	if !ok {
		part, calls := userPart, userCalls
		if who.user == "" {
			part, calls = addressPart, addressCalls
		}
		perSecond := max(c.cfg.Requests/part, 1)
		most := int64(calls * max(c.cfg.Requests/defaultRequests, 1))
		own = callShare{rate.NewLimiter(rate.Limit(perSecond), 2*perSecond), semaphore.NewWeighted(most), most}
		c.shares.Add(who, own)
	}
	return own
}
