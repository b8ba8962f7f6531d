package provider

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/repository/oaipmh"
	"ecl.example/ecl/internal/repository/sru"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Config is a provider's configuration.
type Config struct {
	daemon.Config `yaml:",inline"`

	// The provider's short name, such as library: lower-case letters, digits and hyphens.
	Name string `yaml:"name"`
	// The id of the member that runs it, such as north.example.
	Member string `yaml:"member"`
	// The name that people see. Default: the short name.
	Title string `yaml:"title,omitempty"`
	// A sentence on what the provider holds.
	Summary string `yaml:"summary,omitempty"`
	// Keywords by which the registry finds it.
	Categories []string `yaml:"categories,omitempty"`

	// How callers are known: anonymous, username or federated.
	Profile string `yaml:"profile"`
	// The least protection of a request: none, signed, encrypted or signed-encrypted. Default: none
	// under the anonymous profile, and signed-encrypted under the others.
	Protection string `yaml:"protection,omitempty"`
	// The attributes that callers are asked to bring, under the federated profile.
	RequiredAttributes []string `yaml:"required_attributes,omitempty"`
	// The accounts, under the username profile.
	Accounts directory.Config `yaml:"accounts,omitempty"`
	// Where people get an account.
	SignupURL string `yaml:"signup_url,omitempty"`
	// The file that says who may do what. A change takes hold at once.
	Policy config.Path `yaml:"policy"`
	// Offer no WS-SecureConversation, so that the PNC signs every reply. This costs several times the CPU.
	NoSecureConversation bool `yaml:"no_secure_conversation,omitempty"`
	// Accept SHA-1 signatures and CBC encryption from old clients.
	Legacy bool `yaml:"legacy,omitempty"`

	// The federation's members. Needed under the federated profile, and to get a PNC from a ca.
	Trust trust.Config `yaml:"trust,omitempty"`
	// The provider's key and certificate. Needed for any protection, and to be in the registry.
	PNC renew.Config `yaml:"pnc,omitempty"`
	// The gRPC address of the member's ca, which issues and renews the provider's certificates.
	CA string `yaml:"ca,omitempty"`
	// Where to publish the provider: the registry's UDDI URL, or in its own deployment its gRPC address.
	Registry string `yaml:"registry,omitempty"`
	// The addresses that the registry, a harvest or an SRU server may have.
	Outbound outbound.Config `yaml:"outbound,omitempty"`

	// Where the records are. Default: in the built-in repository.
	Repository Repository `yaml:"repository,omitempty"`
}

// Repository chooses a back end. At most one of its fields is set.
type Repository struct {
	// OAI-PMH repositories to copy into the built-in one.
	Harvest []oaipmh.Config `yaml:"harvest,omitempty"`
	// An SRU server to which each search is passed.
	SRU *sru.Config `yaml:"sru,omitempty"`
	// The gRPC address of a repository's own code, whose identity is repository/ and the provider's name.
	GRPC string `yaml:"grpc,omitempty"`
}

// Validate refuses more than one back end.
func (r Repository) Validate() error {
	if r.SRU != nil && r.GRPC != "" || len(r.Harvest) > 0 && !r.builtIn() {
		return errors.New("repository: keep one of harvest, sru and grpc; run another provider for another back end")
	}
	for i, h := range r.Harvest {
		if slices.ContainsFunc(r.Harvest[:i], func(other oaipmh.Config) bool { return other.Collection == h.Collection }) {
			return fmt.Errorf("repository.harvest: two harvests fill the collection %q; give each its own", h.Collection)
		}
	}
	return nil
}

func (r Repository) builtIn() bool { return r.SRU == nil && r.GRPC == "" }

