// Package wss secures and opens SOAP messages by WS-Security 1.1.
//
// [Message.Secure] signs and then encrypts. [Receiver.Open] undoes both and returns only what the
// protection covers. The package proves who holds which key; whether to trust that key, and whether
// the message has been seen before, are for the caller to decide.
package wss

import (
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

// The namespaces of the Security header, and of its timestamps and identifiers.
const (
	URI        = base + "wssecurity-secext-1.0.xsd"
	UtilityURI = base + "wssecurity-utility-1.0.xsd"
)

const (
	// Skew is how far a sender's clock may be from ours.
	Skew = time.Minute
	// Lifetime is how long a message is good for. A later Expires does not extend it.
	Lifetime = 5 * time.Minute
)

const (
	base   = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
	base11 = "http://docs.oasis-open.org/wss/oasis-wss-"

	base64Binary     = base + "soap-message-security-1.0#Base64Binary"
	passwordText     = base + "username-token-profile-1.0#PasswordText"
	x509v3           = base + "x509-token-profile-1.0#X509v3"
	subjectKeyID     = base + "x509-token-profile-1.0#X509SubjectKeyIdentifier"
	thumbprintSHA1   = base11 + "soap-message-security-1.1#ThumbprintSHA1"
	encryptedKeySHA1 = base11 + "soap-message-security-1.1#EncryptedKeySHA1"
	encryptedKeyType = base11 + "soap-message-security-1.1#EncryptedKey"
	saml1AssertionID = base11 + "saml-token-profile-1.0#SAMLAssertionID"
	saml2AssertionID = base11 + "saml-token-profile-1.1#SAMLID"

	saml1URI = "urn:oasis:names:tc:SAML:1.0:assertion"
	saml2URI = "urn:oasis:names:tc:SAML:2.0:assertion"
)

var (
	wsse   = xmltree.Namespace{Prefix: "wsse", URI: URI}
	wsse11 = xmltree.Namespace{Prefix: "wsse11", URI: base11 + "wssecurity-secext-1.1.xsd"}
	wsu    = xmltree.Namespace{Prefix: "wsu", URI: UtilityURI}
)

// Password is the content of a UsernameToken.
type Password struct{ Name, Password string }

func unsound(format string, args ...any) error {
	return fault.New(fault.InvalidSecurity, format, args...)
}

func isAssertion(e *xmltree.Element) bool {
	return e.Is(saml2URI, "Assertion") || e.Is(saml1URI, "Assertion")
}

func assertionID(e *xmltree.Element) string {
	if e.Space == saml1URI {
		return e.Attr("AssertionID")
	}
	return e.Attr("ID")
}
