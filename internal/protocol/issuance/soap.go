package issuance

import (
	"context"
	"crypto"
	"crypto/x509"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/protocol/issuance/wstep"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// SOAP is the Authority from outside a deployment. Off loopback it speaks only HTTPS, which is what
// authenticates the servers and hides passwords and attributes.
type SOAP struct {
	Client *soap.Client
	// CA and LAA are the services' URLs.
	CA, LAA string
	Now     func() time.Time
}

// Login implements [Authority].
func (a *SOAP) Login(ctx context.Context, credentials Credentials, key crypto.Signer) (*Grant, error) {
	if _, err := credentials.mechanism(); err != nil {
		return nil, err
	}
	csr, namedCSR, err := requestsFor(key, credentials.NamedKey)
	if err != nil {
		return nil, err
	}
	request := &wstep.Request{Type: wstep.Issue, CSR: csr, NamedCSR: namedCSR}
	security := wstep.Credentials{
		User: credentials.User, Password: credentials.Password, SAMLResponse: credentials.SAMLResponse, Kerberos: credentials.Kerberos,
	}
	header := append(a.addressing(request).Bytes(), security.Header()...)
	granted, err := a.callCA(ctx, request, soap.V12.Envelope(header, request.Bytes()))
	if err != nil {
		return nil, err
	}
	return grantFrom(granted, key, credentials.NamedKey)
}

// LoginWithNewKey implements [Authority]. WS-Trust has one request, which needs the key.
func (a *SOAP) LoginWithNewKey(ctx context.Context, credentials Credentials, newKey func() (crypto.Signer, error)) (*Grant, error) {
	key, err := newKey()
	if err != nil {
		return nil, err
	}
	return a.Login(ctx, credentials, key)
}

// Renew implements [Authority].
func (a *SOAP) Renew(ctx context.Context, holder pki.Identity, key crypto.Signer, unlinkable bool) (*x509.Certificate, error) {
	csr, err := pki.NewCSR(key)
	if err != nil {
		return nil, err
	}
	granted, err := a.callSigned(ctx, holder, &wstep.Request{Type: wstep.Renew, CSR: csr, Unlinkable: unlinkable})
	if err != nil {
		return nil, err
	}
	return certificateFor(granted.GetCertificate(), key)
}

// Logout implements [Authority].
func (a *SOAP) Logout(ctx context.Context, holder pki.Identity) error {
	_, err := a.callSigned(ctx, holder, &wstep.Request{Type: wstep.Cancel, Target: holder.Certificate.Raw})
	return err
}

// Assert implements [Authority].
func (a *SOAP) Assert(ctx context.Context, holder pki.Identity, request AssertionRequest) (*Assertion, error) {
	if err := confidential("laa", a.LAA); err != nil {
		return nil, err
	}
	query := &samlp.Query{
		ID: saml.NewID(), Issued: a.Now(), Destination: a.LAA, Subject: saml.NameID{Value: pki.HolderOf(holder.Certificate).Handle},
		Provider: request.Provider, Consented: request.Consented,
	}
	for _, name := range request.Required {
		query.Attributes = append(query.Attributes, &eclv1.Attribute{Name: name})
	}
	signed, err := query.Sign(holder)
	if err != nil {
		return nil, err
	}
	response, err := samlp.Post(ctx, a.Client, a.LAA, signed)
	if err != nil {
		return nil, err
	}
	if err := query.CheckAnswer(response); err != nil {
		return nil, err
	}
	assertion := response.Only(saml.URI20, "Assertion")
	claims, err := saml.Read(assertion)
	if err != nil {
		return nil, fault.Wrap(err, fault.Unavailable, "the answer holds no assertion; check the laa's URL")
	}
	xml, err := assertion.CanonicalForm(xmltree.Form{})
	if err != nil {
		return nil, err
	}
	if len(xml) > int(saml.MaxSize) { // it is kept, and goes into every request
		return nil, fault.Exceeded("envelope", "the laa's assertion is larger than %v", saml.MaxSize)
	}
	return &Assertion{XML: xml, Expires: claims.Expires, Released: claims.Attributes, Withheld: samlp.WithheldIn(response)}, nil
}

func (a *SOAP) addressing(request *wstep.Request) soap.Addressing {
	return soap.Addressing{To: a.CA, Action: request.Type.Action(), MessageID: soap.NewMessageID()}
}

func (a *SOAP) callSigned(ctx context.Context, holder pki.Identity, request *wstep.Request) (*eclv1.LoginResponse, error) {
	secured, err := wss.Message{
		Version: soap.V12, Addressing: a.addressing(request), Now: a.Now(), Body: request.Bytes(), Canonical: true, Signer: &holder,
	}.Secure()
	if err != nil {
		return nil, err
	}
	return a.callCA(ctx, request, secured.Envelope)
}

func (a *SOAP) callCA(ctx context.Context, request *wstep.Request, envelope []byte) (*eclv1.LoginResponse, error) {
	if err := confidential("ca", a.CA); err != nil {
		return nil, err
	}
	reply, err := a.Client.Post(ctx, a.CA, soap.V12, request.Type.Action(), envelope, nil)
	if err != nil {
		return nil, err
	}
	if reply.Attachment != nil {
		defer reply.Attachment.Close()
	}
	return request.ReadResponse(reply.Envelope.Payload())
}

func confidential(service, endpoint string) error {
	if !outbound.Confidential(endpoint) {
		return fault.New(fault.WeakProtection, "the %s's URL is %q; it must begin with https:// unless it is on this machine", service, endpoint)
	}
	return nil
}
