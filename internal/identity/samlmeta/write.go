package samlmeta

import (
	"crypto/rand"
	"crypto/x509"
	"slices"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// ContentType is the media type of metadata.
const ContentType = "application/samlmetadata+xml"

// Sign returns the document as an EntitiesDescriptor, signed. It must have an entity.
func Sign(d *Document, signer pki.Identity) ([]byte, error) {
	var w xmltree.Writer
	w.Open(md, "EntitiesDescriptor")
	w.Attr("ID", "_"+rand.Text())
	optionalAttr(&w, "Name", d.Name)
	timeAttr(&w, "validUntil", d.ValidUntil)
	if !d.Created.IsZero() {
		w.Open(md, "Extensions")
		w.Open(mdrpi, "PublicationInfo")
		w.Attr("publisher", d.Name)
		timeAttr(&w, "creationInstant", d.Created)
		optionalAttr(&w, "publicationId", d.Publication)
		w.Close()
		w.Close()
	}
	for _, entity := range d.Entities {
		entity.write(&w)
	}
	return xmlsig.SignEnveloped(w.Bytes(), xmlsig.Enveloped{Key: signer.Key, Certificate: signer.Certificate, IDAttribute: "ID"})
}

func (e *Entity) write(w *xmltree.Writer) {
	w.Open(md, "EntityDescriptor")
	w.Attr("entityID", e.ID)
	timeAttr(w, "validUntil", e.ValidUntil)
	w.Open(md, "Extensions")
	e.Scopes.write(w)
	if e.Member != nil {
		e.Member.write(w)
	}
	writeAlgorithms(w)
	w.Close()
	for _, kind := range roleKinds {
		if role := *kind.of(e); role != nil {
			role.write(w, kind)
		}
	}
	if e.IDP == nil && e.AA == nil && e.SP == nil {
		// The schema wants a role or an affiliation, and a member that only runs providers has no role.
		w.Open(md, "AffiliationDescriptor")
		w.Attr("affiliationOwnerID", e.ID)
		w.Leaf(md, "AffiliateMember", e.ID)
		w.Close()
	}
	if e.Name != "" {
		w.Open(md, "Organization")
		writeLocalised(w, "OrganizationName", e.Name)
		writeLocalised(w, "OrganizationDisplayName", e.Name)
		writeLocalised(w, "OrganizationURL", e.ID)
		w.Close()
	}
	w.Close()
}

// writeAlgorithms says what we accept. Unless it is told, Shibboleth signs its queries with SHA-1.
func writeAlgorithms(w *xmltree.Writer) {
	for _, method := range [][2]string{
		{"DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256"},
		{"SigningMethod", "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"},
		{"SigningMethod", "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"},
	} {
		w.Open(alg, method[0])
		w.Attr("Algorithm", method[1])
		w.Close()
	}
}

func (m *Member) write(w *xmltree.Writer) {
	w.Open(eclmd, "Member")
	w.Attr("id", m.ID)
	optionalAttr(w, "crl", m.CRL)
	w.Close()
	w.Open(shibmd, "KeyAuthority")
	// A parser that validates would add this default, and so break the signature.
	w.Attr("VerifyDepth", "1")
	for _, ca := range m.CAs {
		writeKeyInfo(w, ca)
	}
	w.Close()
}

func (r *Role) write(w *xmltree.Writer, kind roleKind) {
	w.Open(md, kind.descriptor)
	w.Attr("protocolSupportEnumeration", strings.Join(r.Protocols, " "))
	timeAttr(w, "validUntil", r.ValidUntil)
	if len(r.Scopes) > 0 {
		w.Open(md, "Extensions")
		r.Scopes.write(w)
		w.Close()
	}
	for i, cert := range slices.Concat(r.Signing, r.Encryption) {
		w.Open(md, "KeyDescriptor")
		if i < len(r.Signing) {
			w.Attr("use", "signing")
		} else {
			w.Attr("use", "encryption")
		}
		writeKeyInfo(w, cert)
		w.Close()
	}
	for i, endpoint := range r.Endpoints {
		w.Open(md, kind.endpoint)
		w.Attr("Binding", endpoint.Binding)
		w.Attr("Location", endpoint.Location)
		if kind.endpoint == "AssertionConsumerService" {
			w.Attr("index", strconv.Itoa(i))
		}
		w.Close()
	}
	w.Close()
}

func (s Scopes) write(w *xmltree.Writer) {
	for _, scope := range s {
		w.Open(shibmd, "Scope")
		w.Attr("regexp", strconv.FormatBool(scope.Regexp))
		w.Text(scope.Value)
		w.Close()
	}
}

func writeKeyInfo(w *xmltree.Writer, cert *x509.Certificate) {
	w.Open(xmlsig.Namespace, "KeyInfo")
	w.Open(xmlsig.Namespace, "X509Data")
	w.Open(xmlsig.Namespace, "X509Certificate")
	w.Base64(cert.Raw)
	w.Close()
	w.Close()
	w.Close()
}

// writeLocalised says that the language is undetermined, since the schema insists on one.
func writeLocalised(w *xmltree.Writer, local, text string) {
	w.Open(md, local)
	w.AttrNS(xmltree.XML, "lang", "und")
	w.Text(text)
	w.Close()
}

func optionalAttr(w *xmltree.Writer, name, value string) {
	if value != "" {
		w.Attr(name, value)
	}
}

func timeAttr(w *xmltree.Writer, name string, t time.Time) {
	if !t.IsZero() {
		w.Attr(name, t.UTC().Format(time.RFC3339))
	}
}
