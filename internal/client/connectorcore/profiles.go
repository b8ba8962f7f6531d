package connectorcore

import (
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	cncSlot = "cnc"
	// ownCertificateLife is that of the self-signed certificate of the username profile.
	ownCertificateLife = 8 * time.Hour
)

// pass is what a session shows to one provider.
type pass struct {
	security.Credentials
	assertion *issuance.Assertion // under the federated profile
}

func (s *Session) pass(ctx context.Context, d *eclv1.ProviderDescription, chosen choice) (pass, error) {
	switch d.GetProfile() {
	case eclv1.Profile_PROFILE_USERNAME:
		return s.usernamePass(ctx, d, chosen)
	case eclv1.Profile_PROFILE_FEDERATED:
		return s.federatedPass(ctx, d, chosen)
	default:
		return pass{}, nil
	}
}

func (s *Session) usernamePass(ctx context.Context, d *eclv1.ProviderDescription, chosen choice) (pass, error) {
	if err := s.requireLogin("to use an account at this provider"); err != nil {
		return pass{}, err
	}
	if chosen.Username == "" {
		return pass{}, needsAccount(d, "it needs an account")
	}
	p := pass{Credentials: security.Credentials{Username: chosen.Username, Password: chosen.Password}}
	if !d.GetProtection().GetSigned() && !d.GetProtection().GetEncrypted() {
		return p, nil
	}
	// Never the CNC's key: this provider knows the user's name, and could tell the federated ones.
	own, err := s.obtain(ctx, s.slot("own", d), "", func(context.Context) (*credential, error) {
		key, err := s.keys.Take()
		if err != nil {
			return nil, err
		}
		identity, err := pki.SelfSigned("ECL client", key, pki.ValidFor(s.now(), ownCertificateLife))
		if err != nil {
			return nil, err
		}
		return s.certified(identity), nil
	})
	if err != nil {
		return pass{}, err
	}
	p.Identity = own.identity
	return p, nil
}

func needsAccount(d *eclv1.ProviderDescription, why string) error {
	f := fault.New(fault.NeedsCredentials, "%s; give your user name and password there", why)
	if outbound.IsWebAddress(d.GetSignupUrl()) {
		f.SignupURL = d.GetSignupUrl()
		f.Message += ", or register at " + f.SignupURL
	}
	return f
}

func (s *Session) federatedPass(ctx context.Context, d *eclv1.ProviderDescription, chosen choice) (pass, error) {
	if err := s.requireLogin("at your institution to use this provider"); err != nil {
		return pass{}, err
	}
	holder, err := s.cncFor(ctx, d)
	if err != nil {
		return pass{}, err
	}
	assertion, err := s.assertion(ctx, holder, d, chosen)
	if err != nil {
		return pass{}, err
	}
	return pass{security.Credentials{Identity: holder, Assertion: assertion.XML}, assertion}, nil
}

func (s *Session) assertion(ctx context.Context, holder pki.Identity, d *eclv1.ProviderDescription, chosen choice) (*issuance.Assertion, error) {
	request := issuance.AssertionRequest{Provider: d.GetId(), Required: d.GetRequiredAttributes(), Consented: chosen.Consent}
	basis := fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s %q %q", holder.Certificate.SerialNumber, request.Required, request.Consented)))
	asserted, err := s.obtain(ctx, "assertion "+d.GetId(), basis, func(ctx context.Context) (*credential, error) {
		assertion, err := s.authority.Assert(ctx, holder, request)
		if err != nil {
			return nil, s.fromHome(ctx, holder, err)
		}
		return s.lasting(credential{assertion: assertion}, assertion.Expires), nil
	})
	if err != nil {
		return nil, err
	}
	return asserted.assertion, nil
}

// cncFor returns the CNC to show a provider: the login's, or in unlinkable mode one of its own.
func (s *Session) cncFor(ctx context.Context, d *eclv1.ProviderDescription) (pki.Identity, error) {
	cnc, err := s.loginCNC(ctx)
	if err == nil && s.unlinkable {
		login := cnc.identity
		cnc, err = s.obtain(ctx, s.slot(cncSlot, d), "", func(ctx context.Context) (*credential, error) {
			return s.renew(ctx, login, true)
		})
	}
	if err != nil {
		return pki.Identity{}, err
	}
	return cnc.identity, nil
}

// loginCNC fails once the login has expired, been revoked or been ended.
func (s *Session) loginCNC(ctx context.Context) (*credential, error) {
	cnc, err := s.obtain(ctx, cncSlot, "", func(ctx context.Context) (*credential, error) {
		old := s.holding(cncSlot)
		if !old.serves("", s.now()) {
			return nil, errLoginEnded()
		}
		return s.renew(ctx, old.identity, false)
	})
	if err != nil {
		return nil, err
	}
	if _, err := s.catalogue.trust.Verify(cnc.identity.Certificate, pki.CNC, s.now()); err != nil {
		if f := fault.From(err); f.Code == fault.InvalidToken {
			return nil, fault.New(fault.NeedsCredentials, "the login is no longer accepted (%s); log in again", f.Message)
		}
		return nil, err
	}
	return cnc, nil
}

// renew takes a new key each time: the same key would link the new handle to the old.
func (s *Session) renew(ctx context.Context, holder pki.Identity, unlinkable bool) (*credential, error) {
	key, err := s.keys.Take()
	if err != nil {
		return nil, err
	}
	certificate, err := s.authority.Renew(ctx, holder, key, unlinkable)
	if err != nil {
		return nil, s.fromHome(ctx, holder, err)
	}
	return s.certified(pki.Identity{Certificate: certificate, Key: key}), nil
}

// slot names a key that all providers see, or in unlinkable mode only one.
func (s *Session) slot(kind string, d *eclv1.ProviderDescription) string {
	if s.unlinkable {
		return kind + " " + d.GetId()
	}
	return kind
}

// fromHome keeps a fault of the user's own ca or laa from being read as the provider's. If they
// no longer accept the holder, the session ends, with whatever credentials it still has.
func (s *Session) fromHome(ctx context.Context, holder pki.Identity, err error) error {
	f := fault.From(err)
	if f.Code != fault.InvalidToken {
		return fault.Wrap(err, fault.Unavailable, "your institution could not vouch for you: %s", f.Message)
	}
	// A CNC that has merely expired, by their clock, says nothing of its login.
	if s.now().Add(trust.ClockSkew).Before(holder.Certificate.NotAfter) {
		s.Close(ctx)
	}
	return errLoginEnded()
}
