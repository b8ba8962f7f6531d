// Package kerberos makes and checks the token with which a Kerberos user logs in at the ca.
//
// The token is a bare AP-REQ (RFC 4120 section 5.5.1). It travels only inside TLS, which is what
// authenticates the ca, so there is no AP-REP.
package kerberos

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/credentials"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	"ecl.example/ecl/internal/base/fault"
)

// Token returns a token for the ca's principal, such as "ecl/ca.north.example", from the credential
// cache that kinit made. It heeds KRB5CCNAME and KRB5_CONFIG as MIT's tools do.
func Token(principal string, getenv func(string) string) (token []byte, err error) {
	defer survive(&err)
	path := cmp.Or(getenv("KRB5CCNAME"), fmt.Sprintf("/tmp/krb5cc_%d", os.Getuid()))
	path = strings.TrimPrefix(path, "FILE:")
	cache, err := credentials.LoadCCache(path)
	if err != nil {
		return nil, fmt.Errorf("no Kerberos tickets; run kinit, with KRB5CCNAME naming a FILE: cache: %w", err)
	}
	settings, err := config.Load(cmp.Or(getenv("KRB5_CONFIG"), "/etc/krb5.conf"))
	if _, harmless := errors.AsType[config.UnsupportedDirective](err); err != nil && !harmless {
		return nil, fmt.Errorf("reading the Kerberos configuration: %w", err)
	}
	user, err := client.NewFromCCache(cache, settings)
	if err != nil {
		return nil, fmt.Errorf("%s is not usable; run kinit: %w", path, err)
	}
	service, _, _ := strings.Cut(principal, "@")
	ticket, key, err := user.GetServiceTicket(service)
	if err != nil {
		return nil, fmt.Errorf("getting a ticket for %s (if yours have expired, run kinit): %w", principal, err)
	}
	authenticator, err := types.NewAuthenticator(user.Credentials.Domain(), user.Credentials.CName())
	if err != nil {
		return nil, err
	}
	request, err := messages.NewAPReq(ticket, key, authenticator)
	if err != nil {
		return nil, err
	}
	return request.Marshal()
}

// maxToken is twice what Windows allows. A token is parsed before any key is used, at many times its size.
const maxToken = 128 << 10

// Acceptor checks tokens for one principal.
type Acceptor struct {
	keys      *keytab.Keytab
	principal types.PrincipalName
	realm     string
}

// NewAcceptor reads the keys of a principal, such as "ecl/ca.north.example@NORTH.EXAMPLE".
func NewAcceptor(keytabPath, principal string) (acceptor *Acceptor, err error) {
	defer survive(&err)
	acceptor = &Acceptor{}
	acceptor.principal, acceptor.realm = types.ParseSPNString(principal)
	if acceptor.keys, err = keytab.Load(keytabPath); err != nil {
		// The library's errors can quote the keys.
		if _, unreadable := errors.AsType[*os.PathError](err); !unreadable {
			err = fmt.Errorf("%s is not a keytab", keytabPath)
		}
		return nil, err
	}
	for _, entry := range acceptor.keys.Entries {
		if entry.Principal.String() == principal {
			return acceptor, nil
		}
	}
	return nil, fmt.Errorf("%s has no key for %s; \"klist -k\" lists those that it has", keytabPath, principal)
}

// Login is what a token proves.
type Login struct {
	User string
	// Nonce and Created are for the caller's replay check.
	Nonce   string
	Created time.Time
}

// Accept checks a token, bare or in GSS-API's framing. Only a plain user of the principal's own
// realm is accepted: alice/admin and alice@ELSEWHERE are not alice.
func (a *Acceptor) Accept(token []byte, skew time.Duration) (*Login, error) {
	if len(token) > maxToken {
		return nil, fault.New(fault.FailedAuthentication, "the Kerberos token is larger than %d bytes", maxToken)
	}
	request, err := a.verify(token, skew)
	if err != nil {
		return nil, fault.Wrap(err, fault.FailedAuthentication, "the Kerberos ticket is not accepted; run kinit again, and check the clock")
	}
	// The realm is the ticket's, because the client writes the authenticator's.
	ticket := request.Ticket.DecryptedEncPart
	if ticket.CRealm != a.realm || len(ticket.CName.NameString) != 1 {
		return nil, fault.New(fault.FailedAuthentication, "only a principal of the form name@%s can log in", a.realm)
	}
	return &Login{
		User: ticket.CName.NameString[0], Nonce: string(request.EncryptedAuthenticator.Cipher), Created: request.Authenticator.CTime,
	}, nil
}

func (a *Acceptor) verify(token []byte, skew time.Duration) (request messages.APReq, err error) {
	defer survive(&err)
	if framed := new(spnego.KRB5Token); framed.Unmarshal(token) == nil && framed.IsAPReq() {
		request = framed.APReq
	} else if err := request.Unmarshal(token); err != nil {
		return request, err
	}
	if ok, err := request.Verify(a.keys, skew, types.HostAddress{}, &a.principal); !ok {
		return request, cmp.Or(err, errors.New("the ticket is not valid"))
	}
	return request, nil
}

// survive turns a panic into an error: the library indexes past the end of truncated input.
func survive(err *error) {
	if recover() != nil {
		*err = errors.New("the Kerberos data is truncated or damaged")
	}
}
