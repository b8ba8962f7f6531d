package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
)

// The phases of a service.
const (
	starting int32 = iota
	serving
	stopping
)

type condition struct {
	name  string
	check func() error
}

// ReadyWhen adds a quick check that must pass for this replica to be sent requests. It should not
// depend on another service: all replicas would then leave the load balancer together.
func (rt *Runtime) ReadyWhen(name string, check func() error) {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	rt.conditions = append(rt.conditions, condition{name, check})
}

// unready says why the service should not be sent requests.
func (rt *Runtime) unready() error {
	switch rt.phase.Load() {
	case starting:
		return errors.New("starting")
	case stopping:
		return errors.New("stopping")
	}
	rt.mu.Lock()
	conditions := rt.conditions
	rt.mu.Unlock()
	var reasons []error
	for _, c := range conditions {
		if err := c.check(); err != nil {
			reasons = append(reasons, fmt.Errorf("%s: %w", c.name, err))
		}
	}
	return errors.Join(reasons...)
}

func (rt *Runtime) announceReadiness(ctx context.Context) error {
	start := time.Now()
	for rt.unready() != nil {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(min(time.Second, 2*time.Millisecond+time.Since(start)/50)):
		}
	}
	if rt.grpc != nil {
		rt.grpcHealth.SetServingStatus("", healthv1.HealthCheckResponse_SERVING)
	}
	rt.Log.Info("ready", "url", rt.Addresses.URL, "grpc", rt.Addresses.GRPC, "admin", rt.Addresses.Admin)
	if rt.cfg.Host.Ready != nil {
		rt.cfg.Host.Ready(rt.Addresses)
	}
	return nil
}

func (rt *Runtime) openAdmin() error {
	if rt.cfg.Admin.Listen == "" {
		return nil
	}
	listener, err := rt.listen("admin", rt.cfg.Admin.Listen)
	if err != nil {
		return err
	}
	rt.Addresses.Admin = reachable(listener)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := rt.unready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(rt.Metrics, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /debug/pprof/", pprof.Index)
	mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("GET /debug/pprof/trace", pprof.Trace)

	server := rt.newHTTPServer(mux)
	rt.Go(func(ctx context.Context) error {
		defer context.AfterFunc(ctx, func() { _ = server.Close() })() // nothing here is worth waiting for
		return serveHTTP(server, listener)
	})
	return nil
}
