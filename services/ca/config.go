package ca

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/samlmeta"
)

// Config is the configuration of a ca.
type Config struct {
	daemon.Config `yaml:",inline"`

	// The member's issuing CA. During a rollover the files hold several, and the first issues.
	Issuer KeyPair `yaml:"issuer,omitempty"`
	// The deployment's internal CA. Without it, internal certificates are not renewed here.
	InternalIssuer KeyPair `yaml:"internal_issuer,omitempty"`
	// File of at least 32 random bytes, the same at every replica. If it changes, so does every
	// pairwise-id, and users lose their stored selections and accounts.
	Secret config.Path `yaml:"secret,omitempty"`
	// The users who log in with a password or by Kerberos.
	Directory directory.Config `yaml:"directory,omitempty"`
	// Accept Kerberos tickets from users of the directory.
	Kerberos *Kerberos `yaml:"kerberos,omitempty"`
	// Accept a campus identity provider's sign-on responses.
	SignOn *SignOn `yaml:"sign_on,omitempty"`
	// Also give a certificate that names the user, to a client that asks for one.
	NamedCertificates bool `yaml:"named_certificates,omitempty"`
	// How long things last.
	Lifetimes Lifetimes `yaml:"lifetimes,omitempty"`
	// What one user may be given.
	Quota Quota `yaml:"quota,omitempty"`
	// Its ca_file serves for TLS to the source of the identity provider's metadata.
	Outbound outbound.Config `yaml:"outbound,omitempty"`
}

// KeyPair names a CA's files, which are read again when they change.
type KeyPair struct {
	// The certificate, in PEM.
	Certificate config.Path `yaml:"certificate,omitempty"`
	// Its key.
	Key config.Path `yaml:"key,omitempty"`
}

// Kerberos is the "kerberos" section.
type Kerberos struct {
	// The ca's principal, like ecl/ca.north.example@NORTH.EXAMPLE. Users must be of its realm.
	Principal string `yaml:"principal,omitempty"`
	// The keytab with that principal's keys. It is read again when it changes.
	Keytab config.Path `yaml:"keytab,omitempty"`
}

// SignOn is the "sign_on" section.
type SignOn struct {
	// The entity ID of the identity provider.
	IdentityProvider string `yaml:"identity_provider,omitempty"`
	// SAML metadata that gives its keys and scopes.
	Metadata samlmeta.Config `yaml:"metadata,omitempty"`
	// The entity ID by which it knows this deployment's portal.
	Audience string `yaml:"audience,omitempty"`
	// The URL to which it posts its responses.
	Recipient string `yaml:"recipient,omitempty"`
	// The attribute that holds a user's lasting, unique name. Default eduPersonPrincipalName.
	UserAttribute string `yaml:"user_attribute,omitempty"`
	// The RSA key to which it encrypts assertions, if it does.
	Key config.Path `yaml:"key,omitempty"`
	// Accept SHA-1 signatures, and CBC encryption in a response that is not itself signed.
	Legacy bool `yaml:"legacy,omitempty"`
}

// Lifetimes is the "lifetimes" section.
type Lifetimes struct {
	// Of a CNC. Default 8h.
	CNC time.Duration `yaml:"cnc,omitempty"`
	// Of a login, however often its CNC is renewed. Default 24h.
	Login time.Duration `yaml:"login,omitempty"`
	// Of a LAAC or a PNC. Default 365d.
	Service time.Duration `yaml:"service,omitempty"`
	// Of a renewed internal certificate. Default 90d.
	Internal time.Duration `yaml:"internal,omitempty"`
	// Of a CRL, after which other members count it as overdue. Default 24h.
	CRL time.Duration `yaml:"crl,omitempty"`
	// Of a certificate's record once it has expired, during which its handle can be traced. Default 90d.
	Records time.Duration `yaml:"records,omitempty"`
}

func (l Lifetimes) orDefault() Lifetimes {
	const day = 24 * time.Hour
	return Lifetimes{
		CNC: cmp.Or(l.CNC, 8*time.Hour), Login: cmp.Or(l.Login, day), Service: cmp.Or(l.Service, 365*day),
		Internal: cmp.Or(l.Internal, 90*day), CRL: cmp.Or(l.CRL, day), Records: cmp.Or(l.Records, 90*day),
	}
}

// Quota is the "quota" section. Each replica counts for itself, and throttle.off turns it off.
type Quota struct {
	// Logins and renewed or unlinkable CNCs of one user in a day. Default 5000.
	Certificates int `yaml:"certificates,omitempty"`
	// Assertions about one user in a day, of which one provider may have half. Default 20000.
	Assertions int `yaml:"assertions,omitempty"`
}

// Validate reports every mistake that is not one section's own.
func (c Config) Validate() error {
	var problems []error
	require := func(met bool, problem string) {
		if !met {
			problems = append(problems, errors.New(problem))
		}
	}
	require(c.Issuer.Certificate != "" && c.Issuer.Key != "", "issuer: give the certificate and the key of the member's CA; `ecl init` makes them")
	require((c.InternalIssuer.Certificate == "") == (c.InternalIssuer.Key == ""), "internal_issuer: give both certificate and key, or neither")
	require(c.Secret != "", "secret: name a file of random bytes, such as `openssl rand -base64 32` prints")
	require(min(c.Quota.Certificates, c.Quota.Assertions) >= 0, "quota: a count cannot be negative; leave it out to take the default")
	if k := c.Kerberos; k != nil {
		require(strings.Contains(k.Principal, "@"), "kerberos.principal: give it with its realm, like ecl/ca.north.example@NORTH.EXAMPLE")
		require(k.Keytab != "", "kerberos.keytab: name the file with the principal's keys")
		require(!c.Directory.IsZero(), "kerberos: a directory is needed too, for the users' roles")
	}
	if s := c.SignOn; s != nil {
		require(s.IdentityProvider != "" && s.Audience != "" && s.Recipient != "", "sign_on: identity_provider, audience and recipient are all needed")
	}
	return errors.Join(problems...)
}
