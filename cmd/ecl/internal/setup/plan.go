package setup

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
)

const (
	defaultPort = 7400
	// portsPerService leaves room for a service's SOAP, gRPC, admin and NATS listeners.
	portsPerService = 10
	// servicePlaceholder in a URL stands for each service's name.
	servicePlaceholder = "{service}"
)

// Plan is what a deployment is to be: a federation's operator, a member, or both.
type Plan struct {
	// Federation is the name of the federation that this deployment founds and operates.
	Federation string `yaml:"federation,omitempty"`
	// Registry is the URL of the operator's registry, in a deployment that joins.
	Registry string `yaml:"registry,omitempty"`

	Member    string   `yaml:"member,omitempty"`
	Name      string   `yaml:"name,omitempty"`
	EntityID  string   `yaml:"entity_id,omitempty"`
	Scopes    []string `yaml:"scopes,omitempty"`
	Providers []string `yaml:"providers,omitempty"`
	// ProvidersOnly is for a member that has no users of its own, and so no ca, laa or client-edge.
	ProvidersOnly bool `yaml:"providers_only,omitempty"`

	// URL is where others reach the services: each at its own port, counted from this one's, or else
	// at the URL with its name in place of {service}. Without one, no address is published.
	URL string `yaml:"url,omitempty"`
	// TLSCertificate and TLSKey serve an https URL. Without them a proxy must.
	TLSCertificate config.Path `yaml:"tls_certificate,omitempty"`
	TLSKey         config.Path `yaml:"tls_key,omitempty"`

	// Outbound and Directory are copied into the services' configuration.
	Outbound  outbound.Config  `yaml:"outbound,omitempty"`
	Directory directory.Config `yaml:"directory,omitempty"`
}

// Validate reports every mistake in the plan.
func (p Plan) Validate() error {
	var problems []error
	switch {
	case p.Federation == "" && p.Member == "":
		problems = append(problems, errors.New("name a federation to found, a member to prepare, or both"))
	case p.Federation != "" && p.Registry != "":
		problems = append(problems, errors.New("a deployment that founds a federation runs its registry, and names no other"))
	case p.Member == "" && (len(p.Providers)+len(p.Scopes) > 0 || p.Name+p.EntityID != ""):
		problems = append(problems, errors.New("only a member has providers, scopes, a name and an entity ID; name the member"))
	case p.ProvidersOnly && (len(p.Providers) == 0 || p.URL == ""):
		problems = append(problems, errors.New("a member that runs only providers needs a provider and a URL"))
	case !p.Directory.IsZero() && !p.Runs(mtls.CA):
		problems = append(problems, errors.New("a directory is for a member that has users"))
	}
	if err := p.checkURL(); err != nil {
		problems = append(problems, err)
	} else if p.Member != "" {
		problems = append(problems, p.member().CheckNames())
	}
	return errors.Join(errors.Join(problems...), p.checkProviders(), p.checkTLS(), trust.CheckURL(p.Registry))
}

func (p Plan) checkProviders() error {
	var problems []error
	for i, name := range p.Providers {
		problems = append(problems, pki.CheckProviderName(name))
		if slices.Contains(p.Providers[:i], name) {
			problems = append(problems, fmt.Errorf("there is already a provider named %s", name))
		}
		if slices.Contains(mtls.Services(), name) {
			problems = append(problems, fmt.Errorf("%s is the name of a service; give the provider another", name))
		}
	}
	return errors.Join(problems...)
}

func (p Plan) checkTLS() error {
	if (p.TLSCertificate == "") != (p.TLSKey == "") || (p.TLSKey != "" && !strings.HasPrefix(p.URL, "https:")) {
		return errors.New("a TLS certificate, its key and an https URL go together")
	}
	return nil
}

