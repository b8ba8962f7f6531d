package connectorcore

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const defaultWait = 5 * time.Second

// Config is the part of a configuration that the connector reads, in either host.
type Config struct {
	// Providers to know without a registry, or whose address or protection is fixed here.
	Providers []ProviderConfig `yaml:"providers,omitempty"`
	// Providers, as name@member, that a user searches until choosing otherwise. Default: all.
	Preselected []string `yaml:"preselected,omitempty"`
	// Send nothing to a new provider until it is approved. Those already in use stay in use.
	RequireApproval bool `yaml:"require_approval,omitempty"`
	// Providers, as name@member, that need no other approval. Nor do those under providers and preselected.
	Approved []string `yaml:"approved,omitempty"`
	// How long a search waits for one provider. Default 5s.
	Wait time.Duration `yaml:"wait,omitempty"`
	// Show each provider a different key and handle. It costs a key and a certificate per provider and login.
	Unlinkable bool `yaml:"unlinkable,omitempty"`
	// Accept replies with CBC encryption or SHA-1 signatures, for old providers.
	Legacy bool `yaml:"legacy,omitempty"`
}

// ProviderConfig is a provider that is known without the registry.
type ProviderConfig struct {
	// The provider as name@member, such as library@north.example.
	Name string `yaml:"name"`
	// The provider's SOAP endpoint.
	URL string `yaml:"url"`
	// anonymous, username or federated. With signed and encrypted, it replaces the protection
	// recorded for the provider: set it to accept a change to a weaker one.
	Profile string `yaml:"profile,omitempty"`
	// With profile: always sign.
	Signed bool `yaml:"signed,omitempty"`
	// With profile: always encrypt.
	Encrypted bool `yaml:"encrypted,omitempty"`
	// Accept an unsigned description though the provider used to sign, as after it went back to an older release.
	Unsigned bool `yaml:"unsigned,omitempty"`
}

// Validate reports every mistake in the configuration.
func (c Config) Validate() error {
	var problems []error
	seen := map[string]bool{}
	for _, p := range c.Providers {
		if seen[p.id()] && p.id() != "" {
			problems = append(problems, fmt.Errorf("providers: %s is listed twice; keep one", p.Name))
		}
		seen[p.id()] = true
		problems = append(problems, p.check())
	}
	problems = append(problems, checkFullNames("preselected", c.Preselected), checkFullNames("approved", c.Approved))
	if c.Wait < 0 {
		problems = append(problems, errors.New("wait: it cannot be negative; leave it out for 5s"))
	}
	return errors.Join(problems...)
}

func checkFullNames(key string, names []string) error {
	var problems []error
	for _, name := range names {
		if providerID(name) == "" {
			problems = append(problems, fmt.Errorf("%s: write %q as name@member, like library@north.example", key, name))
		}
	}
	return errors.Join(problems...)
}

func (p ProviderConfig) check() error {
	switch _, pinned := protocol.ParseProfile(p.Profile); {
	case p.id() == "":
		return fmt.Errorf("providers: write %q as name@member, like library@north.example", p.Name)
	case !outbound.IsWebAddress(p.URL):
		return fmt.Errorf("providers: %s needs a url that starts with https://", p.Name)
	case p.Profile != "" && !pinned:
		return fmt.Errorf("providers: the profile of %s must be anonymous, username or federated", p.Name)
	case !pinned && (p.Signed || p.Encrypted):
		return fmt.Errorf("providers: signed and encrypted need a profile; give %s one", p.Name)
	}
	return nil
}

func (p ProviderConfig) id() string { return providerID(p.Name) }

// pin returns the least protection that the configuration allows, or nil if it does not say.
func (p ProviderConfig) pin() *eclv1.ProviderDescription {
	profile, ok := protocol.ParseProfile(p.Profile)
	if !ok {
		return nil
	}
	return &eclv1.ProviderDescription{Profile: profile, Protection: &eclv1.Protection{Signed: p.Signed, Encrypted: p.Encrypted}}
}

// providerID returns the ID of a provider written as name@member or as its ID, or else "".
func providerID(fullName string) string {
	id := strings.ToLower(strings.TrimSpace(fullName))
	if name, member, ok := strings.Cut(id, "@"); ok {
		id = pki.ProviderID(member, name)
	}
	if _, _, err := pki.ParseProviderID(id); err != nil {
		return ""
	}
	return id
}

func fullName(id string) string {
	member, name, err := pki.ParseProviderID(id)
	if err != nil {
		return fmt.Sprintf("%.100q", id)
	}
	return name + "@" + member
}

func shortName(id string) string {
	_, name, _ := pki.ParseProviderID(id)
	return name
}

func memberOf(id string) string {
	member, _, _ := pki.ParseProviderID(id)
	return member
}
