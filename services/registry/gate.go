package registry

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
)

const tokenLife = 30 * time.Minute

// gate is UDDI's security API: it turns a credential into a token, and a token into a publisher.
type gate struct {
	url      string
	trust    *trust.Store
	users    directory.Directory // nil if there are no accounts
	accounts map[string]Account  // by folded name
	sessions *bus.Shared[session]
	replay   *bus.Replay
	logins   *throttle.Logins
	now      func() time.Time
}

// session is kept under the digest of its token. It has a user or a PNC.
type session struct {
	User    string    `json:"user,omitempty"`
	Stamp   string    `json:"stamp,omitempty"` // of the user's password
	PNC     []byte    `json:"pnc,omitempty"`
	Expires time.Time `json:"expires"`
}

func openGate(ctx context.Context, rt *daemon.Runtime, store *trust.Store, users directory.Directory, accounts []Account) (g *gate, err error) {
	g = &gate{url: rt.Addresses.URL, trust: store, users: users, accounts: map[string]Account{}, now: rt.Now}
	for _, a := range accounts {
		g.accounts[directory.Fold(a.User)] = a
	}
	sessions, err := bus.OpenBucket[session](ctx, rt.Bus, bus.Scratch)
	if err != nil {
		return nil, err
	}
	g.sessions = sessions.Shared(tokenLife)
	if g.replay, err = rt.Bus.OpenReplay(ctx); err != nil {
		return nil, err
	}
	g.logins, err = rt.Logins(ctx)
	return g, err
}

func sessionKey(token uddi.Token) string { return bus.Digest("uddi", string(token)) }

// login is get_authToken.
func (g *gate) login(ctx context.Context, login uddi.Login, from *soap.Request) (uddi.Token, error) {
	s := session{Expires: g.now().Add(tokenLife)}
	var err error
	if strings.HasPrefix(login.User, "urn:ecl:") || uddi.IsCredential(login.Credential) {
		s.PNC, err = g.checkCredential(ctx, login)
	} else {
		s.User, s.Stamp, err = g.checkPassword(ctx, login, from)
	}
	if err != nil {
		return "", uddi.UnknownUser.Wrap(err)
	}
	token := uddi.Token(rand.Text())
	return token, g.sessions.PutFor(ctx, sessionKey(token), s, holders(cmp.Or(s.User, login.User))...)
}

// holders are those at whose expense an account or a provider logs in. A member can certify any number
// of providers, so they have one share between them.
func holders(user string) []share.Holder {
	if member, _, err := pki.ParseProviderID(user); err == nil {
		return []share.Holder{share.One(keyHolder + member), share.One(user)}
	}
	return []share.Holder{share.One(account + user)}
}

func (g *gate) checkCredential(ctx context.Context, login uddi.Login) ([]byte, error) {
	if !uddi.IsCredential(login.Credential) {
		return nil, fault.New(fault.FailedAuthentication, "a provider has no password; its cred is signed with the key of its PNC")
	}
	credential, err := uddi.ParseCredential(login.Credential, g.verifyPNC)
	if err != nil {
		return nil, err
	}
	if id, _ := pki.ProviderOf(credential.Certificate); id != login.User {
		return nil, fault.New(fault.FailedAuthentication, "userID must be %s, which the PNC names", id)
	}
	if !strings.EqualFold(strings.TrimSuffix(credential.Registry, "/"), strings.TrimSuffix(g.url, "/")) {
		return nil, fault.New(fault.FailedAuthentication, "the credential is for the registry at %.200q; call this one as %s", credential.Registry, g.url)
	}
	if skew := g.now().Sub(credential.Created).Abs(); skew > trust.ClockSkew {
		return nil, fault.New(fault.MessageExpired, "the credential's time is %s from the registry's, and %s is allowed; check the clocks", skew.Round(time.Second), trust.ClockSkew)
	}
	return credential.Certificate.Raw, g.replay.Claim(ctx, bus.Digest(login.User, credential.Nonce), credential.Created, holders(login.User)...)
}

func (g *gate) verifyPNC(pnc *x509.Certificate) error {
	_, err := g.trust.Verify(pnc, pki.PNC, g.now())
	return err
}

func (g *gate) checkPassword(ctx context.Context, login uddi.Login, from *soap.Request) (id, stamp string, err error) {
	if g.users == nil {
		return "", "", fault.New(fault.FailedAuthentication, "this registry has no accounts; a provider proves itself with its PNC")
	}
	if !from.Confidential(g.url) {
		return "", "", fault.New(fault.WeakProtection, "this registry takes a password only over HTTPS or on loopback")
	}
	user, err := g.logins.Try(ctx, throttle.Attempt{Account: login.User, Address: from.RemoteAddr}, func() (*directory.User, error) {
		user, err := g.users.Authenticate(ctx, login.User, login.Credential)
		if err != nil {
			return nil, err
		}
		// Someone without an account is refused like a wrong password, or this would test passwords for all the directory.
		if _, listed := g.accounts[user.ID]; !listed {
			return nil, directory.WrongPassword()
		}
		return user, nil
	})
	if err != nil {
		return "", "", err
	}
	return user.ID, user.Stamp, nil
}

// publisher checks the PNC or the account again, so that revoking either ends its tokens.
func (g *gate) publisher(ctx context.Context, token uddi.Token) (publisher, error) {
	if token == "" {
		return publisher{}, uddi.AuthTokenRequired.New("this call needs authInfo from get_authToken")
	}
	s, _, err := g.sessions.Get(ctx, sessionKey(token))
	switch {
	case errors.Is(err, bus.ErrNotFound):
		return publisher{}, uddi.AuthTokenRequired.New("the authInfo is unknown or has ended; call get_authToken again")
	case err != nil:
		return publisher{}, err
	case g.now().After(s.Expires):
		return publisher{}, uddi.AuthTokenExpired.New("the authInfo has expired; call get_authToken again")
	case s.User != "":
		return g.accountOf(ctx, s)
	}
	pnc, err := x509.ParseCertificate(s.PNC)
	if err != nil {
		return publisher{}, err
	}
	if err := g.verifyPNC(pnc); err != nil {
		return publisher{}, uddi.AuthTokenExpired.Wrap(err)
	}
	id, _ := pki.ProviderOf(pnc)
	return publisher{name: keyHolder + id}, nil
}

func (g *gate) accountOf(ctx context.Context, s session) (publisher, error) {
	closed := uddi.AuthTokenExpired.New("the account has been closed, or its password changed; call get_authToken again")
	a, listed := g.accounts[s.User]
	if !listed {
		return publisher{}, closed
	}
	if user, err := g.users.Lookup(ctx, s.User); fault.Is(err, fault.NotFound) || err == nil && user.Stamp != s.Stamp {
		return publisher{}, closed
	} else if err != nil {
		return publisher{}, err
	}
	return publisher{name: account + s.User, members: a.Members}, nil
}

// logout is discard_authToken. It writes only for a token that exists, so strangers cannot fill the bucket.
func (g *gate) logout(ctx context.Context, token uddi.Token) error {
	if _, err := g.publisher(ctx, token); err != nil {
		return err
	}
	return g.sessions.Delete(ctx, sessionKey(token))
}