// Validate reports every mistake in the provider's own keys.
func (c Config) Validate() error {
	anonymous := c.profile() == eclv1.Profile_PROFILE_ANONYMOUS
	username := c.profile() == eclv1.Profile_PROFILE_USERNAME
	federated := c.profile() == eclv1.Profile_PROFILE_FEDERATED
	protection := c.protection()
	protected := protection.GetSigned() || protection.GetEncrypted()
	enrols := c.PNC.Key != "" && c.PNC.Certificate == ""
	_, _, badID := pki.ParseProviderID(c.id())

	var problems []error
	for _, check := range []struct {
		wrong   bool
		problem string
	}{
		{badID != nil || mtls.Kind(c.identity()) == "", "name, member: give both, in lower case, like library and north.example"},
		{c.SOAP.Listen == "", "soap.listen: give the address on which to serve, like :8443"},
		{c.DataDir == "" && c.Repository.SRU == nil, "data_dir: give a folder for the index and for packages in transit"},
		{c.Policy == "", `policy: name the policy file; one that holds "rules: [{operations: [search]}]" lets every caller search`},
		{!anonymous && !username && !federated, "profile: give anonymous, username or federated"},
		{protection == nil, "protection: give none, signed, encrypted or signed-encrypted"},
		{anonymous && protected, "protection: the anonymous profile has none; use soap.tls"},
		{federated && protected && !protection.GetSigned(), "protection: under the federated profile an encrypted request is also signed; give signed-encrypted"},
		{federated && protection != nil && !protected && c.SOAP.TLS == daemon.TLS{}, "protection: with none, federated callers prove their key by TLS; set soap.tls"},
		{username && c.Accounts.IsZero(), "accounts: the username profile needs a file or ldap"},
		{!username && !c.Accounts.IsZero(), "accounts: they are used only under the username profile"},
		{!federated && len(c.RequiredAttributes) > 0, "required_attributes: they are used only under the federated profile"},
		{c.SignupURL != "" && !outbound.IsWebAddress(c.SignupURL), "signup_url: give a whole URL, like https://library.north.example/join"},
		{(federated || enrols) && c.Trust.File == "", "trust.file: the federated profile, and a PNC from the ca, need the trust file"},
		{(protected || federated || c.Registry != "") && c.PNC.Key == "", "pnc.key: message protection and the registry need the provider's key"},
		{c.PNC.Key == "" && c.PNC.Certificate != "", "pnc.key: give the key of pnc.certificate"},
		{enrols && c.CA == "", "ca: give the address of the ca that issues the PNC, or the PNC itself as pnc.certificate"},
	} {
		if check.wrong {
			problems = append(problems, errors.New(check.problem))
		}
	}
	return errors.Join(problems...)
}

func (c Config) id() string { return pki.ProviderID(c.Member, c.Name) }

func (c Config) identity() string { return mtls.Provider + "/" + c.Name }

func (c Config) profile() eclv1.Profile {
	profile, _ := protocol.ParseProfile(strings.ToLower(c.Profile))
	return profile
}

// protection is nil if the configuration names none that exists.
func (c Config) protection() *eclv1.Protection {
	usual := "signed-encrypted"
	if c.profile() != eclv1.Profile_PROFILE_USERNAME && c.profile() != eclv1.Profile_PROFILE_FEDERATED {
		usual = "none"
	}
	return map[string]*eclv1.Protection{
		"none":             {},
		"signed":           {Signed: true},
		"encrypted":        {Encrypted: true},
		"signed-encrypted": {Signed: true, Encrypted: true},
	}[strings.ToLower(cmp.Or(c.Protection, usual))]
}

// attributes are those that callers can have, by their friendly names. Nil means any: an account has
// whatever its directory gives it.
func (c Config) attributes() []string {
	if c.profile() == eclv1.Profile_PROFILE_USERNAME {
		return nil
	}
	names := []string{}
	for _, name := range c.RequiredAttributes {
		definition, _ := saml.Lookup(name)
		names = append(names, definition.Name)
	}
	return names
}

// description is the part of what Explain says that never changes.
func (c Config) description(endpoint string) *eclv1.ProviderDescription {
	return &eclv1.ProviderDescription{
		Id:                 c.id(),
		Title:              cmp.Or(c.Title, c.Name),
		Summary:            c.Summary,
		Categories:         c.Categories,
		Endpoint:           endpoint,
		Profile:            c.profile(),
		Protection:         c.protection(),
		RequiredAttributes: c.attributes(),
		SignupUrl:          c.SignupURL,
		SecureConversation: !c.NoSecureConversation && c.protection().GetSigned(),
	}
}
