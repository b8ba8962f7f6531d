package samlp

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const statusPrefix = "urn:oasis:names:tc:SAML:2.0:status:"

// ErrUnknownSubject is the cause of the fault when an authority does not know the subject.
var ErrUnknownSubject = errors.New("the status is UnknownPrincipal")

// Response is an attribute authority's answer to a query.
type Response struct {
	Query  *Query
	Issuer string
	Issued time.Time

	Assertion []byte
	Withheld  []*eclv1.Withheld
	// Refusal takes the place of the assertion. SAML's SOAP binding wants a status, not a SOAP fault.
	Refusal *fault.Error
}

// Bytes returns the response in the query's version of SAML.
func (r Response) Bytes() []byte {
	var w xmltree.Writer
	if r.Query.Version == saml.V11 {
		w.Open(samlp11, "Response")
		w.Attr("ResponseID", saml.NewID())
		w.Attr("MajorVersion", "1")
		w.Attr("MinorVersion", "1")
	} else {
		w.Open(samlp20, "Response")
		w.Attr("ID", saml.NewID())
		w.Attr("Version", "2.0")
	}
	w.Attr("InResponseTo", r.Query.ID)
	w.Attr("IssueInstant", saml.FormatTime(r.Issued))
	if r.Query.Version == saml.V11 {
		r.writeStatus(&w, samlp11, samlp11.Prefix+":")
	} else {
		w.Leaf(saml.V20.Namespace(), "Issuer", r.Issuer)
		r.writeWithheld(&w)
		r.writeStatus(&w, samlp20, statusPrefix)
	}
	w.Raw(r.Assertion)
	return w.Bytes()
}

// Sign returns the response, signed.
func (r Response) Sign(signer pki.Identity) ([]byte, error) {
	how := xmlsig.Enveloped{Key: signer.Key, Certificate: signer.Certificate, IDAttribute: "ID", Position: 1}
	if r.Query.Version == saml.V11 {
		how.IDAttribute, how.Position = "ResponseID", 0
	}
	return xmlsig.SignEnveloped(r.Bytes(), how)
}

func (r Response) writeWithheld(w *xmltree.Writer) {
	if len(r.Withheld) == 0 {
		return
	}
	w.Open(samlp20, "Extensions")
	for _, withheld := range r.Withheld {
		w.Open(ecl, "Withheld")
		w.Attr("name", withheld.GetName())
		w.Attr("reason", withheld.GetReason())
		w.Close()
	}
	w.Close()
}

func (r Response) writeStatus(w *xmltree.Writer, ns xmltree.Namespace, prefix string) {
	w.Open(ns, "Status")
	defer w.Close()
	w.Open(ns, "StatusCode")
	if r.Refusal == nil {
		w.Attr("Value", prefix+"Success")
		w.Close()
		return
	}
	w.Attr("Value", prefix+"Requester")
	w.Open(ns, "StatusCode")
	w.Attr("Value", prefix+"RequestDenied")
	w.Close()
	w.Close()
	w.Leaf(ns, "StatusMessage", r.Refusal.Message)
	w.Open(ns, "StatusDetail")
	w.Open(ecl, "Fault")
	w.Attr("code", string(r.Refusal.Code))
	w.Close()
	w.Close()
}

// CheckAnswer returns a fault unless response is a successful answer to this query, in SAML 2.0.
func (q *Query) CheckAnswer(response *xmltree.Element) error {
	if err := checkStatus(response); err != nil {
		return err
	}
	if response.Attr("InResponseTo") != q.ID {
		return fault.New(fault.InvalidSecurity, "the attribute authority answered another query")
	}
	return nil
}

func checkStatus(response *xmltree.Element) error {
	if !response.Is(uri20, "Response") {
		return fault.New(fault.BadRequest, "the message is not a SAML 2.0 Response")
	}
	status := response.Only(uri20, "Status")
	code := status.Only(uri20, "StatusCode")
	if code.Attr("Value") == statusPrefix+"Success" {
		return nil
	}
	reason := strings.TrimPrefix(cmp.Or(code.Child(uri20, "StatusCode").Attr("Value"), code.Attr("Value")), statusPrefix)
	if reason == "UnknownPrincipal" {
		return fault.Wrap(ErrUnknownSubject, fault.NotFound, "the authority does not know this user")
	}
	ours := fmt.Sprintf("%.100s", status.Child(uri20, "StatusDetail").Child(eclURI, "Fault").Attr("code"))
	message := fmt.Sprintf("%.3000s", cmp.Or(status.Child(uri20, "StatusMessage").Trimmed(), "the SAML status is "+reason))
	return fault.New(cmp.Or(fault.Code(ours), fault.Denied), "%.300s", strings.Join(strings.FieldsFunc(message, unprintable), " "))
}

func unprintable(r rune) bool { return !unicode.IsPrint(r) }

// WithheldIn returns the laa's account of the attributes that it did not release.
func WithheldIn(response *xmltree.Element) (withheld []*eclv1.Withheld) {
	for _, e := range response.Only(uri20, "Extensions").Children(eclURI, "Withheld") {
		withheld = append(withheld, &eclv1.Withheld{Name: strings.Clone(e.Attr("name")), Reason: strings.Clone(e.Attr("reason"))})
	}
	return withheld
}
