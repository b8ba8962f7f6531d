package portal

import (
	"errors"
	"net/url"
	"strings"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/samlmeta"
)

// Config is the portal's configuration. Its listener is the one under "soap".
type Config struct {
	daemon.Config `yaml:",inline"`

	// The URL of the client-edge.
	Edge string `yaml:"edge"`
	// PEM file of CA certificates to trust for TLS, besides the system's.
	CAFile config.Path `yaml:"ca_file,omitempty"`
	// A file of at least 32 random bytes, which seals the cookies. Every replica needs the same.
	Secret config.Path `yaml:"secret"`
	// The name at the head of every page. By default it is "Learning resources", in the reader's language.
	Title string `yaml:"title,omitempty"`
	// Sign-in through the campus identity provider.
	SignOn *SignOn `yaml:"sign_on,omitempty"`
}

// SignOn is the "sign_on" section. The ca's section of that name must agree with it.
type SignOn struct {
	// The entity ID of the identity provider.
	IdentityProvider string `yaml:"identity_provider,omitempty"`
	// SAML metadata that gives its address.
	Metadata samlmeta.Config `yaml:"metadata,omitempty"`
	// The portal's entity ID. By default it is soap.url.
	Audience string `yaml:"audience,omitempty"`
	// The certificate of the ca's sign_on.key, if assertions are to be encrypted. The portal's metadata lists it.
	Certificate config.Path `yaml:"certificate,omitempty"`
	// Offer no sign-in by password.
	Only bool `yaml:"only,omitempty"`
}

// Validate reports every mistake in the portal's own settings.
func (c Config) Validate() error {
	var problems []error
	require := func(met bool, problem string) {
		if !met {
			problems = append(problems, errors.New(problem))
		}
	}
	require(c.SOAP.Listen != "", "soap.listen: give the address to listen on, like :8443")
	problems = append(problems, edgeclient.CheckURL(c.Edge))
	require(c.Secret != "", "secret: name a file of random bytes, such as `openssl rand -base64 32` prints")
	require(c.isConfidential(), "soap: people sign in here, so give soap.tls, or the https:// address of a proxy as soap.url")
	if u, err := url.Parse(c.SOAP.URL); err == nil {
		require(strings.Trim(u.Path, "/") == "" && u.RawQuery == "", "soap.url: the portal needs a host of its own, with no path, like https://portal.north.example/")
	}
	if c.SignOn != nil {
		require(c.SignOn.IdentityProvider != "", "sign_on.identity_provider: give the identity provider's entity ID")
		require(c.SOAP.URL != "", "sign_on: give soap.url too, since the identity provider must know the portal's address")
	}
	return errors.Join(problems...)
}

func (c Config) isConfidential() bool {
	if c.SOAP.URL != "" {
		return outbound.Confidential(c.SOAP.URL)
	}
	return c.SOAP.Listen == "" || c.SOAP.TLS != (daemon.TLS{}) || outbound.Confidential("http://"+c.SOAP.Listen)
}
