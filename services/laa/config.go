package laa

import (
	"errors"
	"time"

	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/trust"
)

// Config is the configuration of a laa.
type Config struct {
	daemon.Config `yaml:",inline"`

	// The gRPC address of the member's ca.
	CA string `yaml:"ca,omitempty"`
	// The federation.
	Trust trust.Config `yaml:"trust,omitempty"`
	// The key that signs assertions.
	LAAC renew.Config `yaml:"laac,omitempty"`
	// The source of attributes for users who did not sign on at an identity provider. Normally the ca's.
	Directory directory.Config `yaml:"directory,omitempty"`
	// An attribute authority that adds to what the directory knows.
	Upstream *Upstream `yaml:"upstream,omitempty"`
	// What may be released, and to whom. Default: affiliation, plain and scoped, to everyone.
	Release []Rule `yaml:"release,omitempty"`
	// How long an assertion lasts, and so how long a provider may act on old attributes. Default 1h.
	AssertionLifetime time.Duration `yaml:"assertion_lifetime,omitempty"`
	// SAML metadata of the service providers, such as Shibboleth's, that may ask about a handle.
	ServiceProviders []samlmeta.Config `yaml:"service_providers,omitempty"`
	// Accept SHA-1 signatures on queries.
	Legacy bool `yaml:"legacy,omitempty"`
	// Its ca_file serves for TLS to the upstream authority and to the sources of metadata.
	Outbound outbound.Config `yaml:"outbound,omitempty"`
}

// Upstream is the "upstream" section.
type Upstream struct {
	// The entity ID of the attribute authority.
	Authority string `yaml:"authority,omitempty"`
	// SAML metadata that gives its endpoint, keys and scopes.
	Metadata samlmeta.Config `yaml:"metadata,omitempty"`
	// The format under which it knows the user's id. Default: SAML's "unspecified".
	NameFormat string `yaml:"name_format,omitempty"`
	// Accept its SHA-1 signatures.
	Legacy bool `yaml:"legacy,omitempty"`
}

// Validate reports every mistake that is not one section's own.
func (c Config) Validate() error {
	var problems []error
	if c.CA == "" {
		problems = append(problems, errors.New("ca: give the gRPC address of the member's ca, like ca:9090"))
	}
	if c.LAAC.Key == "" {
		problems = append(problems, errors.New("laac.key: name the file of the key that signs assertions; `ecl init` makes one"))
	}
	if c.Upstream != nil && c.Upstream.Authority == "" {
		problems = append(problems, errors.New("upstream.authority: give the attribute authority's entity ID"))
	}
	return errors.Join(problems...)
}
