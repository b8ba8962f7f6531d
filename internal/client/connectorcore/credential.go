package connectorcore

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol/issuance"
)

const (
	// renewalMargin is the most by which a credential is renewed before it expires.
	renewalMargin = 30 * time.Minute
	// renewalRetry is the least time between two attempts to renew one.
	renewalRetry = time.Minute
	// issueLimit bounds the work of getting one.
	issueLimit = 30 * time.Second
)

// credential is a certificate with its key, or an assertion. It is replaced, never changed.
type credential struct {
	identity  pki.Identity
	assertion *issuance.Assertion
	// basis is what the credential was issued from. When that changes, it is no longer used.
	basis            string
	renewAt, expires time.Time
}

func (c *Connector) certified(identity pki.Identity) *credential {
	return c.lasting(credential{identity: identity}, identity.Certificate.NotAfter)
}

func (c *Connector) lasting(cred credential, expires time.Time) *credential {
	now := c.now()
	life := expires.Sub(now)
	cred.expires = expires
	cred.renewAt = now.Add(max(life-min(life/4, renewalMargin), renewalRetry))
	return &cred
}

func (c *credential) serves(basis string, now time.Time) bool {
	return c != nil && c.basis == basis && now.Before(c.expires)
}

// obtain returns the credential in a slot, and calls issue when there is none that serves. One
// that is due is renewed in the background, so a ca or laa that is away delays no search.
func (s *Session) obtain(ctx context.Context, slot, basis string, issue func(context.Context) (*credential, error)) (*credential, error) {
	fetch := func(ctx context.Context) (*credential, error) {
		// A shared credential that is newer than ours spares the issue.
		if shared := s.loadShared(ctx, slot); shared.serves(basis, s.now()) {
			if own := s.holding(slot); !own.serves(basis, s.now()) || shared.expires.After(own.expires) {
				return shared, s.hold(slot, shared)
			}
		}
		issued, err := issue(ctx)
		if err != nil {
			return nil, err
		}
		issued.basis = basis
		if err := s.hold(slot, issued); err != nil {
			return nil, err
		}
		s.saveShared(ctx, slot, issued)
		return issued, nil
	}

	now := s.now()
	held := s.holding(slot)
	if !held.serves(basis, now) {
		return together(ctx, &s.issuing, slot+" "+basis, issueLimit, fetch)
	}
	if now.After(held.renewAt) {
		s.postpone(slot, held, now.Add(renewalRetry))
		begin(ctx, &s.issuing, slot+" "+basis, issueLimit, fetch)
	}
	return held, nil
}

func (s *Session) holding(slot string) *credential {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.held[slot]
}

func (s *Session) hold(slot string, c *credential) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held == nil {
		return errLoginEnded()
	}
	s.held[slot] = c
	return nil
}

func (s *Session) postpone(slot string, c *credential, renewAt time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held[slot] == c {
		later := *c
		later.renewAt = renewAt
		s.held[slot] = &later
	}
}

func (s *Session) loadShared(ctx context.Context, slot string) *credential {
	if s.shared == nil {
		return nil
	}
	data := s.shared.Load(ctx, slot)
	if data == nil {
		return nil
	}
	stored, err := decode[storedCredential]("credential", data)
	var c *credential
	if err == nil {
		c, err = stored.credential()
	}
	if err != nil {
		s.log.WarnContext(ctx, "a credential from another replica is not used", "error", err)
	}
	return c
}

func (s *Session) saveShared(ctx context.Context, slot string, c *credential) {
	if s.shared == nil {
		return
	}
	stored, err := c.stored()
	var data []byte
	if err == nil {
		data, err = encode(stored)
	}
	if err != nil {
		s.log.WarnContext(ctx, "a credential is not shared with other replicas", "error", err)
		return
	}
	s.shared.Save(ctx, slot, data)
}

type storedCredential struct {
	Key         []byte              `json:"key,omitempty"`
	Certificate []byte              `json:"certificate,omitempty"`
	Assertion   *issuance.Assertion `json:"assertion,omitempty"`
	Basis       string              `json:"basis,omitempty"`
	RenewAt     time.Time           `json:"renew_at"`
	Expires     time.Time           `json:"expires"`
}

func (c *credential) stored() (storedCredential, error) {
	if c == nil {
		return storedCredential{}, errLoginEnded()
	}
	s := storedCredential{Assertion: c.assertion, Basis: c.basis, RenewAt: c.renewAt, Expires: c.expires}
	if c.assertion != nil {
		return s, nil
	}
	var err error
	s.Certificate = c.identity.Certificate.Raw
	s.Key, err = x509.MarshalPKCS8PrivateKey(c.identity.Key)
	return s, err
}

func (s storedCredential) credential() (*credential, error) {
	c := &credential{assertion: s.Assertion, basis: s.Basis, renewAt: s.RenewAt, expires: s.Expires}
	if s.Assertion != nil {
		return c, nil
	}
	certificate, err := x509.ParseCertificate(s.Certificate)
	if err != nil {
		return nil, err
	}
	key, err := x509.ParsePKCS8PrivateKey(s.Key)
	if err != nil {
		return nil, err
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, errors.New("the key cannot sign")
	}
	c.identity = pki.Identity{Certificate: certificate, Key: signer}
	return c, nil
}
