package wss

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"strings"

	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// idSize is what an identifier takes in an index that has grown.
const idSize = 128

// indexIDs records the identifiers of the headers and the Body, and refuses one that anything else
// in the message repeats. Elements inside the Body may share identifiers among themselves, as two
// records can; no reference is followed to them.
func (o *opening) indexIDs() error {
	o.ids = make(map[string]*xmltree.Element, 16)
	inPayload := false
	for e := range o.envelope.Root.Walk() {
		for _, a := range e.Attributes() {
			if !isID(a) {
				continue
			}
			if other, taken := o.ids[a.Value]; taken && other != e {
				return unsound("two elements have the identifier %s", o.quote(a.Value))
			}
			if !inPayload {
				if err := e.Budget().Hold(idSize); err != nil {
					return err
				}
				o.ids[a.Value] = e
			}
		}
		inPayload = inPayload || e == o.envelope.Body
	}
	return nil
}

// quote withholds an identifier that came encrypted. Faults go in the clear, and anyone can provoke
// one by leaving a part out; an assertion's identifier would tell them which requests are one user's.
func (o *opening) quote(id string) string {
	if len(o.decrypted) > 0 {
		return "(encrypted)"
	}
	return fmt.Sprintf("%.80q", id)
}

func isID(a xmltree.Attribute) bool {
	switch a.Local {
	case "Id":
		return a.Space == "" || a.Space == UtilityURI
	case "ID", "AssertionID":
		return a.Space == ""
	}
	return a.Local == "id" && a.Space == xmltree.XML.URI
}

// ByID implements [xmlsig.Resolver].
func (o *opening) ByID(id string) (*xmltree.Element, error) {
	e := o.ids[id]
	if e == nil {
		return nil, unsound("the signature refers to %s, which is neither the Body nor in the Header; sign first, then encrypt", o.quote(id))
	}
	if !o.inPlace(e) {
		return nil, unsound("the signed %.80s is not where it belongs", e.Local)
	}
	return e, nil
}

// inPlace reports whether an element stands where the caller would be shown it. Otherwise a signed
// part could be moved out of sight and still verify.
func (o *opening) inPlace(e *xmltree.Element) bool {
	switch keyInfo := o.signature.Only(xmlsig.URI, "KeyInfo"); {
	case e == o.envelope.Body, e == keyInfo:
		return true
	case e.Parent() == o.envelope.Header:
		return e.Space != URI && e.Space != wsse11.URI && e.Space != UtilityURI && !isAssertion(e)
	case e.Parent() == o.security:
		return true // readSecurity has seen it
	default:
		return e.Is(URI, "SecurityTokenReference") && e.Parent() == keyInfo
	}
}

// Token implements [xmlsig.Resolver].
func (o *opening) Token(reference *xmltree.Element) (*xmltree.Element, error) {
	if token := o.referent(reference); token != nil && reference.Is(URI, "SecurityTokenReference") {
		return token, nil
	}
	return nil, unsound("the signature refers to a token that is not in the Security header")
}

// referent returns the token of this message that a SecurityTokenReference names, or nil.
func (o *opening) referent(reference *xmltree.Element) *xmltree.Element {
	id, local := strings.CutPrefix(reference.Only(URI, "Reference").Attr("URI"), "#")
	identifier := reference.Only(URI, "KeyIdentifier")
	if kind := identifier.Attr("ValueType"); kind == saml1AssertionID || kind == saml2AssertionID {
		id, local = identifier.Trimmed(), true
	}
	if token := o.ids[id]; local && token.Parent() == o.security {
		return token
	}
	return nil
}

// signingCertificate returns the certificate that a signature's KeyInfo carries or names, or nil.
func (o *opening) signingCertificate(keyInfo *xmltree.Element) *x509.Certificate {
	if certificate := o.carried(keyInfo); certificate != nil {
		return certificate
	}
	candidates := []*x509.Certificate{holderOf(o.Assertion), certificateIn(o.security.Child(URI, "BinarySecurityToken"))}
	for _, certificate := range append(candidates, o.Known...) {
		if certificate != nil && identifies(keyInfo, certificate) {
			return certificate
		}
	}
	return nil
}

// names reports whether a KeyInfo carries or identifies the certificate.
func (o *opening) names(keyInfo *xmltree.Element, certificate *x509.Certificate) bool {
	return identifies(keyInfo, certificate) || certificate.Equal(o.carried(keyInfo))
}

// carried returns the certificate that a KeyInfo holds, or points to within the message, or nil.
func (o *opening) carried(keyInfo *xmltree.Element) *x509.Certificate {
	reference := keyInfo.Only(URI, "SecurityTokenReference")
	switch token := o.referent(reference); {
	case token.Is(URI, "BinarySecurityToken"):
		return certificateIn(token)
	case isAssertion(token):
		return holderOf(token)
	case reference == nil:
		return first(xmlsig.Certificates(keyInfo))
	}
	if certificate := certificateIn(reference.Only(URI, "KeyIdentifier")); certificate != nil {
		return certificate
	}
	return first(xmlsig.Certificates(reference))
}

func first(certificates []*x509.Certificate) *x509.Certificate {
	if len(certificates) == 0 {
		return nil
	}
	return certificates[0]
}

func certificateIn(token *xmltree.Element) *x509.Certificate {
	if token.Attr("ValueType") != x509v3 {
		return nil
	}
	return xmlsig.Certificate(token)
}

// holderOf returns the certificate in an assertion's subject confirmation, or nil. It only suggests
// a key to verify with: whoever verifies the assertion must compare its holder with the signer.
func holderOf(assertion *xmltree.Element) *x509.Certificate {
	for e := range assertion.Walk() {
		if e.Is(xmlsig.URI, "KeyInfo") && strings.HasPrefix(e.Parent().Local, "SubjectConfirmation") {
			return first(xmlsig.Certificates(e))
		}
	}
	return nil
}

// identifies matches the key identifiers of the X.509 Token Profile 1.1, section 3.2. An issuer's
// name is not compared: a serial number is enough to choose among a few, and a wrong choice only fails.
func identifies(keyInfo *xmltree.Element, certificate *x509.Certificate) bool {
	holder := keyInfo
	if reference := keyInfo.Only(URI, "SecurityTokenReference"); reference != nil {
		holder = reference
	}
	if serial := holder.Child(xmlsig.URI, "X509Data").Child(xmlsig.URI, "X509IssuerSerial"); serial != nil {
		return serial.Child(xmlsig.URI, "X509SerialNumber").Trimmed() == certificate.SerialNumber.String()
	}
	identifier := holder.Only(URI, "KeyIdentifier")
	value, _ := identifier.Base64()
	switch identifier.Attr("ValueType") {
	case thumbprintSHA1:
		return bytes.Equal(value, thumbprint(certificate.Raw))
	case subjectKeyID:
		return len(value) > 0 && (bytes.Equal(value, certificate.SubjectKeyId) || bytes.Equal(value, computedKeyID(certificate)))
	}
	return false
}

// computedKeyID is what peers use for a certificate that states no identifier (RFC 5280, section 4.2.1.2).
func computedKeyID(certificate *x509.Certificate) []byte {
	var info struct {
		Algorithm asn1.RawValue
		Key       asn1.BitString
	}
	if _, err := asn1.Unmarshal(certificate.RawSubjectPublicKeyInfo, &info); err != nil {
		return nil
	}
	return thumbprint(info.Key.Bytes)
}
