package laa

import (
	"context"
	"crypto/x509"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// A query's attributes are a provider's choice, and a client keeps the names of those withheld.
const maxAttributes, maxNameBytes = 256, 16 << 10

// question is a request whose sender has been authenticated.
type question struct {
	version saml.Version
	subject saml.NameID
	// holder is the CNC whose holder asks. It is nil when a service provider asks for itself.
	holder    *x509.Certificate
	provider  string
	wanted    []*eclv1.Attribute
	consented []string
}

// member returns the member that the laa speaks for.
func (a *attester) member() (*trust.Member, error) {
	id := pki.MemberOf(a.keys.Current().Certificate)
	if member := a.trust.Member(id); member != nil {
		return member, nil
	}
	return nil, fault.New(fault.Denied, "%s is not an active member of the federation, so no provider would accept its word", id)
}

// accept says why a certificate is not a CNC in force from this member.
func (a *attester) accept(_ context.Context, cnc *x509.Certificate) error {
	member, err := a.trust.Verify(cnc, pki.CNC, a.now())
	if err == nil && member.ID != pki.MemberOf(a.keys.Current().Certificate) {
		return fault.New(fault.InvalidToken, "the CNC is from %s; ask that member's attribute authority", member.ID)
	}
	return err
}

// assert signs what the provider wants and may have, and no more.
func (a *attester) assert(ctx context.Context, q question) (*eclv1.AssertResponse, error) {
	if err := q.check(); err != nil {
		return nil, err
	}
	member, err := a.member()
	if err != nil {
		return nil, err
	}
	subject, err := a.ca.Resolve(ctx, &eclv1.ResolveRequest{Handle: q.subject.Value, Provider: q.provider})
	if err != nil {
		return nil, err
	}
	// Two such handles, shown to one service provider, would come back with one pairwise-id.
	if q.holder == nil && subject.GetCertificate().GetUnlinkable() {
		return nil, fault.New(fault.Denied, "only its holder may ask about an unlinkable CNC")
	}
	held, err := a.gather(ctx, member, subject)
	if err != nil {
		return nil, err
	}
	released, withheld := a.policy.release(q, held)
	issued, expires := a.period(q, subject.GetCertificate())
	assertion, err := saml.Issue(saml.Assertion{
		Version: q.version, Issuer: member.EntityID, Subject: q.subject, Audience: q.provider, Holder: q.holder,
		Issued: issued, Expires: expires, Attributes: released,
	}, a.keys.Current())
	if err != nil {
		return nil, err
	}
	var names []string
	for _, attribute := range released {
		names = append(names, attribute.GetName())
	}
	err = a.audit.Record(ctx, audit.Event{
		Action: audit.Release, User: subject.GetCertificate().GetSubject(), Handle: q.subject.Value, Provider: q.provider,
		Details: map[string]string{"attributes": strings.Join(names, " ")},
	})
	if err != nil {
		return nil, err
	}
	return &eclv1.AssertResponse{Assertion: assertion, Expires: timestamppb.New(expires), Released: released, Withheld: withheld}, nil
}

func (q question) check() error {
	if max(len(q.wanted), len(q.consented)) > maxAttributes {
		return fault.New(fault.BadRequest, "a query may name at most %d attributes", maxAttributes)
	}
	names := 0
	for _, attribute := range q.wanted {
		names += len(attribute.GetName())
	}
	if names > maxNameBytes {
		return fault.New(fault.BadRequest, "the names of a query's attributes may have at most %d bytes in all", maxNameBytes)
	}
	if q.holder == nil {
		return nil
	}
	if q.subject.Value != pki.HolderOf(q.holder).Handle {
		return fault.New(fault.Denied, "the holder of a CNC may ask only about that CNC's own handle")
	}
	if _, _, err := pki.ParseProviderID(q.provider); err != nil {
		return fault.New(fault.BadRequest, "name the provider that the assertion is for by its id, like urn:ecl:provider:north.example:library")
	}
	// The holder would be choosing the evidence. To ignore the values instead would break SAML Core
	// 2.0, section 3.3.2.3, which allows no others in the answer.
	for _, attribute := range q.wanted {
		if len(attribute.GetValues()) > 0 {
			return fault.New(fault.Denied, "the holder of a CNC may not choose among an attribute's values; ask for %.100q with no AttributeValue", attribute.GetName())
		}
	}
	return nil
}

// period never outlasts the CNC. For an unlinkable one it lies on a grid that all users share: the
// very second at which two assertions were made would match them.
func (a *attester) period(q question, cnc *eclv1.IssuedCertificate) (issued, expires time.Time) {
	issued, length := a.now().Truncate(time.Second), a.lifetime
	if q.holder != nil && cnc.GetUnlinkable() {
		step := min(a.lifetime, issuance.Grid)
		issued, length = issued.Truncate(step), 2*step
	}
	expires = issued.Add(length)
	if end := cnc.GetExpires().AsTime(); end.Before(expires) {
		expires = end
	}
	return issued, expires
}
