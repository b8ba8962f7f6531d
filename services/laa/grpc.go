package laa

import (
	"context"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/saml"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// grpcServer is the laa inside its deployment.
type grpcServer struct {
	eclv1.UnimplementedLAAServiceServer
	laa *attester
}

func (s *grpcServer) Assert(ctx context.Context, request *eclv1.AssertRequest) (*eclv1.AssertResponse, error) {
	holder, statement, err := s.laa.gate.Open(ctx, request.GetProof())
	if err != nil {
		return nil, err
	}
	query := statement.GetAssertion()
	if query == nil {
		return nil, fault.New(fault.BadRequest, "the signed statement does not ask for an assertion")
	}
	q := question{subject: saml.NameID{Value: pki.HolderOf(holder).Handle}, holder: holder, provider: query.GetProvider(), consented: query.GetConsented()}
	for _, name := range query.GetRequired() {
		q.wanted = append(q.wanted, &eclv1.Attribute{Name: name})
	}
	return s.laa.assert(ctx, q)
}
