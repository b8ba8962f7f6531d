package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/hosting/throttle"
)

// Runtime is what a service is built on.
type Runtime struct {
	Identity    string
	Addresses   Addresses
	DataDir     string // may be empty
	Log         *slog.Logger
	Now         func() time.Time
	Limits      limits.Limits     // with the defaults filled in
	MaxRequests int               // soap.max_requests or its default
	Credentials *mtls.Credentials // nil if there is no "internal" section
	Bus         *bus.Bus          // nil in a client program
	Audit       *audit.Trail      // nil in a client program
	Metrics     *prometheus.Registry
	Tracer      trace.Tracer

	cfg   Config
	life  context.Context
	end   context.CancelCauseFunc
	tasks sync.WaitGroup
	phase atomic.Int32

	requests     requestMetrics
	web          *http.Server
	webKeys      *pki.Keyring
	webListener  net.Listener
	grpc         *rpc.Server
	grpcHealth   *health.Server
	grpcListener net.Listener

	mu         sync.Mutex
	conditions []condition
	releases   []func()
}

// Go runs a task until its context ends. If it fails before that, the service stops with its error.
func (rt *Runtime) Go(task func(context.Context) error) {
	rt.tasks.Go(func() {
		if err := task(rt.life); err != nil {
			rt.end(err)
		}
	})
}

// RegisterService implements [grpc.ServiceRegistrar]. Without grpc.listen it does nothing.
func (rt *Runtime) RegisterService(desc *grpc.ServiceDesc, impl any) {
	if rt.grpc != nil {
		rt.grpc.RegisterService(desc, impl)
	}
}

// Dial returns a connection to another part of the deployment, as [rpc.Dial] does, and closes it
// when the service ends.
func (rt *Runtime) Dial(identity, address string) (*grpc.ClientConn, error) {
	if rt.Credentials == nil {
		return nil, fmt.Errorf(`calling the %s needs the "internal" section, because gRPC is always by mutual TLS`, identity)
	}
	conn, err := rpc.Dial(rt.Credentials, identity, address, rt.Limits)
	if err != nil {
		return nil, err
	}
	rt.onClose(func() { _ = conn.Close() }) // fails only if it is closed already
	return conn, nil
}

// Logins opens the service's count of failed logins.
func (rt *Runtime) Logins(ctx context.Context) (*throttle.Logins, error) {
	return throttle.OpenLogins(ctx, rt.Bus, rt.cfg.Throttle, rt.Audit.Note, rt.Log, rt.Now)
}

// Retry calls try until it succeeds or ctx ends: soon at first, since services start together,
// and then about once a second. A failure that lasts is logged from time to time.
func Retry(ctx context.Context, log *slog.Logger, what string, try func(context.Context) error) error {
	complainAt := time.Now().Add(2 * time.Second)
	for pause := 5 * time.Millisecond; ; pause = min(pause*3/2, time.Second) {
		err := try(ctx)
		if err == nil {
			return nil
		}
		if time.Now().After(complainAt) && ctx.Err() == nil {
			log.Warn("still trying", "task", what, "cause", err)
			complainAt = time.Now().Add(30 * time.Second)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%s: %w: %w", what, ctx.Err(), err)
		case <-time.After(pause + rand.N(pause/2)):
		}
	}
}
