package bus

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"

	"ecl.example/ecl/internal/mtls"
)

// MaxPayload is the size of the largest message, which an external NATS must also allow.
const MaxPayload = 8 << 20

// embedded is a NATS server inside this process.
type embedded struct {
	*server.Server
	lock *flock.Flock
}

func startEmbedded(listen string, o Options) (*embedded, error) {
	if o.DataDir == "" {
		return nil, errors.New("data_dir is needed for the embedded NATS; set it, or set nats.url")
	}
	options, err := serverOptions(listen, o)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(options.StoreDir, 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	e := &embedded{lock: flock.New(filepath.Join(options.StoreDir, "lock"))}
	if locked, err := e.lock.TryLock(); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	} else if !locked {
		return nil, fmt.Errorf("another service is using %s; give each its own data_dir, and let replicas share a NATS by nats.url", o.DataDir)
	}
	if e.Server, err = server.NewServer(options); err != nil {
		return nil, errors.Join(err, e.lock.Unlock())
	}
	log := &serverLog{log: o.Log.With("part", "nats")}
	e.SetLogger(log, false, false)
	e.Start()
	for log.failure() == nil && !e.ReadyForConnections(time.Millisecond) {
		time.Sleep(time.Millisecond)
	}
	if err := log.failure(); err != nil {
		e.stop()
		return nil, fmt.Errorf("starting the embedded NATS: %w", err)
	}
	return e, nil
}

func serverOptions(listen string, o Options) (*server.Options, error) {
	options := &server.Options{
		ServerName:         "ecl-" + token(o.Identity),
		DontListen:         listen == "",
		NoSigs:             true,
		MaxPayload:         MaxPayload,
		JetStream:          true,
		JetStreamMaxMemory: 1 << 30,
		JetStreamMaxStore:  -1,
		StoreDir:           filepath.Join(o.DataDir, "nats"),
		SyncAlways:         true,

		CustomClientAuthentication: doorkeeper{host: o.Identity},
	}
	if listen == "" {
		return options, nil
	}
	if o.Credentials == nil {
		return nil, errors.New(`nats.listen needs the "internal" section, because other services connect by mutual TLS`)
	}
	host, port, err := net.SplitHostPort(listen)
	if err == nil {
		options.Port, err = strconv.Atoi(port)
	}
	if err != nil {
		return nil, fmt.Errorf("nats.listen: %w", err)
	}
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	options.Host, options.TLSConfig, options.TLSTimeout, options.AuthTimeout = host, o.Credentials.Server(), 10, 10
	return options, nil
}

func (e *embedded) stop() {
	e.Shutdown()
	e.WaitForShutdown()
	_ = e.lock.Unlock() // the lock ends with the process in any case
}

// doorkeeper makes each client the user that its certificate names.
type doorkeeper struct{ host string }

func (d doorkeeper) Check(client server.ClientAuthentication) bool {
	identity := mtls.Peer(client.GetTLSConnectionState())
	if address := client.RemoteAddress(); address != nil && address.Network() == "pipe" {
		identity = d.host
		if identity == mtls.NATS {
			identity = mtls.Admin // the process exists only to host NATS
		}
	}
	p, ok := PermissionsOf(identity)
	if ok {
		client.RegisterUser(&server.User{Username: identity, Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: p.Publish},
			Subscribe: &server.SubjectPermission{Allow: p.Subscribe},
		}})
	}
	return ok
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
