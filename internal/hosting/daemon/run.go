// Package daemon is what the five services have in common: listeners, NATS, health, metrics,
// traces and an orderly end. It keeps no global state, so several can share a process.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/soap"
)

// Run runs a service until ctx ends, and then returns nil, or until one of its parts fails.
//
// Start builds the service, registers its handlers and returns; requests are served from then on.
// The context that it is given lasts until the last request has been answered.
func Run(ctx context.Context, identity string, cfg Config, start func(context.Context, *Runtime) error) error {
	rt, err := newRuntime(identity, cfg)
	if err != nil || cfg.Host.CheckOnly {
		return err
	}
	rt.life, rt.end = context.WithCancelCause(context.WithoutCancel(ctx))
	defer rt.close()
	rt.rationLog()

	interrupt := context.AfterFunc(ctx, func() { rt.end(nil) })
	if err = rt.open(); err == nil {
		err = start(rt.life, rt)
	}
	if !interrupt() {
		return nil
	}
	if err != nil {
		return cmp.Or(rt.failure(), err)
	}

	rt.serve()
	select {
	case <-ctx.Done():
		rt.drain(cfg.Shutdown.Delay)
	case <-rt.life.Done():
		rt.drain(0)
	}
	return rt.failure()
}

// newRuntime does all that can be done without a side effect.
func newRuntime(identity string, cfg Config) (rt *Runtime, err error) {
	if mtls.Kind(identity) == "" {
		return nil, fmt.Errorf("%q is not a service's identity, which looks like laa or provider/library", identity)
	}
	if err := config.Validate(cfg); err != nil {
		return nil, err
	}
	rt = &Runtime{
		Identity: identity, DataDir: string(cfg.DataDir), Limits: cfg.Limits.OrDefault(),
		MaxRequests: cmp.Or(cfg.SOAP.MaxRequests, soap.DefaultMaxRequests),
		Log:         newLogger(cfg).With("service", identity), Now: cfg.Host.Now, cfg: cfg,
	}
	if rt.Now == nil {
		rt.Now = time.Now
	}
	if rt.needsBus() && cfg.NATS.URL == "" && cfg.DataDir == "" {
		return nil, errors.New("data_dir is needed for the embedded NATS; set it, or set nats.url")
	}
	if identity != mtls.NATS && cfg.NATS.Cluster != nil {
		return nil, errors.New(`nats.cluster is for "ecl serve nats"; give this service the cluster's addresses as nats.url`)
	}
	if cfg.Internal != (mtls.Config{}) {
		if rt.Credentials, err = mtls.Load(cfg.Internal, identity); err != nil {
			return nil, err
		}
	}
	if cfg.SOAP.TLS != (TLS{}) {
		if rt.webKeys, err = pki.OpenKeyring(string(cfg.SOAP.TLS.Certificate), string(cfg.SOAP.TLS.Key)); err != nil {
			return nil, fmt.Errorf("soap.tls: %w", err)
		}
	}
	return rt, nil
}

func newLogger(cfg Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.Log.Level}
	switch {
	case cfg.Host.Log != nil:
		return cfg.Host.Log
	case cfg.Log.Format == "json":
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	default:
		return slog.New(slog.NewTextHandler(os.Stderr, options))
	}
}

// open starts the admin listener first, so that a service that waits for NATS is seen to be alive.
func (rt *Runtime) open() error {
	rt.openMetrics()
	for _, step := range []func() error{rt.openTraces, rt.openAdmin, rt.openWeb, rt.openGRPC, rt.openBus} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// failure returns the error of the part that ended the service, if one did.
func (rt *Runtime) failure() error {
	if err := context.Cause(rt.life); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// onClose registers work for when the tasks have ended. The latest is done first.
func (rt *Runtime) onClose(release func()) {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	rt.releases = append(rt.releases, release)
}

func (rt *Runtime) close() {
	rt.end(nil)
	rt.tasks.Wait()
	rt.mu.Lock()
	releases := rt.releases
	rt.mu.Unlock()
	for _, release := range slices.Backward(releases) {
		release()
	}
}
