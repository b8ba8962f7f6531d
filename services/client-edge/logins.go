package clientedge

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/protocol/issuance"
)

// idleLimit is how long a replica keeps an unused session in the clear. The next request opens it again.
const idleLimit = 30 * time.Minute

// logins maps tokens to sessions, at any replica.
type logins struct {
	connector *connectorcore.Connector
	bucket    *bus.Bucket[[]byte]
	announce  func(id string) error // tells every replica of a logout
	log       *slog.Logger
	now       func() time.Time

	mu   sync.Mutex
	open map[string]*openLogin // by locker
}

type openLogin struct {
	session *connectorcore.Session
	used    time.Time
}

func openLogins(ctx context.Context, rt *daemon.Runtime, connector *connectorcore.Connector) (*logins, error) {
	bucket, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Logins)
	if err != nil {
		return nil, err
	}
	subject := rt.Bus.PeerSubject("logout")
	l := &logins{
		connector: connector, bucket: bucket, log: rt.Log, now: rt.Now, open: map[string]*openLogin{},
		announce: func(id string) error { return rt.Bus.Conn().Publish(subject, []byte(id)) },
	}
	// Each replica has security contexts of its own to end.
	if _, err := rt.Bus.Conn().Subscribe(subject, func(m *nats.Msg) { go l.close(ctx, string(m.Data)) }); err != nil {
		return nil, err
	}
	rt.Go(l.sweep)
	return l, nil
}

func (l *logins) login(ctx context.Context, credentials issuance.Credentials) (string, *connectorcore.Session, error) {
	token := newToken()
	locker, err := l.locker(token)
	if err != nil {
		return "", nil, err
	}
	session, err := l.connector.Login(ctx, credentials, locker)
	if err != nil {
		return "", nil, err
	}
	exported, err := session.Export()
	if err != nil {
		return "", nil, err
	}
	if err := locker.fill(ctx, exported); err != nil {
		return "", nil, err
	}
	return token, l.keep(locker.id(), session), nil
}

// session returns the token's session, or for no token an anonymous one. It asks the bucket every
// time, so that a logout holds at once at a replica that missed its announcement.
func (l *logins) session(ctx context.Context, token string) (*connectorcore.Session, error) {
	if token == "" {
		return l.connector.Anonymous(), nil
	}
	locker, err := l.locker(token)
	if err != nil {
		return nil, err
	}
	exported, err := locker.open(ctx)
	if err != nil {
		return nil, err
	}
	if session := l.keep(locker.id(), nil); session != nil {
		return session, nil
	}
	session, err := l.connector.Resume(exported, locker)
	if err != nil {
		return nil, err
	}
	return l.keep(locker.id(), session), nil
}

// keep returns the open session with the id. If there is none, it keeps and returns the given one, which may be nil.
func (l *logins) keep(id string, session *connectorcore.Session) *connectorcore.Session {
	l.mu.Lock()
	defer l.mu.Unlock()
	if open, ok := l.open[id]; ok {
		open.used = l.now()
		return open.session
	}
	if session != nil {
		l.open[id] = &openLogin{session, l.now()}
	}
	return session
}

// logout succeeds once the token is dead. A ca that is away cannot keep a user logged in.
func (l *logins) logout(ctx context.Context, token string) error {
	session, err := l.session(ctx, token)
	if token == "" || fault.Is(err, fault.NeedsCredentials) {
		return nil
	}
	if err != nil {
		return err
	}
	locker, err := l.locker(token)
	if err != nil {
		return err
	}
	ended := session.Logout(ctx)
	l.close(ctx, locker.id())
	if err := locker.empty(ctx); err != nil {
		return err
	}
	if err := errors.Join(ended, l.announce(locker.id())); err != nil {
		l.log.WarnContext(ctx, "a login's keys are gone, but not everyone was told", "error", err)
	}
	return nil
}

func (l *logins) close(ctx context.Context, id string) {
	l.mu.Lock()
	open := l.open[id]
	delete(l.open, id)
	l.mu.Unlock()
	if open != nil {
		open.session.Close(ctx)
	}
}

func (l *logins) sweep(ctx context.Context) error {
	for tick := time.Tick(time.Minute); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
		l.mu.Lock()
		for id, open := range l.open {
			// Its contexts have expired by now, and a long transfer may still be using it.
			if l.now().Sub(open.used) > idleLimit {
				delete(l.open, id)
			}
		}
		l.mu.Unlock()
	}
}

func (l *logins) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.open)
}
