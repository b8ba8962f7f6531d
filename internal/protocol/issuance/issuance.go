// Package issuance is how a connector reaches its member's ca and laa: by gRPC inside a
// deployment, or by SOAP (WS-Trust and SAML AttributeQuery) from anywhere.
package issuance

import (
	"context"
	"crypto"
	"crypto/x509"
	"time"

	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Authority is what a connector needs from the ca and the laa. Keys are RSA or ECDSA, and only
// ever sign. A holder whose login has ended, for whatever reason, gets an InvalidToken fault.
type Authority interface {
	// Login certifies key as a CNC.
	Login(ctx context.Context, credentials Credentials, key crypto.Signer) (*Grant, error)
	// LoginWithNewKey is Login for a key that is costly to make. It calls newKey at most once, and
	// where the transport allows, only after the person has been admitted.
	LoginWithNewKey(ctx context.Context, credentials Credentials, newKey func() (crypto.Signer, error)) (*Grant, error)
	// Renew certifies key as another CNC of the holder's login, with a new handle. An unlinkable
	// one is for a single provider: it needs a key of its own, lasts one to two hours, and cannot
	// itself be renewed.
	Renew(ctx context.Context, holder pki.Identity, key crypto.Signer, unlinkable bool) (*x509.Certificate, error)
	// Logout ends the holder's login, and with it every CNC of that login.
	Logout(ctx context.Context, holder pki.Identity) error
	// Assert gets an assertion about the holder for one provider.
	Assert(ctx context.Context, holder pki.Identity, request AssertionRequest) (*Assertion, error)
}

// Grid is the step to which the times in an unlinkable CNC and its assertions are rounded.
const Grid = time.Hour

// Credentials are a user name and password, or else a SAML response, or else a Kerberos token.
type Credentials struct {
	User, Password string
	// SAMLResponse is the XML of a campus identity provider's sign-on Response, not its base64.
	SAMLResponse []byte
	// Kerberos is an AP-REQ for the ca's principal.
	Kerberos []byte

	// Address is where the person is, when a service logs in for them. Failures are throttled by it.
	Address string
	// Device is a secret that the person's browser or program keeps. One that has logged in to the
	// account before is not held up by others' failures. Like Address, it goes only by gRPC.
	Device string
	// NamedKey, if set, is certified under the user's name as well. It must differ from the CNC's.
	NamedKey crypto.Signer
}

// Grant is the outcome of a login.
type Grant struct {
	Certificate *x509.Certificate
	// Key is the key that Certificate is for.
	Key crypto.Signer
	// Named is the certificate for Credentials.NamedKey.
	Named *x509.Certificate
	// User is the user's id, however the name was spelt.
	User string
	// Secret is 32 bytes that are the same at each of this user's logins.
	Secret []byte
}

// AssertionRequest says whom an assertion is for. Attributes go by their friendly names.
type AssertionRequest struct {
	// Provider is the provider's id.
	Provider string
	// Required is what the provider requires. Nothing else is released.
	Required []string
	// Consented are the identifying attributes that the user agrees to give this provider.
	Consented []string
}

// Assertion is a signed holder-of-key assertion, and an account of it for the user.
type Assertion struct {
	XML      []byte
	Expires  time.Time
	Released []*eclv1.Attribute
	Withheld []*eclv1.Withheld
}

// The reasons for which a required attribute is withheld.
const (
	ReasonAbsent  = "absent"  // the user has no value
	ReasonPolicy  = "policy"  // the member does not release it to this provider
	ReasonConsent = "consent" // it would be released if the user agreed
)
