package clientedge

import (
	"context"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
)

const (
	self = "the client-edge"
	// callsPerRequest sizes the pool of calls to providers, each of which has a connection.
	callsPerRequest = 8
	// largeReplies is how many providers' replies of the greatest size may be read at once.
	largeReplies = 32
)

// calls shares out the client-edge's calls to providers: what each provider allows it, and how many
// it can have open.
type calls struct {
	shares *throttle.Calls
	open   *fair.Pool
}

func newCalls(rt *daemon.Runtime, cfg throttle.Config) calls {
	most := callsPerRequest * max(rt.MaxRequests, soap.DefaultMaxRequests)
	return calls{
		shares: throttle.NewCalls(cfg, rt.Now),
		open:   rt.Measured(fair.NewPool("calls", most, self, "too many calls to providers at once, limit soap.max_requests")),
	}
}

func (c calls) begin(ctx context.Context, user, provider string, size int) (end func(), err error) {
	endShare, err := c.shares.Begin(ctx, user, provider, size)
	if err != nil {
		return nil, err
	}
	place := c.open.Open(ctx)
	if err := place.Grow(1); err != nil {
		endShare()
		return nil, err
	}
	return func() { place.Release(); endShare() }, nil
}
