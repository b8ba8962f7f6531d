package laa

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Rule allows or forbids the release of one attribute. Patterns ignore letter case, and may end in *.
type Rule struct {
	// The attribute's friendly name, such as eduPersonEntitlement, or its URI.
	Attribute string `yaml:"attribute"`
	// Patterns for the providers' ids, or service providers' entity IDs. Default: all.
	Providers []string `yaml:"providers,omitempty"`
	// Patterns for the values. Default: all.
	Values []string `yaml:"values,omitempty"`
	// Forbid these values, whatever other rules allow.
	Deny bool `yaml:"deny,omitempty"`
}

// Validate refuses a rule that could match nothing, since a slip in a denial would release values.
func (r Rule) Validate() error {
	var problems []error
	if _, known := saml.Lookup(r.Attribute); !known && !strings.Contains(r.Attribute, ":") {
		problems = append(problems, fmt.Errorf("release: the attribute %q is unknown; check the spelling, or name your own attribute by a URI", r.Attribute))
	}
	for _, pattern := range slices.Concat(r.Providers, r.Values) {
		if pattern == "" || strings.Contains(strings.TrimSuffix(pattern, "*"), "*") {
			problems = append(problems, fmt.Errorf("release: the pattern %q is empty, or has a * before its end", pattern))
		}
	}
	for _, provider := range r.Providers {
		if provider != "*" && !strings.Contains(provider, ":") {
			problems = append(problems, fmt.Errorf("release: give the provider %q by its id, like urn:ecl:provider:north.example:library", provider))
		}
	}
	return errors.Join(problems...)
}

func matches(patterns []string, text string) bool {
	text = strings.ToLower(text)
	return len(patterns) == 0 || slices.ContainsFunc(patterns, func(pattern string) bool {
		prefix, open := strings.CutSuffix(strings.ToLower(pattern), "*")
		return text == prefix || open && strings.HasPrefix(text, prefix)
	})
}

// policy is the rules, with each attribute under its friendly name.
type policy []Rule

func newPolicy(rules []Rule) policy {
	if rules == nil {
		return policy{{Attribute: saml.Affiliation}, {Attribute: saml.ScopedAffiliation}}
	}
	p := slices.Clone(policy(rules))
	for i := range p {
		p[i].Attribute = friendly(p[i].Attribute)
	}
	return p
}

func friendly(name string) string {
	definition, _ := saml.Lookup(name)
	return definition.Name
}

// offered lists the attributes of which some value might be released to a provider.
func (p policy) offered(provider string) (names []string) {
	for _, rule := range p {
		if !rule.Deny && matches(rule.Providers, provider) && !slices.Contains(names, rule.Attribute) {
			names = append(names, rule.Attribute)
		}
	}
	return names
}

func (p policy) allows(provider, name, value string) bool {
	allowed := false
	for _, rule := range p {
		if rule.Attribute == name && matches(rule.Providers, provider) && matches(rule.Values, value) {
			if rule.Deny {
				return false
			}
			allowed = true
		}
	}
	return allowed
}

// release divides what a provider wants into what it gets and what it does not.
func (p policy) release(q question, held attributes) (released []*eclv1.Attribute, withheld []*eclv1.Withheld) {
	offered, seen := p.offered(q.provider), map[string]bool{}
	for _, wanted := range q.wanted {
		definition, _ := saml.Lookup(wanted.GetName())
		name := definition.Name
		if seen[name] {
			continue
		}
		seen[name] = true
		values := slices.DeleteFunc(slices.Clone(held[name]), func(value string) bool {
			unwanted := len(wanted.GetValues()) > 0 && !slices.Contains(wanted.GetValues(), value)
			return unwanted || !p.allows(q.provider, name, value)
		})
		consented := slices.ContainsFunc(q.consented, func(consent string) bool { return friendly(consent) == name })
		switch {
		case len(held[name]) == 0 && slices.Contains(offered, name):
			withheld = append(withheld, &eclv1.Withheld{Name: name, Reason: issuance.ReasonAbsent})
		case len(values) == 0:
			withheld = append(withheld, &eclv1.Withheld{Name: name, Reason: issuance.ReasonPolicy})
		case definition.Identifying && !consented:
			withheld = append(withheld, &eclv1.Withheld{Name: name, Reason: issuance.ReasonConsent})
		default:
			released = append(released, &eclv1.Attribute{Name: name, Values: values})
		}
	}
	return released, withheld
}
