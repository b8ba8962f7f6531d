// Package wstep is the ca's SOAP messages: WS-Trust 1.3, carrying PKCS#10 as MS-WSTEP does.
package wstep

import (
	"cmp"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	trustURI     = wss.TrustURI
	enrolmentURI = "http://schemas.microsoft.com/windows/pki/2009/01/enrollment"
	wssPrefix    = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
	securityURI  = wss.URI
	eclURI       = "urn:ecl:protocol:1"

	x509Type       = wssPrefix + "x509-token-profile-1.0#X509v3"
	pkcs10Type     = enrolmentURI + "#PKCS10"
	base64Encoding = wssPrefix + "soap-message-security-1.0#Base64Binary"
)

var (
	wst  = xmltree.Namespace{Prefix: "wst", URI: trustURI}
	enr  = xmltree.Namespace{Prefix: "enr", URI: enrolmentURI}
	wsse = xmltree.Namespace{Prefix: "wsse", URI: securityURI}
	ecl  = xmltree.Namespace{Prefix: "ecl", URI: eclURI}
)

// Type is what a request asks: the last segment of its RequestType.
type Type string

// Issue is a login. The other two must be signed with a CNC, which is their target.
const (
	Issue  Type = "Issue"
	Renew  Type = "Renew"
	Cancel Type = "Cancel"
)

// Action returns the WS-Addressing action of a request.
func (t Type) Action() string {
	if t == Cancel {
		return trustURI + "/RST/Cancel"
	}
	return enrolmentURI + "/RST/wstep"
}

// ReplyAction returns the WS-Addressing action of the answer.
func (t Type) ReplyAction() string {
	if t == Cancel {
		return trustURI + "/RSTR/CancelFinal"
	}
	return enrolmentURI + "/RSTRC/wstep"
}

// Request is a RequestSecurityToken.
type Request struct {
	Type          Type
	CSR, NamedCSR []byte
	Unlinkable    bool
	// Target is the CNC to cancel, in DER.
	Target []byte
	// Context is the client's own reference, which the answer repeats.
	Context string
}

// Bytes returns the request in canonical form.
func (r *Request) Bytes() []byte {
	var w xmltree.Writer
	w.Open(wst, "RequestSecurityToken")
	w.Leaf(wst, "TokenType", x509Type)
	w.Leaf(wst, "RequestType", trustURI+"/"+string(r.Type))
	writeToken(&w, pkcs10Type, r.CSR)
	writeTokenIn(&w, wst, "CancelTarget", x509Type, r.Target)
	writeTokenIn(&w, ecl, "Named", pkcs10Type, r.NamedCSR)
	if r.Unlinkable {
		w.Leaf(ecl, "Unlinkable", "true")
	}
	return w.Bytes()
}

// maxRequest is some fifty times a request for two certificates. Its Context is repeated in the answer.
const maxRequest = 256 * limits.KiB

// ReadRequest reads a RequestSecurityToken.
func ReadRequest(e *xmltree.Element) (*Request, error) {
	if !e.Is(trustURI, "RequestSecurityToken") {
		return nil, fault.New(fault.Unsupported, "this is a certificate authority; send a RequestSecurityToken in the namespace %s", trustURI)
	}
	if e.Size() > int(maxRequest) {
		return nil, fault.Exceeded("envelope", "a RequestSecurityToken may be at most %v", maxRequest)
	}
	if kind := e.Child(trustURI, "TokenType").Trimmed(); kind != "" && kind != x509Type {
		return nil, fault.New(fault.Unsupported, "the only TokenType is %s", x509Type)
	}
	unlinkable := e.Child(eclURI, "Unlinkable").Trimmed()
	request := &Request{Context: e.Attr("Context"), Unlinkable: unlinkable == "true" || unlinkable == "1"}
	for _, t := range []Type{Issue, Renew, Cancel} {
		if e.Only(trustURI, "RequestType").Trimmed() == trustURI+"/"+string(t) {
			request.Type = t
		}
	}
	var err error
	switch request.Type {
	case Issue, Renew:
		request.CSR, err = readToken(e, pkcs10Type)
		if named := e.Child(eclURI, "Named"); named != nil && err == nil {
			request.NamedCSR, err = readToken(named, pkcs10Type)
		}
	case Cancel:
		request.Target, err = readToken(e.Child(trustURI, "CancelTarget"), x509Type)
	default:
		err = fault.New(fault.Unsupported, "the RequestType must be %s/Issue, /Renew or /Cancel", trustURI)
	}
	if err != nil {
		return nil, err
	}
	return request, nil
}

