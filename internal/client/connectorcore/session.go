package connectorcore

import (
	"context"
	"crypto"
	"crypto/x509"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
)

// farewellLimit is how long a logout waits for providers to end their security contexts.
const farewellLimit = time.Second

// Session is one person's use of the connector, or nobody's. It is safe for concurrent use.
type Session struct {
	*Connector
	user   string    // empty if anonymous
	secret []byte    // the same at each of the user's logins
	vault  *seal.Key // from secret
	named  *x509.Certificate
	shared Shared

	mu            sync.Mutex
	held          map[string]*credential            // by slot; nil after a logout
	conversations map[string]*security.Conversation // by provider
	issuing       singleflight.Group
}

// Shared passes a login's credentials between the replicas of a client-edge, so that each is
// obtained once and survives the replica that obtained it. Values hold private keys, so an
// implementation seals them. It may lose them: they are then obtained again.
type Shared interface {
	Load(ctx context.Context, name string) []byte
	Save(ctx context.Context, name string, value []byte)
}

type exportedLogin struct {
	User   string           `json:"user"`
	Secret []byte           `json:"secret"`
	CNC    storedCredential `json:"cnc"`
}

// Anonymous returns a session that can use only providers of the anonymous profile.
func (c *Connector) Anonymous() *Session { return &Session{Connector: c} }

// Login has the ca certify a new key. shared may be nil.
func (c *Connector) Login(ctx context.Context, credentials issuance.Credentials, shared Shared) (*Session, error) {
	return c.login(ctx, credentials, c.keys.Take, shared)
}

// LoginWithKey is Login for a key that the caller already has.
func (c *Connector) LoginWithKey(ctx context.Context, credentials issuance.Credentials, key crypto.Signer, shared Shared) (*Session, error) {
	return c.login(ctx, credentials, func() (crypto.Signer, error) { return key, nil }, shared)
}

func (c *Connector) login(ctx context.Context, credentials issuance.Credentials, newKey func() (crypto.Signer, error), shared Shared) (*Session, error) {
	if c.authority == nil {
		return nil, fault.New(fault.Unsupported, "nobody can log in here: the configuration names no ca and laa")
	}
	grant, err := c.authority.LoginWithNewKey(ctx, credentials, newKey)
	if err != nil {
		return nil, err
	}
	cnc := c.certified(pki.Identity{Certificate: grant.Certificate, Key: grant.Key})
	session, err := c.newSession(grant.User, grant.Secret, cnc, shared)
	if err != nil {
		return nil, err
	}
	session.named = grant.Named
	return session, nil
}

// Resume continues a login that another replica exported.
func (c *Connector) Resume(exported []byte, shared Shared) (*Session, error) {
	login, err := decode[exportedLogin]("login", exported)
	if err != nil {
		return nil, err
	}
	cnc, err := login.CNC.credential()
	if err != nil {
		return nil, fmt.Errorf("reading the stored login: %w", err)
	}
	return c.newSession(login.User, login.Secret, cnc, shared)
}

func (c *Connector) newSession(user string, secret []byte, cnc *credential, shared Shared) (*Session, error) {
	vault, err := seal.NewKey(secret, "choices")
	if err != nil {
		return nil, fmt.Errorf("using the user's secret from the ca: %w", err)
	}
	return &Session{
		Connector: c, user: user, secret: secret, vault: vault, shared: shared,
		held: map[string]*credential{cncSlot: cnc}, conversations: map[string]*security.Conversation{},
	}, nil
}

// Export returns what Resume needs. It holds the private key, so it must be sealed.
func (s *Session) Export() ([]byte, error) {
	cnc, err := s.holding(cncSlot).stored()
	if err != nil {
		return nil, err
	}
	return encode(exportedLogin{User: s.user, Secret: s.secret, CNC: cnc})
}

// User returns the user's name as the directory spells it, or "" if the session is anonymous.
func (s *Session) User() string { return s.user }

// Named returns the certificate for the credentials' NamedKey, or nil. No provider is shown it.
func (s *Session) Named() *x509.Certificate { return s.named }

// Expires returns when the login's CNC does. Use of the session shortly before then renews it.
func (s *Session) Expires() time.Time {
	if cnc := s.holding(cncSlot); cnc != nil {
		return cnc.expires
	}
	return time.Time{}
}

// Logout ends the login at the ca, and forgets its keys and assertions whatever the ca says.
func (s *Session) Logout(ctx context.Context) error {
	cnc := s.holding(cncSlot)
	if cnc == nil {
		return nil
	}
	s.Close(ctx)
	if err := s.authority.Logout(ctx, cnc.identity); !fault.Is(err, fault.InvalidToken) {
		return err
	}
	return nil // the ca had ended it already
}

// Close forgets the session's keys and assertions, and ends its security contexts. The login goes
// on wherever else it is held.
func (s *Session) Close(ctx context.Context) {
	s.mu.Lock()
	conversations := s.conversations
	s.held, s.conversations = nil, nil
	s.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, farewellLimit)
	defer cancel()
	var group sync.WaitGroup
	for id, conversation := range conversations {
		// A provider that misses this keeps a context whose secret we no longer have.
		group.Go(func() { _ = s.exchange.End(ctx, s.catalogue.describe(id), conversation) })
	}
	group.Wait()
}

// conversation returns nil for a session that is anonymous or closed.
func (s *Session) conversation(id string) *security.Conversation {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conversations != nil && s.conversations[id] == nil {
		s.conversations[id] = &security.Conversation{}
	}
	return s.conversations[id]
}

func (s *Session) requireLogin(why string) error {
	if s.user == "" {
		return fault.New(fault.NeedsCredentials, "log in %s", why)
	}
	return nil
}

func errLoginEnded() error {
	return fault.New(fault.NeedsCredentials, "the login has ended; log in again")
}
