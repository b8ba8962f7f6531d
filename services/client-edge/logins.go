package clientedge

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/protocol/issuance"
)

const (
	// A user's roll is written whole at each login.
	defaultLoginsPerUser, maxLoginsPerUser = 100, 10_000
	// credentialLife is how long replicas share a credential that could be obtained again.
	credentialLife = 2 * time.Hour
)

// logins maps tokens to sessions, at any replica.
type logins struct {
	connector   *connectorcore.Connector
	bucket      *bus.Bucket[[]byte]
	credentials *bus.Shared[[]byte] // the same bucket
	perUser     int                 // zero if users have no shares
	open        *opened
	announce    func(id string) error // tells every replica that a login has ended
	note        func(audit.Event)
	log         *slog.Logger
}

func openLogins(ctx context.Context, rt *daemon.Runtime, connector *connectorcore.Connector, cfg Config) (*logins, error) {
	bucket, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Logins)
	if err != nil {
		return nil, err
	}
	subject := rt.Bus.PeerSubject("logout")
	l := &logins{
		connector: connector, bucket: bucket, credentials: bucket.Shared(credentialLife), note: rt.Audit.Note, log: rt.Log,
		perUser: cmp.Or(cfg.LoginsPerUser, defaultLoginsPerUser), open: newOpened(openBytes, openBytesPerUser, rt.Now),
		announce: func(id string) error { return rt.Bus.Conn().Publish(subject, []byte(id)) },
	}
	if cfg.Throttle.Off {
		l.perUser, l.open.mostForEachUser = 0, openBytes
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
	// A client that hangs up must not leave a login that is on no roll.
	ctx = context.WithoutCancel(ctx)
	if err := locker.fill(ctx, exported); err != nil {
		return "", nil, err
	}
	if err := l.makeRoom(ctx, session, locker.id()); err != nil {
		return "", nil, errors.Join(err, l.empty(ctx, locker.id()))
	}
	return token, l.keep(locker, session), nil
}

// makeRoom ends the user's oldest logins if the new one is too many. Their keys are then gone, so the
// ca is not told, and its CRL does not grow.
func (l *logins) makeRoom(ctx context.Context, session *connectorcore.Session, id string) error {
	displaced, err := l.enrol(ctx, session, id)
	if err != nil {
		return err
	}
	for _, old := range displaced {
		if _, _, err := l.bucket.Get(ctx, old); errors.Is(err, bus.ErrNotFound) {
			continue // it has expired, and a roll outlasts its logins for as long as new ones come
		}
		if err := errors.Join(l.empty(ctx, old), l.announce(old)); err != nil {
			return err
		}
		l.note(audit.Event{Action: audit.Logout, User: session.User(), Details: map[string]string{"reason": "limit logins_per_user"}})
	}
	return nil
}

// keep opens a session that no request has used yet, unless another has been opened for the locker.
func (l *logins) keep(locker *locker, session *connectorcore.Session) *connectorcore.Session {
	locker.user = session.User()
	return l.open.keep(locker.id(), locker.user, session)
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
	if session := l.open.get(locker.id()); session != nil {
		return session, nil
	}
	session, err := l.connector.Resume(exported, locker)
	if err != nil {
		return nil, err
	}
	return l.keep(locker, session), nil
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
	if err := l.empty(ctx, locker.id()); err != nil {
		return err
	}
	if err := errors.Join(ended, l.announce(locker.id()), l.strikeOff(ctx, session, locker.id())); err != nil {
		l.log.WarnContext(ctx, "a login's keys are gone, but not everyone was told", "error", err)
	}
	return nil
}

func (l *logins) close(ctx context.Context, id string) {
	if session := l.open.remove(id); session != nil {
		session.Close(ctx)
	}
}

func (l *logins) sweep(ctx context.Context) error {
	for tick := time.Tick(time.Minute); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
			l.open.sweep()
		}
	}
}

func (l *logins) count() int { return l.open.count() }
