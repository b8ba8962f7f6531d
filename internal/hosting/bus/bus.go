// Package bus is a service's connection to NATS JetStream, which holds all state.
//
// One table says which stores exist, whose they are and how they are kept. A store is created when
// its owner first opens it; one in memory is created again whenever NATS has lost it.
//
// The package also holds the server, which gives each service a NATS account with a quota.
package bus

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
)

// Options say who connects.
type Options struct {
	Identity    string
	Credentials *mtls.Credentials // may be nil if no other process is involved
	DataDir     string            // for the embedded server
	Log         *slog.Logger
	Now         func() time.Time
	// FailFast makes Open fail if NATS cannot be reached, as a command should. A service waits.
	FailFast bool

	account string         // the owner whose account admin or the warden connects to
	local   *server.Server // the warden's
}

// Bus is a connection, and perhaps the server too.
type Bus struct {
	cfg      Config
	options  Options
	replicas int
	server   *Server
	conn     *nats.Conn
	js       jetstream.JetStream
	lostAt   atomic.Int64 // when the connection was last lost, in Unix nanoseconds
	usage    atomic.Pointer[Usage]
	refused  atomic.Uint64

	mu     sync.Mutex
	others map[string]*Bus // connections to other accounts, by owner

	life  context.Context // of the background tasks
	end   context.CancelFunc
	tasks sync.WaitGroup
}

// Open connects, having started the embedded server if there is no URL.
func Open(ctx context.Context, cfg Config, options Options) (*Bus, error) {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	if options.Now == nil {
		options.Now = time.Now
	}
	b := &Bus{cfg: cfg, options: options, replicas: max(1, cfg.Replicas), others: map[string]*Bus{}}
	b.life, b.end = context.WithCancel(context.Background())
	if err := b.connect(ctx, cfg); err != nil {
		b.Close()
		return nil, err
	}
	if isService(options.Identity) {
		b.background(b.followUsage)
	}
	return b, nil
}

func (b *Bus) connect(ctx context.Context, cfg Config) (err error) {
	settings := b.connectionOptions()
	switch {
	case b.options.local != nil:
		settings = append(settings, nats.InProcessServer(b.options.local))
	case cfg.URL == "":
		if b.server, err = StartServer(cfg, b.options); err != nil {
			return err
		}
		settings = append(settings, nats.InProcessServer(b.server.nats))
	default:
		security, err := b.security(cfg)
		if err != nil {
			return err
		}
		settings = append(settings, security...)
	}
	dial := func() (err error) {
		b.conn, err = nats.Connect(cfg.URL, settings...)
		if errors.Is(err, nats.ErrAuthorization) { // NATS tells a client no more than that
			err = fmt.Errorf("%w; the log of NATS says why: it may still be starting, or the internal certificate has been revoked, which `ecl rollover internal %s` mends", err, b.options.Identity)
		}
		if err != nil {
			return fmt.Errorf("connecting to NATS at %v: %w", cfg.hosts(), err)
		}
		return nil
	}
	if err := b.await(ctx, dial); err != nil {
		return err
	}
	if most := b.conn.MaxPayload(); most < MaxPayload {
		return fmt.Errorf("the NATS at %v takes messages of only %d bytes; set its max_payload to 8MB", cfg.hosts(), most)
	}
	b.js, err = jetstream.New(b.conn)
	return err
}

func (b *Bus) connectionOptions() []nats.Option {
	log := b.options.Log
	return []nats.Option{
		nats.Name(b.options.Identity),
		nats.UserInfo(b.options.account, ""),
		nats.CustomInboxPrefix(inbox(b.options.Identity)),
		nats.Timeout(5 * time.Second),
		nats.PingInterval(2 * time.Second),
		nats.MaxPingsOutstanding(4),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.CustomReconnectDelay(func(attempts int) time.Duration { return time.Duration(min(attempts, 20)) * 25 * time.Millisecond }),
		nats.ReconnectBufSize(-1), // a write must not happen long after its caller was told that it failed
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			b.lostAt.Store(time.Now().UnixNano())
			log.Warn("lost the connection to NATS", "cause", err)
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("connected to NATS again") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS reported an error", "cause", err) }),
	}
}

func (b *Bus) security(cfg Config) ([]nats.Option, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if creds := b.options.Credentials; creds != nil && cfg.HostedBy != "" {
		settings = creds.Client(cfg.HostedBy)
	} else if creds != nil {
		settings = creds.Client(mtls.NATS, mtls.CA)
	}
	if cfg.CA != "" {
		roots, err := pki.LoadPool(string(cfg.CA))
		if err != nil {
			return nil, fmt.Errorf("nats.ca: %w", err)
		}
		settings = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots, GetClientCertificate: settings.GetClientCertificate}
	}
	options := []nats.Option{func(o *nats.Options) error {
		o.TLSConfig, o.Secure = settings, cfg.remote()
		return nil
	}}
	if creds := b.options.Credentials; creds != nil && cfg.CA == "" {
		options = append(options, func(o *nats.Options) error {
			o.RootCAsCB = func() (*x509.CertPool, error) { return creds.Roots(), nil }
			return nil
		})
	}
	if cfg.Credentials != "" {
		options = append(options, nats.UserCredentials(string(cfg.Credentials)))
	}
	return options, nil
}

// await tries until it succeeds, since services and NATS may start in any order.
func (b *Bus) await(ctx context.Context, try func() error) error {
	complainAt := time.Now().Add(2 * time.Second)
	for pause := 5 * time.Millisecond; ; pause = min(pause*3/2, time.Second) {
		err := try()
		if _, final := errors.AsType[finalError](err); err == nil || final || b.options.FailFast {
			return err
		}
		if time.Now().After(complainAt) {
			b.options.Log.Warn("waiting for NATS", "cause", err)
			complainAt = time.Now().Add(30 * time.Second)
		}
		if sleep(ctx, pause) != nil {
			return fmt.Errorf("%w: %w", ctx.Err(), err)
		}
	}
}

// finalError is one that waiting will not mend.
type finalError struct{ error }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// background runs a task until the bus is closed.
func (b *Bus) background(task func(context.Context)) { b.tasks.Go(func() { task(b.life) }) }

// Close disconnects, and stops the embedded server.
func (b *Bus) Close() {
	b.end()
	b.tasks.Wait()
	for _, other := range b.others {
		other.Close()
	}
	if b.conn != nil {
		b.conn.Close()
	}
	if b.server != nil {
		b.server.Stop()
	}
}

// URL returns the address at which the embedded server listens, or "".
func (b *Bus) URL() string {
	if b.server == nil {
		return ""
	}
	return b.server.URL()
}

// Identity returns the identity that is connected.
func (b *Bus) Identity() string { return b.options.Identity }

// Conn returns the connection. A service may publish and subscribe under [Bus.PeerSubject].
func (b *Bus) Conn() *nats.Conn { return b.conn }

// JetStream returns the client for what this package does not wrap.
func (b *Bus) JetStream() jetstream.JetStream { return b.js }

// PeerSubject returns a subject that only this service's replicas can use.
func (b *Bus) PeerSubject(name string) string { return peers(b.options.Identity) + "." + name }
