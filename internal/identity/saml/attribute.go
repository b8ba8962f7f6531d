package saml

import (
	"slices"
	"strings"
	"unicode"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Friendly names of the attributes that the services treat specially.
const (
	Affiliation       = "eduPersonAffiliation"
	ScopedAffiliation = "eduPersonScopedAffiliation"
	PrincipalName     = "eduPersonPrincipalName"
	PairwiseID        = "pairwise-id"

	homeOrganization = "schacHomeOrganization" // its whole value is a scope
)

const (
	eduPerson = "urn:oid:1.3.6.1.4.1.5923.1.1.1."
	mace      = "urn:mace:dir:attribute-def:"
)

// Definition describes an attribute.
type Definition struct {
	Name  string // the friendly name, used everywhere but in SAML's XML
	URI   string // its name in SAML 2.0
	URI11 string // its name in SAML 1.1
	// Scoped values look like value@scope, and count only in the issuer's own scopes.
	Scoped bool
	// Identifying values can tell a provider who the person is.
	Identifying bool
	// Single says that the attribute's specification allows a person only one value.
	Single bool
}

var definitions = []Definition{
	{Name: Affiliation, URI: eduPerson + "1", URI11: mace + Affiliation},
	{Name: "eduPersonOrgUnitDN", URI: eduPerson + "4", URI11: mace + "eduPersonOrgUnitDN"},
	{Name: "eduPersonPrimaryAffiliation", URI: eduPerson + "5", URI11: mace + "eduPersonPrimaryAffiliation", Single: true},
	{Name: PrincipalName, URI: eduPerson + "6", URI11: mace + PrincipalName, Scoped: true, Identifying: true, Single: true},
	{Name: "eduPersonEntitlement", URI: eduPerson + "7", URI11: mace + "eduPersonEntitlement"},
	{Name: ScopedAffiliation, URI: eduPerson + "9", URI11: mace + ScopedAffiliation, Scoped: true},
	{Name: "eduPersonAssurance", URI: eduPerson + "11", URI11: eduPerson + "11"},
	{Name: "eduPersonUniqueId", URI: eduPerson + "13", URI11: eduPerson + "13", Scoped: true, Identifying: true, Single: true},
	{Name: "eduPersonOrcid", URI: eduPerson + "16", URI11: eduPerson + "16", Identifying: true},
	{Name: "isMemberOf", URI: "urn:oid:1.3.6.1.4.1.5923.1.5.1.1", URI11: "urn:oid:1.3.6.1.4.1.5923.1.5.1.1"},
	{Name: homeOrganization, URI: "urn:oid:1.3.6.1.4.1.25178.1.2.9", URI11: "urn:mace:terena.org:attribute-def:" + homeOrganization, Single: true},
	{Name: "o", URI: "urn:oid:2.5.4.10", URI11: mace + "o"},
	{Name: "ou", URI: "urn:oid:2.5.4.11", URI11: mace + "ou"},
	{Name: "preferredLanguage", URI: "urn:oid:2.16.840.1.113730.3.1.39", URI11: mace + "preferredLanguage", Single: true},
	{Name: "cn", URI: "urn:oid:2.5.4.3", URI11: mace + "cn", Identifying: true},
	{Name: "sn", URI: "urn:oid:2.5.4.4", URI11: mace + "sn", Identifying: true},
	{Name: "givenName", URI: "urn:oid:2.5.4.42", URI11: mace + "givenName", Identifying: true},
	{Name: "displayName", URI: "urn:oid:2.16.840.1.113730.3.1.241", URI11: mace + "displayName", Identifying: true, Single: true},
	{Name: "uid", URI: "urn:oid:0.9.2342.19200300.100.1.1", URI11: mace + "uid", Identifying: true},
	{Name: "mail", URI: "urn:oid:0.9.2342.19200300.100.1.3", URI11: mace + "mail", Identifying: true},
	{Name: "subject-id", URI: "urn:oasis:names:tc:SAML:attribute:subject-id", URI11: "urn:oasis:names:tc:SAML:attribute:subject-id", Scoped: true, Identifying: true, Single: true},
	// A pairwise-id is a pseudonym: it lets one provider recognise a person, but not name them.
	{Name: PairwiseID, URI: "urn:oasis:names:tc:SAML:attribute:pairwise-id", URI11: "urn:oasis:names:tc:SAML:attribute:pairwise-id", Scoped: true, Single: true},
}

// Definitions returns the attributes that have a friendly name.
func Definitions() []Definition { return slices.Clone(definitions) }

// lastingIDs are the attributes by which a provider knows a person again after their handle has
// changed. The one that discloses least is first.
var lastingIDs = []string{PairwiseID, "subject-id", PrincipalName}

// IsLastingID reports whether [LastingID] looks at the attribute with that friendly name.
func IsLastingID(name string) bool { return slices.Contains(lastingIDs, name) }

// LastingID returns the attribute that names the person from one login to the next, or nil. It has one value.
func LastingID(attributes []*eclv1.Attribute) *eclv1.Attribute {
	for _, name := range lastingIDs {
		for _, attribute := range attributes {
			if attribute.GetName() == name && len(attribute.GetValues()) == 1 {
				return attribute
			}
		}
	}
	return nil
}

// Lookup finds an attribute by any of its names, in any letter case. One that it does not know
// keeps the name given, and is taken to identify the person.
func Lookup(name string) (definition Definition, known bool) {
	for _, d := range definitions {
		if strings.EqualFold(name, d.Name) || strings.EqualFold(name, d.URI) || strings.EqualFold(name, d.URI11) {
			return d, true
		}
	}
	return Definition{Name: name, URI: name, URI11: name, Identifying: true}, false
}

// Allows reports whether an issuer may assert the value, given the test of its scopes.
func (d Definition) Allows(value string, inScope func(scope string) bool) bool {
	if d.Name == homeOrganization {
		return inScope(value)
	}
	if !d.Scoped {
		return true
	}
	// A second @ stays in the scope, which it spoils: no reader can find another scope there.
	local, scope, found := strings.Cut(value, "@")
	return found && local != "" && !strings.ContainsFunc(local, unicode.IsControl) && !strings.Contains(scope, "@") && inScope(scope)
}

// KeepInScope returns the attributes without the values that their issuer may not assert.
func KeepInScope(attributes []*eclv1.Attribute, inScope func(scope string) bool) []*eclv1.Attribute {
	var kept []*eclv1.Attribute
	for _, attribute := range attributes {
		definition, _ := Lookup(attribute.GetName())
		values := slices.DeleteFunc(slices.Clone(attribute.GetValues()), func(v string) bool { return !definition.Allows(v, inScope) })
		if len(values) > 0 {
			kept = append(kept, &eclv1.Attribute{Name: definition.Name, Values: values})
		}
	}
	return kept
}
