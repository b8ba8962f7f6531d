// Package daemontest runs services inside a test, over real listeners and a real NATS.
package daemontest

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/rpc"
)

const (
	anyPort  = "127.0.0.1:0"
	patience = time.Minute
)

// Deployment is an internal CA, and a NATS that starts when first needed.
type Deployment struct {
	// DataDir is that of NATS.
	DataDir string

	t          testing.TB
	federation *pkitest.Federation
	address    string // of NATS, once it has run
	nats       *bus.Server
}

// New returns a deployment that uses the federation's internal CA, and ends with the test.
func New(t testing.TB, federation *pkitest.Federation) *Deployment {
	d := &Deployment{t: t, federation: federation, DataDir: t.TempDir()}
	t.Cleanup(d.StopNATS)
	return d
}

// Internal writes a new internal certificate for the identity.
func (d *Deployment) Internal(identity string) mtls.Config {
	certificate, key := pkitest.WriteIdentity(d.t, d.federation.Internal(identity))
	ca := pkitest.WriteCertificates(d.t, d.federation.InternalCA.Certificate)
	return mtls.Config{CA: config.Path(ca), Certificate: config.Path(certificate), Key: config.Path(key)}
}

// Credentials returns new credentials for the identity.
func (d *Deployment) Credentials(identity string) *mtls.Credentials {
	creds, err := mtls.Load(d.Internal(identity), identity)
	d.check(err)
	return creds
}

// NATS returns the settings that reach the deployment's NATS, which enforces each user's permissions.
func (d *Deployment) NATS() bus.Config {
	if d.address == "" {
		d.address = anyPort
		d.StartNATS()
	}
	return bus.Config{URL: "tls://" + d.address}
}

// StopNATS stops NATS, which loses what it held in memory.
func (d *Deployment) StopNATS() {
	if d.nats != nil {
		d.nats.Stop()
		d.nats = nil
	}
}

// StartNATS starts NATS again, with its address and its files.
func (d *Deployment) StartNATS() {
	options := bus.Options{Identity: mtls.NATS, Credentials: d.Credentials(mtls.NATS), DataDir: d.DataDir, Log: Logger(d.t)}
	nats, err := bus.StartServer(bus.Config{Listen: d.address}, options)
	d.check(err)
	d.nats, d.address = nats, nats.URL()[len("tls://"):]
}

// Bus connects to NATS as the identity. Two calls give two replicas.
func (d *Deployment) Bus(identity string) *bus.Bus {
	b, err := bus.Open(d.t.Context(), d.NATS(), bus.Options{Identity: identity, Credentials: d.Credentials(identity), Log: Logger(d.t)})
	d.check(err)
	d.t.Cleanup(b.Close)
	return b
}

// Config returns the settings of one replica: free loopback ports, a folder of its own, and NATS.
func (d *Deployment) Config(identity string) daemon.Config {
	return daemon.Config{
		DataDir:  config.Path(d.t.TempDir()),
		SOAP:     daemon.SOAP{Listen: anyPort},
		GRPC:     daemon.Listener{Listen: anyPort},
		Admin:    daemon.Listener{Listen: anyPort},
		Internal: d.Internal(identity),
		NATS:     d.NATS(),
		Host:     daemon.Host{Log: Logger(d.t)},
	}
}

// Dial connects, as the identity caller, to the server with the given identity and address.
func (d *Deployment) Dial(caller, server, address string) *grpc.ClientConn {
	conn, err := rpc.Dial(d.Credentials(caller), server, address, limits.Default())
	d.check(err)
	d.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// Serve runs a bare gRPC server with the identity, and returns its address.
func (d *Deployment) Serve(identity string, register func(grpc.ServiceRegistrar)) string {
	listener, err := net.Listen("tcp", anyPort)
	d.check(err)
	server := rpc.NewServer(d.Credentials(identity), rpc.ServerOptions{Log: Logger(d.t)})
	register(server)
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	d.t.Cleanup(func() {
		server.Shutdown(d.t.Context()) // which has ended, so nothing is waited for
		d.check(<-served)
	})
	return listener.Addr().String()
}

func (d *Deployment) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// Logger returns a log that a failed test shows.
func Logger(t testing.TB) *slog.Logger { return slog.New(slog.NewTextHandler(t.Output(), nil)) }

// Running is a service that is ready.
type Running struct {
	daemon.Addresses
	// Stop ends the service and waits for it. The end of the test does so too.
	Stop func()
}

// Start calls run, and returns when the service that it runs with cfg is ready:
//
//	daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return ca.Run(ctx, cfg) })
func Start(t testing.TB, cfg *daemon.Config, run func(context.Context) error) *Running {
	t.Helper()
	ready, done := make(chan daemon.Addresses, 1), make(chan error, 1)
	cfg.Host.Ready = func(a daemon.Addresses) { ready <- a }
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		done <- run(ctx)
		close(done)
	}()
	running := &Running{Stop: sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("the service failed: %v", err)
		}
	})}
	t.Cleanup(running.Stop)
	select {
	case running.Addresses = <-ready:
	case err := <-done:
		t.Fatalf("the service ended before it was ready: %v", err)
	case <-time.After(patience):
		t.Fatal("the service did not become ready")
	}
	return running
}
