package provider

import (
	"context"
	"io"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// largePackages is how many packages of the greatest size may be on disk at once, to be checked.
const largePackages = 8

// load is what a provider's requests share, besides what those to any listener do.
type load struct {
	spool *fair.Pool
	// reading has a queue for each operation that reads the built-in repository, so that one which
	// waits for NATS holds up no other. Other repositories' work is not done here.
	reading map[string]*fair.Queue
}

func newLoad(rt *daemon.Runtime, builtIn bool) load {
	l := load{spool: rt.Measured(fair.NewBytePool("spool_bytes", largePackages*int64(rt.Limits.Package), "the provider", "too many packages are arriving at once"))}
	if builtIn {
		l.reading = map[string]*fair.Queue{
			protocol.Search.Name: fair.NewCPUQueue(), protocol.Gather.Name: fair.NewCPUQueue(), protocol.Request.Name: fair.NewCPUQueue(),
		}
	}
	return l
}

// awaitTurn also makes all that the request holds its caller's part of its address's share, since a
// client-edge is one address for a whole institution.
func (l load) awaitTurn(ctx context.Context, caller *eclv1.Caller, operation string) (done func(), err error) {
	fair.TenantOf(ctx).Identify(caller.GetUsername() + caller.GetHandle())
	if queue := l.reading[operation]; queue != nil {
		return queue.Wait(ctx)
	}
	return func() {}, nil
}

// spooled is a package on its way to disk. It is charged as it arrives, not for the size that it claims.
type spooled struct {
	content io.Reader
	held    *fair.Hold
}

func (s spooled) Read(p []byte) (int, error) {
	n, err := s.content.Read(p)
	if refusal := s.held.Grow(n); refusal != nil {
		return 0, refusal
	}
	return n, err
}
