package connectorcore

import (
	"context"
	"sync"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Disclose says what providers learn about the user. It reads the very credentials that the next
// request will carry, and sends them to nobody.
func (s *Session) Disclose(ctx context.Context, request *eclv1.DiscloseRequest) (*eclv1.DiscloseResponse, error) {
	targets, err := s.targets(ctx, request.GetProviders())
	if err != nil {
		return nil, err
	}
	disclosures := make([]*eclv1.Disclosure, len(targets))
	var group sync.WaitGroup
	for i, t := range targets {
		group.Go(func() { disclosures[i] = s.disclose(ctx, t) })
	}
	group.Wait()
	return &eclv1.DiscloseResponse{Disclosures: disclosures}, nil
}

func (s *Session) disclose(ctx context.Context, t target) *eclv1.Disclosure {
	disclosure := &eclv1.Disclosure{Provider: t.name, ProviderFullName: fullName(t.id)}
	d, p, err := s.passFor(ctx, t)
	if err != nil {
		disclosure.Message = fault.From(err).Message
		return disclosure
	}
	disclosure.Caller = &eclv1.Caller{Profile: d.GetProfile(), Username: p.Username}
	if p.assertion == nil {
		return disclosure
	}
	caller, holder := disclosure.GetCaller(), pki.HolderOf(p.Identity.Certificate)
	caller.Handle, caller.Role, caller.Member = holder.Handle, holder.Role, pki.MemberOf(p.Identity.Certificate)
	caller.Attributes, disclosure.Withheld = p.assertion.Released, p.assertion.Withheld
	return disclosure
}

func (s *Session) passFor(ctx context.Context, t target) (*eclv1.ProviderDescription, pass, error) {
	d, err := s.description(ctx, t.id)
	if err != nil {
		return nil, pass{}, err
	}
	p, err := s.pass(ctx, d, t.chosen)
	return d, p, err
}

// WhyWithheld completes a sentence that begins with an attribute's name.
func WhyWithheld(reason string) string {
	switch reason {
	case issuance.ReasonConsent:
		return "is released only with your consent"
	case issuance.ReasonAbsent:
		return "is not recorded for you at your institution"
	default:
		return "is not released to it by your institution"
	}
}

// Enrolment returns the login's CNC and an assertion for one provider, for other SOAP tools to
// send. The CNC is the login's even in unlinkable mode, since those tools hold only its key.
func (s *Session) Enrolment(ctx context.Context, provider string) (pki.Identity, *issuance.Assertion, error) {
	t, err := s.target(ctx, provider)
	if err != nil {
		return pki.Identity{}, nil, err
	}
	d, err := s.description(ctx, t.id)
	if err != nil {
		return pki.Identity{}, nil, err
	}
	held, err := s.loginCNC(ctx)
	if err != nil {
		return pki.Identity{}, nil, err
	}
	asserted, err := s.assertion(ctx, held.identity, d, t.chosen)
	if err != nil {
		return pki.Identity{}, nil, err
	}
	return held.identity, asserted, nil
}
