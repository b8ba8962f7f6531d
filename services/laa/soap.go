package laa

import (
	"context"
	"fmt"
	"net/http"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlsig"
)

// soapServer is the laa at the edge: SAML's SOAP binding.
type soapServer struct {
	laa              *attester
	url              string
	signatures       xmlsig.Policy
	maxDepth         int
	serviceProviders []*samlmeta.Source
}

func newSOAPServer(rt *daemon.Runtime, a *attester, cfg Config, client *http.Client) (*soap.Server, error) {
	signatures := xmlsig.Policy{Legacy: cfg.Legacy, MaxReferences: rt.Limits.SignatureReferences}
	s := &soapServer{laa: a, url: rt.Addresses.URL, signatures: signatures, maxDepth: rt.Limits.XMLDepth}
	for _, section := range cfg.ServiceProviders {
		source, err := renew.Metadata(rt, section, client)
		if err != nil {
			return nil, fmt.Errorf("service_providers: %w", err)
		}
		s.serviceProviders = append(s.serviceProviders, source)
	}
	own := &ownMetadata{laa: a, url: s.url, tlsCertificate: string(cfg.SOAP.TLS.Certificate), log: rt.Log}
	return &soap.Server{
		Handle:    s.handle,
		Documents: map[string]soap.Document{"metadata": {ContentType: samlmeta.ContentType, Content: own.current}},
	}, nil
}

func (s *soapServer) handle(ctx context.Context, message *soap.Request) (*soap.Response, error) {
	query, err := samlp.ReadQuery(message.Envelope.Payload())
	if err != nil {
		return nil, err
	}
	message.Operation = "AttributeQuery"
	member, err := s.laa.member()
	if err != nil {
		return nil, err
	}
	response := samlp.Response{Query: query, Issuer: member.EntityID, Issued: s.laa.now()}
	answer, err := s.answer(ctx, message, response)
	if err != nil {
		if response.Refusal = fault.From(err); response.Refusal.Retryable() || response.Refusal.Code == fault.Internal {
			return nil, err
		}
		s.laa.audit.Note(audit.Event{Action: audit.Release, Refused: string(response.Refusal.Code), Caller: message.RemoteAddr})
		answer = response.Bytes() // unsigned: a stranger is not worth a private-key operation
	}
	return message.Reply(samlp.Action, answer), nil
}

func (s *soapServer) answer(ctx context.Context, message *soap.Request, response samlp.Response) ([]byte, error) {
	if !message.Confidential(s.url) {
		return nil, fault.New(fault.WeakProtection, "attributes are released only over HTTPS; the operator must set soap.tls, or soap.url behind a proxy")
	}
	q, err := s.authenticate(ctx, message, response.Query)
	if err != nil {
		return nil, err
	}
	asserted, err := s.laa.assert(ctx, q)
	if err != nil {
		return nil, err
	}
	response.Assertion = asserted.GetAssertion()
	if q.holder == nil {
		// Why something is withheld is the user's business, not a service provider's.
		return response.Sign(s.laa.keys.Current())
	}
	response.Withheld = asserted.GetWithheld()
	return response.Bytes(), nil
}
