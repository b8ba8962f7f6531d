// Package samlp is SAML's protocol messages: attribute queries in 2.0 and 1.1, and responses.
package samlp

import (
	"cmp"
	"context"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Action is the SOAPAction of SAML's SOAP binding.
const Action = "http://www.oasis-open.org/committees/security"

const (
	uri20  = "urn:oasis:names:tc:SAML:2.0:protocol"
	uri11  = "urn:oasis:names:tc:SAML:1.0:protocol"
	eclURI = "urn:ecl:protocol:1"
)

var (
	samlp20 = xmltree.Namespace{Prefix: "samlp", URI: uri20}
	samlp11 = xmltree.Namespace{Prefix: "samlp", URI: uri11}
	ecl     = xmltree.Namespace{Prefix: "ecl", URI: eclURI}
)

// Query asks for a subject's attributes.
type Query struct {
	Version     saml.Version
	ID          string
	Issued      time.Time
	Destination string
	// Requester is a service provider's entity ID. The holder of a CNC has none.
	Requester string
	Subject   saml.NameID
	// EncryptedSubject stands in for Subject until the receiver has decrypted it.
	EncryptedSubject *xmltree.Element
	// Attributes are those wanted, each with the only values wanted, if any.
	Attributes []*eclv1.Attribute

	// Provider and Consented are what the holder of a CNC adds. In SAML 1.1, which has no
	// extensions, the Resource is both the requester and the provider.
	Provider  string
	Consented []string
}

// Sign returns the query in SAML 2.0, signed.
func (q *Query) Sign(signer pki.Identity) ([]byte, error) {
	var w xmltree.Writer
	w.Open(samlp20, "AttributeQuery")
	w.Attr("ID", q.ID)
	w.Attr("Version", "2.0")
	// To the millisecond: a replay cache that has just started refuses whatever is older than itself.
	w.Attr("IssueInstant", q.Issued.UTC().Format("2006-01-02T15:04:05.000Z"))
	w.Attr("Destination", q.Destination)
	w.Open(saml.V20.Namespace(), "Issuer")
	if q.Requester == "" {
		w.Attr("Format", saml.FormatTransient)
	}
	w.Text(cmp.Or(q.Requester, q.Subject.Value))
	w.Close()
	if q.Provider != "" {
		w.Open(samlp20, "Extensions")
		w.Leaf(ecl, "Provider", q.Provider)
		for _, name := range q.Consented {
			w.Leaf(ecl, "Consent", name)
		}
		w.Close()
	}
	w.Open(saml.V20.Namespace(), "Subject")
	q.Subject.Write(&w, saml.V20)
	w.Close()
	for _, attribute := range q.Attributes {
		saml.OpenAttribute(&w, attribute.GetName())
		w.Close()
	}
	return xmlsig.SignEnveloped(w.Bytes(), xmlsig.Enveloped{Key: signer.Key, Certificate: signer.Certificate, IDAttribute: "ID", Position: 1})
}

// Post sends a signed query by the SOAP binding, and returns the answer for [Query.CheckAnswer].
func Post(ctx context.Context, client *soap.Client, url string, query []byte) (*xmltree.Element, error) {
	reply, err := client.Post(ctx, url, soap.V11, Action, soap.V11.Envelope(nil, query), nil)
	if err != nil {
		return nil, err
	}
	if reply.Attachment != nil {
		defer reply.Attachment.Close()
	}
	return reply.Envelope.Payload(), nil
}

// maxQuery is some fifty times a signed query. Parts of one are repeated in its answer.
const maxQuery = 256 * limits.KiB

// ReadQuery reads a SAML 2.0 AttributeQuery, or a 1.1 Request that holds one. All that it returns
// lies within e, and so under any enveloped signature on e.
func ReadQuery(e *xmltree.Element) (*Query, error) {
	if e.Size() > int(maxQuery) {
		return nil, fault.Exceeded("envelope", "an attribute query may be at most %v", maxQuery)
	}
	var q *Query
	switch inner := e.Only(uri11, "AttributeQuery"); {
	case e.Is(uri20, "AttributeQuery") && e.Attr("Version") == "2.0":
		q = readQuery20(e)
	case e.Is(uri11, "Request") && e.Attr("MajorVersion") == "1" && inner != nil:
		q = readQuery11(e, inner)
	default:
		return nil, fault.New(fault.Unsupported, "this is an attribute authority; send a SAML 2.0 or 1.1 AttributeQuery")
	}
	var err error
	if q.Issued, err = saml.ParseTime(e.Attr("IssueInstant")); err != nil || q.ID == "" {
		return nil, fault.New(fault.BadRequest, "the query needs an identifier and an IssueInstant")
	}
	return q, nil
}

func readQuery20(e *xmltree.Element) *Query {
	subject, extensions := e.Only(saml.URI20, "Subject"), e.Only(uri20, "Extensions")
	q := &Query{
		ID: e.Attr("ID"), Destination: e.Attr("Destination"), Requester: strings.Clone(e.Only(saml.URI20, "Issuer").Trimmed()),
		Subject: saml.ReadNameID(subject.Only(saml.URI20, "NameID")), EncryptedSubject: subject.Only(saml.URI20, "EncryptedID"),
		Provider: strings.Clone(extensions.Only(eclURI, "Provider").Trimmed()),
	}
	for _, consent := range extensions.Children(eclURI, "Consent") {
		q.Consented = append(q.Consented, consent.Trimmed())
	}
	for _, attribute := range e.Children(saml.URI20, "Attribute") {
		q.Attributes = append(q.Attributes, &eclv1.Attribute{Name: attribute.Attr("Name"), Values: saml.ReadValues(attribute)})
	}
	return q
}

func readQuery11(request, query *xmltree.Element) *Query {
	resource := strings.Clone(query.Attr("Resource"))
	q := &Query{
		Version: saml.V11, ID: request.Attr("RequestID"), Requester: resource, Provider: resource,
		Subject: saml.ReadNameID(query.Only(saml.URI11, "Subject").Only(saml.URI11, "NameIdentifier")),
	}
	for _, designator := range query.Children(saml.URI11, "AttributeDesignator") {
		q.Attributes = append(q.Attributes, &eclv1.Attribute{Name: designator.Attr("AttributeName")})
	}
	return q
}