func (p Plan) checkURL() error {
	if p.URL == "" {
		return nil
	}
	u := p.parsedURL()
	if u == nil || trust.CheckURL(u.String()) != nil || u.RawQuery != "" {
		return fmt.Errorf("%q is not a URL like https://ecl.north.example:7400 or https://%s.north.example", p.URL, servicePlaceholder)
	}
	if u.Scheme == "http" && !p.IsLocal() {
		return fmt.Errorf("passwords would cross the network in the clear at %s; use https", p.URL)
	}
	if !p.namesServices() && u.Port() == "" {
		return fmt.Errorf("each service needs an address of its own; give %s a first port, or put %s in it", p.URL, servicePlaceholder)
	}
	if last := p.firstPort() + portsPerService*(len(fixedServices)+len(p.Providers)); last > 1<<16 {
		return fmt.Errorf("the services would need ports up to %d; start from a lower one", last)
	}
	return nil
}

func (p Plan) parsedURL() *url.URL {
	u, _ := url.Parse(strings.ReplaceAll(p.URL, servicePlaceholder, "service")) // checkURL reports a failure
	return u
}

func (p Plan) namesServices() bool { return strings.Contains(p.URL, servicePlaceholder) }

// IsLocal reports whether the deployment is a trial on one machine.
func (p Plan) IsLocal() bool { return outbound.IsLoopback(p.parsedURL().Hostname()) }

func (p Plan) firstPort() int {
	if port, err := strconv.Atoi(p.parsedURL().Port()); err == nil && !p.namesServices() {
		return port
	}
	return defaultPort
}

// fixedServices each have their ports whether or not they run, so that none ever moves.
var fixedServices = []string{mtls.CA, mtls.LAA, mtls.Registry, mtls.ClientEdge}

// Services returns the identities of the services that the deployment runs.
func (p Plan) Services() []string {
	var identities []string
	if p.Federation != "" {
		identities = append(identities, mtls.Registry)
	}
	if p.Member != "" && !p.ProvidersOnly {
		identities = append(identities, mtls.CA, mtls.LAA, mtls.ClientEdge)
	}
	for _, name := range p.Providers {
		identities = append(identities, ProviderIdentity(name))
	}
	return identities
}

// Runs reports whether the deployment has a service with the identity.
func (p Plan) Runs(identity string) bool { return slices.Contains(p.Services(), identity) }

// ProviderIdentity returns the identity of the provider with that name.
func ProviderIdentity(name string) string { return mtls.Provider + "/" + name }

// shortName is a provider's own name, or another service's identity.
func shortName(identity string) string { return strings.TrimPrefix(identity, mtls.Provider+"/") }

// Port returns the port of a service's SOAP listener. The nine after it are the service's too.
func (p Plan) Port(identity string) int {
	return p.firstPort() + portsPerService*slices.Index(slices.Concat(fixedServices, p.Providers), shortName(identity))
}

// ServiceURL returns where others reach a service, or "" if the plan has no URL for it.
func (p Plan) ServiceURL(identity string) string {
	if p.URL == "" || !p.Runs(identity) {
		return ""
	}
	u, _ := url.Parse(strings.ReplaceAll(p.URL, servicePlaceholder, shortName(identity))) // Validate has passed it
	if !p.namesServices() {
		u.Host = net.JoinHostPort(u.Hostname(), strconv.Itoa(p.Port(identity)))
	}
	u.Path = cmp.Or(u.Path, "/")
	return u.String()
}

// documentURL returns where a service serves a document by GET.
func (p Plan) documentURL(identity, document string) string {
	if base := p.ServiceURL(identity); base != "" {
		return base + "?" + document
	}
	return ""
}

// member returns the deployment as the federation will list it, without its CAs.
func (p Plan) member() *trust.Member {
	m := &trust.Member{
		ID: p.Member, Name: p.Name, EntityID: cmp.Or(p.EntityID, trust.DefaultEntityID(p.Member)), Scopes: p.Scopes,
		CRL: p.documentURL(mtls.CA, "crl"), Authority: p.ServiceURL(mtls.LAA),
	}
	if len(m.Scopes) == 0 {
		m.Scopes = []string{p.Member}
	}
	return m
}
