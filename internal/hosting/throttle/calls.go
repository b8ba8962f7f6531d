package throttle

import (
	"cmp"
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"ecl.example/ecl/internal/base/fair"
)

const (
	// A user has a quarter of what a provider allows to one address. Anonymous callers from one address
	// may be a whole campus, and have half.
	userPart, addressPart = 4, 2
	// callsTogether is half of a provider's default places, which leaves room for a second replica.
	callsTogether = 256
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
type caller struct {
	provider, user string
	address        netip.Addr
}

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
		who.address, counted = c.cfg.client(fair.TenantOf(ctx).Peer())
	}
	if !counted {
		return func() {}, nil
	}
	share, deadline := c.share(who), time.Now().Add(callPatience)
	patience, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	weight := min(1+int64(size)/callUnit, share.most)
	if share.open.Acquire(patience, weight) != nil {
		return nil, cmp.Or(ctx.Err(), refusal(time.Second, "you have too many requests under way at this provider"))
	}
	if err := c.pace(ctx, share.rate, time.Until(deadline)); err != nil {
		share.open.Release(weight)
		return nil, err
	}
	return func() { share.open.Release(weight) }, nil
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

func (c *Calls) share(who caller) callShare {
	c.mu.Lock()
	defer c.mu.Unlock()
	share, ok := c.shares.Get(who)
	if !ok {
		part := userPart
		if who.user == "" {
			part = addressPart
		}
		perSecond := max(c.cfg.Requests/part, 1)
		most := int64(callsTogether / part * max(c.cfg.Requests/defaultRequests, 1))
		share = callShare{rate.NewLimiter(rate.Limit(perSecond), 2*perSecond), semaphore.NewWeighted(most), most}
		c.shares.Add(who, share)
	}
	return share
}
