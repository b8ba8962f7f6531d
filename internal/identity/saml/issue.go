package saml

import (
	"cmp"
	"crypto/rand"
	"errors"
	"strings"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

var xsi = xmltree.Namespace{Prefix: "xsi", URI: "http://www.w3.org/2001/XMLSchema-instance"}

// NewID returns an identifier for an assertion or a protocol message, with the 160 random bits
// that SAML Core 2.0, section 1.3.4, recommends.
func NewID() string { return "_" + (rand.Text() + rand.Text())[:32] }

// Issue returns the assertion, signed. It is canonical, declares every prefix that it uses and
// uses none in content but its own, so it can be embedded and encrypted anywhere.
func Issue(a Assertion, laac pki.Identity) ([]byte, error) {
	if a.Issuer == "" || a.Subject.Value == "" || a.Audience == "" || a.Issued.IsZero() || a.Expires.IsZero() {
		return nil, errors.New("an assertion needs an issuer, a subject, an audience, a time of issue and an expiry")
	}
	d := dialects[a.Version]
	how := xmlsig.Enveloped{Key: laac.Key, Certificate: laac.Certificate, IDAttribute: d.id}
	var w xmltree.Writer
	w.Open(d.namespace, "Assertion")
	w.Attr(d.id, NewID())
	w.Attr("IssueInstant", FormatTime(a.Issued))
	if a.Version == V20 {
		a.write20(&w)
		how.Position = 1
	} else {
		a.write11(&w)
		how.Position = -1
	}
	return xmlsig.SignEnveloped(w.Bytes(), how)
}

func (a Assertion) write20(w *xmltree.Writer) {
	ns := V20.Namespace()
	w.Attr("Version", "2.0")
	w.Leaf(ns, "Issuer", a.Issuer)
	w.Open(ns, "Subject")
	a.Subject.Write(w, V20)
	if a.Holder != nil {
		w.Open(ns, "SubjectConfirmation")
		w.Attr("Method", dialects[V20].holderOfKey)
		w.Open(ns, "SubjectConfirmationData")
		w.AttrNS(xsi, "type", ns.Prefix+":KeyInfoConfirmationDataType")
		a.writeHolder(w)
		w.Close()
		w.Close()
	}
	w.Close()
	a.writeConditions(w)
	if len(a.Attributes) == 0 {
		return
	}
	w.Open(ns, "AttributeStatement")
	for _, attribute := range a.Attributes {
		OpenAttribute(w, attribute.GetName())
		for _, value := range attribute.GetValues() {
			w.Leaf(ns, "AttributeValue", value)
		}
		w.Close()
	}
}

// OpenAttribute starts a SAML 2.0 Attribute element, as an assertion and a query both have.
func OpenAttribute(w *xmltree.Writer, name string) {
	definition, known := Lookup(name)
	format := "uri"
	if !strings.Contains(definition.URI, ":") {
		format = "basic"
	}
	w.Open(V20.Namespace(), "Attribute")
	w.Attr("Name", definition.URI)
	w.Attr("NameFormat", "urn:oasis:names:tc:SAML:2.0:attrname-format:"+format)
	if known {
		w.Attr("FriendlyName", definition.Name)
	}
}

func (a Assertion) write11(w *xmltree.Writer) {
	ns := V11.Namespace()
	w.Attr("MajorVersion", "1")
	w.Attr("MinorVersion", "1")
	w.Attr("Issuer", a.Issuer)
	a.writeConditions(w)
	if len(a.Attributes) > 0 {
		w.Open(ns, "AttributeStatement")
	} else {
		// In 1.1 only a statement has a subject, and an attribute statement cannot be empty.
		w.Open(ns, "AuthenticationStatement")
		w.Attr("AuthenticationMethod", "urn:oasis:names:tc:SAML:1.0:am:unspecified")
		w.Attr("AuthenticationInstant", FormatTime(a.Issued))
	}
	w.Open(ns, "Subject")
	a.Subject.Write(w, V11)
	if a.Holder != nil {
		w.Open(ns, "SubjectConfirmation")
		w.Leaf(ns, "ConfirmationMethod", dialects[V11].holderOfKey)
		a.writeHolder(w)
		w.Close()
	}
	w.Close()
	for _, attribute := range a.Attributes {
		writeAttribute11(w, attribute.GetName(), attribute.GetValues())
	}
}

func writeAttribute11(w *xmltree.Writer, name string, values []string) {
	ns := V11.Namespace()
	definition, _ := Lookup(name)
	w.Open(ns, "Attribute")
	w.Attr("AttributeName", definition.URI11)
	w.Attr("AttributeNamespace", "urn:mace:shibboleth:1.0:attributeNamespace:uri")
	for _, value := range values {
		w.Open(ns, "AttributeValue")
		// Under the old MACE names, Shibboleth gives the scope in an XML attribute.
		if local, scope, found := strings.Cut(value, "@"); found && local != "" && definition.Scoped && strings.HasPrefix(definition.URI11, mace) {
			w.Attr("Scope", scope)
			value = local
		}
		w.Text(value)
		w.Close()
	}
	w.Close()
}

// Write writes the name as a NameID, or in SAML 1.1 a NameIdentifier.
func (n NameID) Write(w *xmltree.Writer, version Version) {
	d := dialects[version]
	w.Open(d.namespace, d.nameID)
	w.Attr("Format", cmp.Or(n.Format, d.handleFormat))
	if n.NameQualifier != "" {
		w.Attr("NameQualifier", n.NameQualifier)
	}
	if n.SPNameQualifier != "" && version == V20 {
		w.Attr("SPNameQualifier", n.SPNameQualifier)
	}
	w.Text(n.Value)
	w.Close()
}

func (a Assertion) writeHolder(w *xmltree.Writer) {
	w.Open(xmlsig.Namespace, "KeyInfo")
	w.Open(xmlsig.Namespace, "X509Data")
	w.Open(xmlsig.Namespace, "X509Certificate")
	w.Base64(a.Holder.Raw)
	w.Close()
	w.Close()
	w.Close()
}

func (a Assertion) writeConditions(w *xmltree.Writer) {
	d := dialects[a.Version]
	w.Open(d.namespace, "Conditions")
	w.Attr("NotBefore", FormatTime(cmp.Or(a.NotBefore, a.Issued)))
	w.Attr("NotOnOrAfter", FormatTime(a.Expires))
	w.Open(d.namespace, d.audience)
	w.Leaf(d.namespace, "Audience", a.Audience)
	w.Close()
	w.Close()
}
