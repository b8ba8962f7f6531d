package ca

import (
	"context"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
)

// kerberosSkew is the tolerance that Kerberos realms customarily have (RFC 4120 section 8.2).
const kerberosSkew = 5 * time.Minute

// person is a user whose identity has just been proved.
type person struct {
	*directory.User
	mechanism string
	// signedOn says that the attributes are an identity provider's, which may also limit the login.
	signedOn bool
	until    time.Time
}

// throttled runs a check of a password unless the attempt must wait.
func (c *certifier) throttled(ctx context.Context, attempt throttle.Attempt, check func() (*directory.User, error)) (*person, error) {
	user, err := c.failures.Try(ctx, attempt, check)
	if err != nil {
		return nil, err
	}
	return &person{User: user, mechanism: "password"}, nil
}

func (c *certifier) byPassword(ctx context.Context, attempt throttle.Attempt, password string) (*person, error) {
	if c.directory == nil {
		return nil, fault.New(fault.Unsupported, "this ca has no directory, and so takes no passwords")
	}
	return c.throttled(ctx, attempt, func() (*directory.User, error) { return c.directory.Authenticate(ctx, attempt.Account, password) })
}

// Tokens cannot be guessed, so the next two ways need no throttle but the one on requests.

func (c *certifier) byKerberos(ctx context.Context, token []byte) (*person, error) {
	if c.kerberos == nil {
		return nil, fault.New(fault.Unsupported, "this ca does not take Kerberos tickets; log in with a password")
	}
	proved, err := c.kerberos.Get().Accept(token, kerberosSkew)
	if err != nil {
		return nil, err
	}
	if err := c.spend(ctx, proved.User, "kerberos "+proved.Nonce, proved.Created.Add(kerberosSkew)); err != nil {
		return nil, err
	}
	user, err := c.directory.Lookup(ctx, proved.User)
	if fault.Is(err, fault.NotFound) {
		return nil, fault.New(fault.FailedAuthentication, "the ticket is good, but %s is not in the directory, or is disabled", proved.User)
	}
	return &person{User: user, mechanism: "kerberos"}, err
}

func (c *certifier) bySignOn(ctx context.Context, response []byte) (*person, error) {
	if c.signOn == nil {
		return nil, fault.New(fault.Unsupported, "this ca does not take an identity provider's sign-on; log in with a password")
	}
	who, claims, err := c.signOn.verify(response, c.now())
	if err != nil {
		return nil, err
	}
	return who, c.spend(ctx, who.ID, "saml "+claims.ID, claims.Expires)
}
