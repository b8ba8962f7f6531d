//go:build compat

package compat

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// provider is one way in which a provider can be set up.
type provider struct {
	profile, protection string
	noContext           bool
}

var providers = []provider{
	{profile: "anonymous", protection: "none"},
	{profile: "username", protection: "none"},
	{profile: "username", protection: "signed"},
	{profile: "username", protection: "encrypted"},
	{profile: "username", protection: "signed-encrypted"},
	{profile: "federated", protection: "none"}, // proof by a TLS client certificate
	{profile: "federated", protection: "signed"},
	{profile: "federated", protection: "signed-encrypted"},
	{profile: "federated", protection: "signed-encrypted", noContext: true},
}

func oneOfEachProfile() []provider {
	return slices.CompactFunc(slices.Clone(providers), func(a, b provider) bool { return a.profile == b.profile })
}

func (p provider) name() string {
	if p.noContext {
		return p.profile + "-no-context"
	}
	return p.profile + "-" + p.protection
}

func (p provider) service() string { return "provider-" + p.name() }

// lessons is how many records each provider starts with. It is more than a page, so that even one
// command sends a second request, and that within a security context.
const lessons = 210

// https returns the flags with which ecl init has every listener speak TLS, and the file of the CA.
func https(t *testing.T) (flags []string, ca string) {
	authority := pkitest.New(t)
	certificate, key := pkitest.WriteIdentity(t, authority.Internal("app/web"))
	ca = pkitest.WriteCertificates(t, authority.InternalCA.Certificate)
	return []string{"--tls-certificate", certificate, "--tls-key", key, "--tls-ca", ca}, ca
}

func providerFlags() (flags []string) {
	for _, p := range providers {
		flags = append(flags, "--provider", p.name())
	}
	return flags
}

// startProviders gives each of a member's providers its profile. Under the federated
// profile only faculty are let in.
func startProviders(d *operator.Deployment) {
	d.WriteUsers("accounts.yaml", map[string]string{"reader": ""})
	var services []string
	for _, p := range providers {
		keys, rule := operator.Keys{"profile": p.profile, "protection": p.protection, "no_secure_conversation": p.noContext}, ""
		switch p.profile {
		case "federated":
			rule = `, when: 'attributes.eduPersonScopedAffiliation.exists(a, a.startsWith("faculty@"))'`
		case "username":
			keys["accounts"], keys["required_attributes"] = operator.Keys{"file": "accounts.yaml"}, nil
		default:
			keys["required_attributes"] = nil
		}
		d.Set(p.service(), keys)
		d.Write("policy-"+p.name()+".yaml", "version: 1\nrules: [{operations: [search, request, gather, submit]"+rule+"}]\n")
		services = append(services, p.service())
	}
	d.Start(services...)
}

func importLessons(d *operator.Deployment) {
	var rows strings.Builder
	for n := range lessons {
		fmt.Fprintf(&rows, "lesson-%d,Lesson %[1]d on erosion\n", n)
	}
	for _, p := range providers {
		d.Import(p.name(), rows.String())
	}
}

// checkContexts shows that callers used the security contexts that were offered. A client that cannot
// falls back on its credentials, so its requests would succeed all the same.
func checkContexts(t *testing.T, d *operator.Deployment) {
	t.Helper()
	for _, p := range providers {
		if !strings.HasPrefix(p.protection, "signed") || p.noContext {
			continue
		}
		testkit.Eventually(t, "a logout that ends a context at "+p.name(), func() error {
			if !strings.Contains(d.Scrape(p.service()), `code="OK",operation="SecureConversation"`) {
				return errors.New("there was none")
			}
			return nil
		})
		if strings.Contains(d.Scrape(p.service()), `code="BadContextToken"`) {
			t.Errorf("%s did not know a context that a caller used", p.name())
		}
	}
}