// Response returns the answer to the request. A renewal grants only a certificate, and a
// cancellation nothing.
func (r *Request) Response(granted *eclv1.LoginResponse) []byte {
	var w xmltree.Writer
	if r.Type != Cancel {
		w.Open(wst, "RequestSecurityTokenResponseCollection")
	}
	w.Open(wst, "RequestSecurityTokenResponse")
	if r.Context != "" {
		w.Attr("Context", r.Context)
	}
	if r.Type == Cancel {
		w.Leaf(wst, "RequestedTokenCancelled", "")
		return w.Bytes()
	}
	w.Leaf(wst, "TokenType", x509Type)
	w.Open(enr, "DispositionMessage")
	w.AttrNS(xmltree.XML, "lang", "en")
	w.Text("Issued")
	w.Close()
	writeTokenIn(&w, wst, "RequestedSecurityToken", x509Type, granted.GetCertificate())
	// Issuance is never left pending, so there is nothing to ask after by this number.
	w.Leaf(enr, "RequestID", "0")
	writeTokenIn(&w, ecl, "Named", x509Type, granted.GetNamedCertificate())
	if granted.GetUser() != "" {
		w.Leaf(ecl, "User", granted.GetUser())
		w.Open(ecl, "Secret")
		w.Base64(granted.GetSecret())
	}
	return w.Bytes()
}

// ReadResponse reads the answer to the request.
func (r *Request) ReadResponse(e *xmltree.Element) (*eclv1.LoginResponse, error) {
	if r.Type == Cancel && e.Child(trustURI, "RequestedTokenCancelled") != nil {
		return &eclv1.LoginResponse{}, nil
	}
	response := e.Child(trustURI, "RequestSecurityTokenResponse")
	granted := &eclv1.LoginResponse{User: strings.Clone(response.Child(eclURI, "User").Text())}
	var err error
	granted.Certificate, err = readToken(response.Child(trustURI, "RequestedSecurityToken"), x509Type)
	if named := response.Child(eclURI, "Named"); named != nil && err == nil {
		granted.NamedCertificate, err = readToken(named, x509Type)
	}
	if secret := response.Child(eclURI, "Secret"); secret != nil && err == nil {
		granted.Secret, err = secret.Base64()
	}
	if err != nil {
		return nil, fault.Wrap(err, fault.Unavailable, "the answer is not a certificate authority's; check the ca's URL")
	}
	return granted, nil
}

// writeToken writes nothing for an empty token.
func writeToken(w *xmltree.Writer, valueType string, token []byte) {
	if len(token) == 0 {
		return
	}
	w.Open(wsse, "BinarySecurityToken")
	w.Attr("ValueType", valueType)
	w.Attr("EncodingType", base64Encoding)
	w.Base64(token)
	w.Close()
}

func writeTokenIn(w *xmltree.Writer, ns xmltree.Namespace, local, valueType string, token []byte) {
	if len(token) > 0 {
		w.Open(ns, local)
		writeToken(w, valueType, token)
		w.Close()
	}
}

// readToken ignores EncodingType, which MS-WSTEP and WS-Security spell differently for base64.
func readToken(parent *xmltree.Element, valueType string) ([]byte, error) {
	token := parent.Only(securityURI, "BinarySecurityToken")
	if token.Attr("ValueType") != valueType {
		return nil, fault.New(fault.BadRequest, "the request needs one BinarySecurityToken with the ValueType %s", valueType)
	}
	data, err := token.Base64()
	if err != nil {
		return nil, cmp.Or[error](token.Budget().Err(), fault.Wrap(err, fault.BadRequest, "a BinarySecurityToken is not base64"))
	}
	return data, nil
}
