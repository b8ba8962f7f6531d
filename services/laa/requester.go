package laa

import (
	"context"
	"crypto/x509"
	"errors"
	"slices"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// evidence is how the sender of a query shows that it has a key: a signature, or else the TLS
// handshake. At most one field is set.
type evidence struct {
	signature *xmlsig.Signature
	peer      *x509.Certificate
}

func (s *soapServer) evidenceIn(message *soap.Request) (evidence, error) {
	signature, err := xmlsig.ParseEnveloped(message.Envelope.Payload(), s.signatures)
	switch {
	case !errors.Is(err, xmlsig.ErrUnsigned):
		return evidence{signature: signature}, err
	case message.TLS != nil && len(message.TLS.PeerCertificates) > 0:
		return evidence{peer: message.TLS.PeerCertificates[0]}, nil
	default:
		return evidence{}, fault.New(fault.FailedAuthentication, "sign the query, or present a TLS client certificate")
	}
}

// claimedCNC returns the certificate that came with the query, if that says it is a CNC.
func (e evidence) claimedCNC() *x509.Certificate {
	offered := []*x509.Certificate{e.peer}
	if e.signature != nil {
		offered = e.signature.Certificates()
	}
	if len(offered) > 0 && pki.RoleOf(offered[0]) == pki.CNC {
		return offered[0]
	}
	return nil
}

// proves reports whether the sender has the certificate's key.
func (e evidence) proves(cert *x509.Certificate) bool {
	if e.signature == nil {
		return pki.SameKey(e.peer.PublicKey, cert.PublicKey)
	}
	_, err := e.signature.Verify(cert.PublicKey)
	return err == nil
}

// authenticate establishes that a query comes, now, from a CNC's holder or a service provider.
func (s *soapServer) authenticate(ctx context.Context, message *soap.Request, query *samlp.Query) (question, error) {
	shown, err := s.evidenceIn(message)
	if err != nil {
		return question{}, err
	}
	q := question{version: query.Version, subject: query.Subject, holder: shown.claimedCNC(), wanted: query.Attributes}
	var candidates []*x509.Certificate
	if q.holder != nil {
		// The name is ours to write: the holder must not get free text under our signature.
		q.subject, q.provider, q.consented = saml.NameID{Value: query.Subject.Value}, query.Provider, query.Consented
		candidates, err = []*x509.Certificate{q.holder}, s.laa.accept(ctx, q.holder)
	} else {
		q.provider = query.Requester
		candidates, err = s.keysOf(query.Requester)
	}
	if err != nil {
		return question{}, err
	}
	sender := slices.IndexFunc(candidates, shown.proves)
	if sender < 0 {
		return question{}, fault.New(fault.FailedAuthentication, "the query's signature or TLS certificate is not that of its CNC or its service provider")
	}
	if query.Destination != "" && query.Destination != s.url {
		return question{}, fault.New(fault.InvalidSecurity, "the query's Destination must be %s", s.url)
	}
	if err := s.laa.gate.Fresh(ctx, candidates[sender], message.RemoteAddr, query.ID, query.Issued); err != nil || q.holder != nil {
		return q, err
	}
	return s.completeForProvider(q, query)
}

// keysOf returns the certificates that metadata gives for a service provider.
func (s *soapServer) keysOf(entityID string) ([]*x509.Certificate, error) {
	refusal := error(fault.New(fault.FailedAuthentication, "the query comes with no CNC, and %.200q is not among this authority's service_providers", entityID))
	// A stranger under a provider's name would be given that provider's rules and pairwise-ids.
	if _, _, err := pki.ParseProviderID(entityID); err == nil {
		return nil, refusal
	}
	for _, source := range s.serviceProviders {
		entity, err := source.Entity(entityID, s.laa.now())
		if err == nil && entity.SP != nil {
			return entity.SP.Signing, nil
		}
		if fault.Is(err, fault.Unavailable) {
			refusal = err
		}
	}
	return nil, refusal
}

// completeForProvider fills in what a service provider may encrypt or leave out.
func (s *soapServer) completeForProvider(q question, query *samlp.Query) (question, error) {
	if len(q.wanted) == 0 { // which means all (SAML Core 2.0, section 3.3.2.3)
		for _, name := range s.laa.policy.offered(q.provider) {
			q.wanted = append(q.wanted, &eclv1.Attribute{Name: name})
		}
	}
	if query.EncryptedSubject == nil {
		return q, nil
	}
	// CBC is Shibboleth's default. Only a known sender gets this far, and nobody else could alter it.
	name, err := xmlenc.Policy{Legacy: true, MaxDepth: s.maxDepth}.DecryptWrapped(query.EncryptedSubject, s.laa.keys.Current().Key)
	q.subject = saml.ReadNameID(name)
	return q, err
}
