// Package samlmeta reads, verifies, signs and follows SAML 2.0 metadata.
package samlmeta

import (
	"crypto"
	"crypto/x509"
	"regexp"
	"slices"
	"time"

	"ecl.example/ecl/internal/xml/xmltree"
)

// Protocols and bindings that ECL speaks.
const (
	Protocol20 = "urn:oasis:names:tc:SAML:2.0:protocol"
	Protocol11 = "urn:oasis:names:tc:SAML:1.1:protocol"
	SOAP20     = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP"
	SOAP11     = "urn:oasis:names:tc:SAML:1.0:bindings:SOAP-binding"
	POST       = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
	Redirect   = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
)

var (
	md     = xmltree.Namespace{Prefix: "md", URI: "urn:oasis:names:tc:SAML:2.0:metadata"}
	mdrpi  = xmltree.Namespace{Prefix: "mdrpi", URI: "urn:oasis:names:tc:SAML:metadata:rpi"}
	shibmd = xmltree.Namespace{Prefix: "shibmd", URI: "urn:mace:shibboleth:metadata:1.0"}
	alg    = xmltree.Namespace{Prefix: "alg", URI: "urn:oasis:names:tc:SAML:metadata:algsupport"}
	eclmd  = xmltree.Namespace{Prefix: "ecl", URI: "urn:ecl:metadata:1"}
)

// Document is a file of metadata.
type Document struct {
	Name string
	// Created and Publication come from mdrpi:PublicationInfo, where there is one.
	Created     time.Time
	Publication string
	ValidUntil  time.Time // zero if the document never expires
	Entities    []*Entity
}

// Entity is one party.
type Entity struct {
	ID   string
	Name string // of its organisation, for people
	// ValidUntil, when read, is the earliest of the entity's own and those of the groups around it.
	ValidUntil time.Time
	Scopes     Scopes
	// IDP, AA and SP are its roles as identity provider, attribute authority and service provider.
	IDP, AA, SP *Role
	// Member is set if the entity is a member of an ECL federation.
	Member *Member
}

// Member is what an ECL federation adds to an entity.
type Member struct {
	ID  string
	CRL string
	CAs []*x509.Certificate // written as a shibmd:KeyAuthority
}

// Role is one of an entity's roles.
type Role struct {
	Protocols  []string
	ValidUntil time.Time
	// Signing and Encryption only carry keys: their names and dates mean nothing (SAML V2.0
	// Metadata Interoperability Profile). There are several during a rollover.
	Signing, Encryption []*x509.Certificate
	// Scopes, when read, include the entity's.
	Scopes Scopes
	// Endpoints are where an IdP signs people on, an AA answers queries, or an SP takes assertions.
	Endpoints []Endpoint
	// Requested are the names of the attributes that an SP asks for.
	Requested []string
}

// Endpoint is where a role is reached by a binding.
type Endpoint struct{ Binding, Location string }

// Scope is a shibmd:Scope.
type Scope struct {
	Value  string
	Regexp bool
}

// Scopes are the domains in which an issuer may assert scoped attributes.
type Scopes []Scope

// Allow reports whether scope is one of them. As in Shibboleth, the match is of the whole, and
// letter case counts. A pattern that cannot be compiled allows nothing.
func (s Scopes) Allow(scope string) bool {
	return slices.ContainsFunc(s, func(allowed Scope) bool {
		if !allowed.Regexp {
			return allowed.Value == scope
		}
		pattern, err := regexp.Compile(allowed.Value)
		if err != nil {
			return false
		}
		pattern.Longest()
		return scope != "" && pattern.FindString(scope) == scope
	})
}

// Expired reports whether the entity's metadata may no longer be used.
func (e *Entity) Expired(now time.Time) bool { return passed(e.ValidUntil, now) }

// AllScopes returns the scopes of the entity and of its roles, each once.
func (e *Entity) AllScopes() []string {
	scopes := e.Scopes
	for _, role := range []*Role{e.IDP, e.AA, e.SP} {
		if role != nil {
			scopes = slices.Concat(scopes, role.Scopes)
		}
	}
	values, seen := []string{}, map[string]bool{}
	for _, scope := range scopes {
		if !seen[scope.Value] {
			seen[scope.Value] = true
			values = append(values, scope.Value)
		}
	}
	return values
}

// Keys returns the keys with which the role signs. A nil role has none.
func (r *Role) Keys() []crypto.PublicKey {
	if r == nil {
		return nil
	}
	return publicKeys(r.Signing)
}

// Location returns the role's first endpoint with the binding, or "".
func (r *Role) Location(binding string) string {
	if r != nil {
		for _, endpoint := range r.Endpoints {
			if endpoint.Binding == binding {
				return endpoint.Location
			}
		}
	}
	return ""
}

// AttributeAuthority returns the role of a laa at a URL, whose keys are those of the certificates.
func AttributeAuthority(url string, signing ...*x509.Certificate) *Role {
	return &Role{
		Protocols: []string{Protocol20, Protocol11},
		Signing:   signing,
		Endpoints: []Endpoint{{SOAP20, url}, {SOAP11, url}},
	}
}

func publicKeys(certs []*x509.Certificate) []crypto.PublicKey {
	keys := make([]crypto.PublicKey, len(certs))
	for i, cert := range certs {
		keys[i] = cert.PublicKey
	}
	return keys
}

func passed(end, now time.Time) bool { return !end.IsZero() && !now.Before(end) }

// roleKind ties a role to its elements.
type roleKind struct {
	descriptor, endpoint string
	of                   func(*Entity) **Role
}

var roleKinds = []roleKind{
	{"IDPSSODescriptor", "SingleSignOnService", func(e *Entity) **Role { return &e.IDP }},
	{"AttributeAuthorityDescriptor", "AttributeService", func(e *Entity) **Role { return &e.AA }},
	{"SPSSODescriptor", "AssertionConsumerService", func(e *Entity) **Role { return &e.SP }},
}
