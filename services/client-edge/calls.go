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
	// callsPerRequest bounds the open calls to providers, each of which has a connection.
	callsPerRequest = 8
	// largeReplies is how many providers' replies of the greatest size may be read at once.
	largeReplies = 32
)

// calls shares out the client-edge's calls to providers: what each provider allows it, and how many
// it can have open. A call waits for that room, since one class searching many providers needs more.
type calls struct {
	shares *throttle.Calls
	open   *fair.Queue
}

func newCalls(rt *daemon.Runtime, cfg throttle.Config) calls {
	return calls{throttle.NewCalls(cfg, rt.Now), fair.NewQueue(callsPerRequest * max(rt.MaxRequests, soap.DefaultMaxRequests))}
}

func (c calls) begin(ctx context.Context, user, provider string, size int) (end func(), err error) {
	endShare, err := c.shares.Begin(ctx, user, provider, size)
	if err != nil {
		return nil, err
	}
	done, err := c.open.Wait(ctx)
	if err != nil {
		endShare()
		return nil, err
	}
	return func() { done(); endShare() }, nil
}
