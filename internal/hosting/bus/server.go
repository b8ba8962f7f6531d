package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/mtls"
)

// MaxPayload is the size of the largest message, which an external NATS must also allow.
const MaxPayload = 8 << 20

// handshakeSeconds is generous, because every service connects at once when a deployment starts.
const handshakeSeconds = 10

// unlimited stands for the server's own limits. It would refuse quotas that add up to more, so the
// quotas do the limiting.
const unlimited = 1 << 60

// Server is a NATS server inside this process. It puts every write on disk before acknowledging it.
type Server struct {
	nats   *server.Server
	lock   *flock.Flock
	warden *warden
}

// StartServer starts a server that keeps its files in the data folder. A lone one is then ready.
func StartServer(cfg Config, o Options) (*Server, error) {
	options, err := serverOptions(cfg, o)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(options.StoreDir, 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	s := &Server{lock: flock.New(filepath.Join(options.StoreDir, "lock"))}
	if locked, err := s.lock.TryLock(); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	} else if !locked {
		return nil, fmt.Errorf("another service is using %s; give each its own data_dir, and let replicas share a NATS by nats.url", o.DataDir)
	}
	o.Log = o.Log.With("part", "nats")
	if err := s.start(cfg, o, options); err != nil {
		s.Stop()
		return nil, fmt.Errorf("starting the embedded NATS: %w", err)
	}
	return s, nil
}

func (s *Server) start(cfg Config, o Options, options *server.Options) (err error) {
	if err := clearUnfinished(options.StoreDir, o.Log); err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	var owners []string
	servers, copies := 1, 1
	if cfg.Cluster != nil {
		servers, copies = len(cfg.Cluster.Peers), 3
	} else if owners, err = moveFolders(options.StoreDir, o.Log); err != nil {
		return err
	}
	door := newDoorkeeper(o)
	options.CustomClientAuthentication = door
	quotas := &quotas{storeDir: options.StoreDir, memory: int64(cmp.Or(cfg.Memory, limits.GiB)), copies: int64(copies), accounts: map[string]*server.Account{}}
	if s.nats, err = newServer(options, quotas.copies*quotas.memory); err != nil {
		return err
	}
	w := &warden{door: door, quotas: quotas}
	quotas.nats, door.nats, door.enrol = s.nats, s.nats, w.enrol
	if err := s.launch(o.Log); err != nil {
		return err
	}
	if w.bus, err = Open(context.Background(), Config{Replicas: copies}, Options{Identity: mtls.NATS, Log: o.Log, Now: o.Now, FailFast: true, local: s.nats}); err != nil {
		return err
	}
	s.warden = w
	move := &clusterMove{bus: w.bus, door: door, name: options.ServerName, servers: servers, storeDir: options.StoreDir}
	if err := move.answerRollCalls(); err != nil {
		return err
	}
	w.bus.background(func(ctx context.Context) { w.run(ctx, move, owners) })
	for cfg.Cluster == nil && w.unready() != nil {
		if cause := w.trouble.Load(); cause != nil {
			return *cause
		}
		time.Sleep(time.Millisecond)
	}
	return nil
}

func (s *Server) launch(to *slog.Logger) error {
	log := &serverLog{log: to}
	s.nats.SetLogger(log, false, false)
	s.nats.Start()
	for log.failure() == nil && !s.nats.ReadyForConnections(time.Millisecond) {
		time.Sleep(time.Millisecond)
	}
	return log.failure()
}

func serverOptions(cfg Config, o Options) (options *server.Options, err error) {
	if o.DataDir == "" {
		return nil, errors.New("data_dir is needed for the embedded NATS; set it, or set nats.url")
	}
	options = &server.Options{
		ServerName:         "ecl-" + token(o.Identity),
		DontListen:         cfg.Listen == "",
		NoSigs:             true,
		MaxPayload:         MaxPayload,
		JetStream:          true,
		JetStreamMaxMemory: unlimited,
		JetStreamMaxStore:  unlimited,
		StoreDir:           filepath.Join(o.DataDir, "nats"),
		SyncAlways:         true,
	}
	if cfg.Listen == "" {
		return options, nil
	}
	if o.Credentials == nil {
		return nil, errors.New(`nats.listen needs the "internal" section, because other services connect by mutual TLS`)
	}
	if options.Host, options.Port, err = splitAddress(cfg.Listen); err != nil {
		return nil, fmt.Errorf("nats.listen: %w", err)
	}
	options.Port = cmp.Or(options.Port, server.RANDOM_PORT)
	options.TLSConfig, options.TLSTimeout, options.AuthTimeout = o.Credentials.Server(), handshakeSeconds, handshakeSeconds
	if cfg.Cluster != nil {
		err = join(options, *cfg.Cluster, o.Credentials)
	}
	return options, err
}

func join(options *server.Options, cluster Cluster, creds *mtls.Credentials) (err error) {
	if options.ServerName = cluster.Server; cluster.Server == "" {
		if options.ServerName, err = os.Hostname(); err != nil {
			return fmt.Errorf("set nats.cluster.server: %w", err)
		}
	}
	options.Cluster = server.ClusterOpts{
		Name:         "ecl",
		TLSConfig:    creds.Among(mtls.NATS),
		TLSTimeout:   handshakeSeconds,
		AuthTimeout:  handshakeSeconds,
		NoAdvertise:  true, // a pod's address does not last, so clients keep to the names that they were given
		PingInterval: 2 * time.Second,
		MaxPingsOut:  4,
	}
	for _, peer := range cluster.Peers {
		options.Routes = append(options.Routes, &url.URL{Scheme: "nats", Host: peer})
	}
	options.LameDuckGracePeriod, options.LameDuckDuration = time.Second, 2*time.Second
	options.Cluster.Host, options.Cluster.Port, err = splitAddress(cluster.Listen)
	return err
}

// URL returns the address at which the server listens, or "".
func (s *Server) URL() string {
	if s.nats.Addr() == nil {
		return ""
	}
	return "tls://" + s.nats.Addr().String()
}

// Healthy says why the server is not in touch with its cluster, or not up to date with every stream.
func (s *Server) Healthy() error {
	if status := s.nats.Healthz(&server.HealthzOptions{}); !strings.EqualFold(status.Status, "ok") {
		return errors.New(status.Error)
	}
	return s.warden.unready()
}

// HasAccounts reports whether each service has its own account, as it does unless an upgrade of the
// cluster is unfinished.
func (s *Server) HasAccounts() bool { return s.warden.door.state() == apart }

// Stop ends the server. One of a cluster first hands its work to the others.
func (s *Server) Stop() {
	if s.warden != nil {
		s.warden.bus.Close()
	}
	if s.nats != nil {
		if s.nats.NumRoutes() > 0 {
			s.nats.LameDuckShutdown()
		}
		s.nats.Shutdown()
		s.nats.WaitForShutdown()
	}
	_ = s.lock.Unlock() // the lock ends with the process in any case
}

// serverLog passes on what the server says, and keeps the first failure.
type serverLog struct {
	log *slog.Logger

	mu    sync.Mutex
	fatal error
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}

func (l *serverLog) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.fatal == nil {
		l.fatal = fmt.Errorf(format, args...)
	}
}

func (l *serverLog) Errorf(format string, args ...any) { l.log.Error(fmt.Sprintf(format, args...)) }
func (l *serverLog) Warnf(format string, args ...any)  { l.log.Warn(fmt.Sprintf(format, args...)) }
func (*serverLog) Noticef(string, ...any)              {}
func (*serverLog) Debugf(string, ...any)               {}
func (*serverLog) Tracef(string, ...any)               {}
