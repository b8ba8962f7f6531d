package rpc

import (
	"context"
	"net"
	"time"

	"google.golang.org/grpc/resolver"
)

const (
	lookupInterval = 2 * time.Second
	lookupPause    = 100 * time.Millisecond
	lookupTimeout  = 5 * time.Second
)

// replicas follows a host's addresses in DNS. gRPC's own resolver asks only when a connection
// fails, and at most every 30 s: it misses new replicas, and a rolling restart can outrun it.
type replicas struct {
	host, port string
	lookup     func(ctx context.Context, host string) ([]string, error)
}

func (*replicas) Scheme() string { return "ecl" }

func (r *replicas) Build(_ resolver.Target, conn resolver.ClientConn, _ resolver.BuildOptions) (resolver.Resolver, error) {
	ctx, cancel := context.WithCancel(context.Background())
	f := follower{now: make(chan struct{}, 1), cancel: cancel}
	go func() {
		for {
			r.resolve(ctx, conn)
			time.Sleep(lookupPause)
			select {
			case <-ctx.Done():
				return
			case <-f.now:
			case <-time.After(lookupInterval):
			}
		}
	}()
	return f, nil
}

// resolve leaves the known addresses in use if DNS fails.
func (r *replicas) resolve(ctx context.Context, conn resolver.ClientConn) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	hosts, err := r.lookup(ctx, r.host)
	if err != nil {
		conn.ReportError(err)
		return
	}
	var state resolver.State
	for _, host := range hosts {
		state.Endpoints = append(state.Endpoints, resolver.Endpoint{Addresses: []resolver.Address{{Addr: net.JoinHostPort(host, r.port)}}})
	}
	_ = conn.UpdateState(state) // it asks only that we try again, which we do anyway
}

type follower struct {
	now    chan struct{}
	cancel context.CancelFunc
}

func (f follower) ResolveNow(resolver.ResolveNowOptions) {
	select {
	case f.now <- struct{}{}:
	default:
	}
}

func (f follower) Close() { f.cancel() }
