// Package demo runs a whole federation in one process, over real gRPC, NATS and SOAP.
//
// Each service is started from a configuration file that the demo writes, so the folder is also a
// worked example for "ecl serve".
package demo

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/hosting/daemon"
)

// Options are the demo's flags.
type Options struct {
	// Dir is absolute. It is made if need be, and keeps its data from one run to the next.
	Dir string
	// Records are files and folders to load into each provider in place of the samples.
	Records []string
	TLS     bool
	// Refused is told of each record that cannot be imported.
	Refused func(error)
	// Warn is told where a policy that the user has edited may not do what they meant.
	Warn func(string)
}

// Demo is a running federation.
type Demo struct {
	Info Info
	// Query finds something in the records.
	Query string
	// Alice is logged in at the client-edge.
	Alice *connector.Session

	Options
	state  state
	folder *setup.Folder
	ports  *ports
	logTo  *os.File

	failed chan error
	stops  []func() // in the order of starting
}

// Start returns once every record can be searched. After an error there is nothing to stop.
func Start(ctx context.Context, options Options) (_ *Demo, err error) {
	d := &Demo{Options: options, failed: make(chan error, 1)}
	defer func() {
		if err != nil {
			d.Stop()
		}
	}()
	if err := d.prepare(); err != nil {
		return nil, err
	}
	// A service that fails must not leave the others waiting for it.
	ctx, cancel := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	watching.Go(func() { cancel(d.Wait(ctx)) })
	defer func() {
		if cause := context.Cause(ctx); err != nil && cause != nil {
			err = cause
		}
		cancel(nil)
		watching.Wait()
	}()

	if err := d.startServices(ctx); err != nil {
		return nil, err
	}
	if err := d.populate(ctx); err != nil {
		return nil, err
	}
	return d, errors.Join(d.state.save(d.Dir), d.Info.save(d.Dir))
}

// Wait returns the error of a service that fails, or nil when ctx ends.
func (d *Demo) Wait(ctx context.Context) error {
	select {
	case err := <-d.failed:
		return fmt.Errorf("%w\nThe log is %s", err, d.path(logFile))
	case <-ctx.Done():
		return nil
	}
}

// Stop ends the services, each before those that it depends on.
func (d *Demo) Stop() {
	for _, stop := range slices.Backward(d.stops) {
		stop()
	}
	d.stops = nil
}

func (d *Demo) path(elements ...string) string {
	return filepath.Join(append([]string{d.Dir}, elements...)...)
}

// launch writes a service's configuration and runs the service from that file. The channel is
// closed when it is ready.
func launch[C any, Hosted daemon.Hosted[C]](d *Demo, identity string, written C, run func(context.Context, C) error) (<-chan struct{}, error) {
	file := d.configFile(identity)
	if err := config.Save(file, written); err != nil {
		return nil, err
	}
	var cfg C
	if err := config.LoadEnv(file, &cfg, nil); err != nil {
		return nil, err
	}
	ready, done := make(chan struct{}), make(chan struct{})
	Hosted(&cfg).SetHost(daemon.Host{
		Log:    slog.New(slog.NewTextHandler(d.logTo, nil)),
		Listen: d.ports.listen,
		Ready:  func(daemon.Addresses) { close(ready) },
		Warn:   d.Warn,
	})
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(done)
		if err := run(ctx, cfg); err != nil {
			select {
			case d.failed <- fmt.Errorf("%s: %w", identity, err):
			default:
			}
		}
	}()
	d.stops = append(d.stops, func() {
		cancel()
		<-done
	})
	return ready, nil
}

// await polls until done says so.
func await(ctx context.Context, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
