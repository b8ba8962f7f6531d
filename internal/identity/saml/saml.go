// Package saml issues and verifies the assertions that carry a person's attributes to a provider.
//
// An assertion is signed by a member's LAAC, is for one provider, and is of use only to the holder
// of one CNC's key. SAML 2.0 and 1.1 are both written and read.
package saml

import (
	"crypto/x509"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The namespaces of assertions.
const (
	URI20 = "urn:oasis:names:tc:SAML:2.0:assertion"
	URI11 = "urn:oasis:names:tc:SAML:1.0:assertion"
)

// The formats in which each version names the holder of a handle.
const (
	FormatTransient = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
	FormatHandle    = "urn:mace:shibboleth:1.0:nameIdentifier"
)

// Version is a version of SAML. The zero value is 2.0.
type Version int

// The versions.
const (
	V20 Version = iota
	V11
)

// dialect is the names in which the versions differ.
type dialect struct {
	namespace                       xmltree.Namespace
	id, nameID, attribute, audience string
	handleFormat, holderOfKey       string
}

var dialects = [...]dialect{
	V20: {
		namespace: xmltree.Namespace{Prefix: "saml2", URI: URI20},
		id:        "ID", nameID: "NameID", attribute: "Name", audience: "AudienceRestriction",
		handleFormat: FormatTransient, holderOfKey: "urn:oasis:names:tc:SAML:2.0:cm:holder-of-key",
	},
	V11: {
		namespace: xmltree.Namespace{Prefix: "saml1", URI: URI11},
		id:        "AssertionID", nameID: "NameIdentifier", attribute: "AttributeName", audience: "AudienceRestrictionCondition",
		handleFormat: FormatHandle, holderOfKey: "urn:oasis:names:tc:SAML:1.0:cm:holder-of-key",
	},
}

// Namespace returns the version's namespace of assertions, with the prefix that we write.
func (v Version) Namespace() xmltree.Namespace { return dialects[v].namespace }

// versionOf returns the version of an Assertion element.
func versionOf(e *xmltree.Element) (version Version, isAssertion bool) {
	switch {
	case e.Is(URI20, "Assertion") && e.Attr("Version") == "2.0":
		return V20, true
	case e.Is(URI11, "Assertion") && e.Attr("MajorVersion") == "1" && e.Attr("MinorVersion") == "1":
		return V11, true
	default:
		return 0, false
	}
}

// NameID names the subject of an assertion.
type NameID struct {
	Value string
	// Format, when written, defaults to the version's format for a handle.
	Format                         string
	NameQualifier, SPNameQualifier string
}

// Assertion is what an attribute authority says about a person.
type Assertion struct {
	Version  Version
	Issuer   string // an entity ID
	Subject  NameID
	Audience string
	// Holder is the CNC whose key confirms the subject. It is nil in the answer to a service
	// provider's own query, which nobody else can present.
	Holder                     *x509.Certificate
	Issued, NotBefore, Expires time.Time
	Attributes                 []*eclv1.Attribute
}

// FormatTime writes a time as SAML does.
func FormatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// ParseTime reads a time in an assertion or a protocol message.
func ParseTime(text string) (time.Time, error) { return samlmeta.ParseTime(text) }

func refusal(format string, args ...any) error { return fault.New(fault.InvalidToken, format, args...) }
