package daemon

import (
	"context"
	"errors"
	"slices"

	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
)

// RunNATS runs a NATS server, alone or as one of a cluster, for the other services of a deployment.
func RunNATS(ctx context.Context, cfg Config) error {
	if cfg.NATS.Listen == "" || cfg.DataDir == "" || cfg.Internal == (mtls.Config{}) {
		return errors.New("a NATS server needs nats.listen, data_dir and the internal section")
	}
	return Run(ctx, mtls.NATS, cfg, func(_ context.Context, rt *Runtime) error {
		cfg, options, err := rt.busSettings()
		if err != nil {
			return err
		}
		server, err := bus.StartServer(cfg, options)
		if err != nil {
			return err
		}
		rt.onClose(server.Stop)
		rt.Addresses.NATS = server.URL()
		rt.ReadyWhen("JetStream", server.Healthy)
		rt.measureNATS(server)
		return nil
	})
}

// needsBus is false for the client programs, which keep no state.
func (rt *Runtime) needsBus() bool { return slices.Contains(mtls.Services(), mtls.Kind(rt.Identity)) }

func (rt *Runtime) busSettings() (bus.Config, bus.Options, error) {
	cfg := rt.cfg.NATS
	options := bus.Options{Identity: rt.Identity, Credentials: rt.Credentials, DataDir: rt.DataDir, Log: rt.Log, Now: rt.Now}
	if cfg.Listen == "" || rt.cfg.Host.Listen == nil {
		return cfg, options, nil
	}
	// NATS binds its own socket, so one that the host has reserved must make way.
	reserved, err := rt.listen("nats", cfg.Listen)
	if err != nil {
		return cfg, options, err
	}
	cfg.Listen = reserved.Addr().String()
	return cfg, options, reserved.Close()
}

func (rt *Runtime) openBus() error {
	if !rt.needsBus() {
		return nil
	}
	cfg, options, err := rt.busSettings()
	if err != nil {
		return err
	}
	if rt.Bus, err = bus.Open(rt.life, cfg, options); err != nil {
		return err
	}
	rt.onClose(rt.Bus.Close)
	rt.Addresses.NATS = rt.Bus.URL()
	if rt.Audit, err = audit.Open(rt.life, rt.Bus, rt.Log, rt.Now); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	written := make(chan struct{})
	go func() {
		defer close(written)
		rt.Audit.Run(ctx)
	}()
	rt.onClose(func() { stop(); <-written })
	rt.measureBus()
	rt.measureQuota()
	return nil
}
