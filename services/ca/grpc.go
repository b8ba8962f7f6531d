package ca

import (
	"context"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/identity/directory"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// grpcServer is the ca inside its deployment. The caller table has said who may call what.
type grpcServer struct {
	eclv1.UnimplementedCAServiceServer
	ca *certifier
}

func (s *grpcServer) Login(stream eclv1.CAService_LoginServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	var keys loginKeys
	if first.GetCsrFollows() {
		err = stream.Send(&eclv1.LoginResponse{})
	} else {
		keys, err = s.ca.readKeys(first.GetCsr(), first.GetNamedCsr())
	}
	if err != nil {
		return err
	}
	ctx := stream.Context()
	who, final, err := s.ca.bySASL(ctx, exchange{
		mechanism: first.GetMechanism(), address: first.GetAddress(), device: first.GetDevice(), initial: first.GetData(),
		challenge: func(data []byte) ([]byte, error) {
			next, err := nextStep(stream, &eclv1.LoginResponse{Data: data})
			return next.GetData(), err
		},
	})
	if err != nil {
		return err
	}
	in, err := s.ca.startLogin(ctx, who)
	if err != nil {
		return err
	}
	if first.GetCsrFollows() {
		last, err := nextStep(stream, &eclv1.LoginResponse{Data: final, User: who.ID})
		if err != nil {
			return err
		}
		if keys, err = s.ca.readKeys(last.GetCsr(), last.GetNamedCsr()); err != nil {
			return err
		}
	}
	granted, err := s.ca.grant(ctx, who, in, keys, first.GetAddress())
	if err != nil {
		return err
	}
	granted.Data = final
	return stream.Send(granted)
}

func nextStep(stream eclv1.CAService_LoginServer, response *eclv1.LoginResponse) (*eclv1.LoginRequest, error) {
	if err := stream.Send(response); err != nil {
		return nil, err
	}
	return stream.Recv()
}

func (s *grpcServer) Renew(ctx context.Context, request *eclv1.RenewRequest) (*eclv1.RenewResponse, error) {
	holder, statement, err := s.ca.gate.Open(ctx, request.GetProof())
	if err != nil {
		return nil, err
	}
	renewal := statement.GetRenewal()
	if renewal == nil {
		return nil, fault.New(fault.BadRequest, "the signed statement does not ask for a renewal")
	}
	cnc, err := s.ca.renew(ctx, holder, renewal.GetCsr(), renewal.GetUnlinkable())
	if err != nil {
		return nil, err
	}
	return &eclv1.RenewResponse{Certificate: cnc.Raw}, nil
}

func (s *grpcServer) Logout(ctx context.Context, request *eclv1.LogoutRequest) (*eclv1.LogoutResponse, error) {
	holder, statement, err := s.ca.gate.Open(ctx, request.GetProof())
	if err != nil {
		return nil, err
	}
	if statement.GetLogout() == nil {
		return nil, fault.New(fault.BadRequest, "the signed statement does not ask for a logout")
	}
	return &eclv1.LogoutResponse{}, s.ca.logout(ctx, holder)
}

func (s *grpcServer) Enrol(ctx context.Context, request *eclv1.EnrolRequest) (*eclv1.EnrolResponse, error) {
	cert, err := s.ca.enrol(ctx, rpc.CallerCertificate(ctx), request.GetCsr(), request.GetEndpoint())
	if err != nil {
		return nil, err
	}
	return &eclv1.EnrolResponse{Certificate: cert.Raw}, nil
}

func (s *grpcServer) RenewInternal(ctx context.Context, request *eclv1.RenewInternalRequest) (*eclv1.RenewInternalResponse, error) {
	cert, err := s.ca.renewInternal(ctx, rpc.CallerCertificate(ctx), request.GetCsr())
	if err != nil {
		return nil, err
	}
	return &eclv1.RenewInternalResponse{Certificate: cert.Raw}, nil
}

func (s *grpcServer) Resolve(ctx context.Context, request *eclv1.ResolveRequest) (*eclv1.ResolveResponse, error) {
	if caller := rpc.Caller(ctx); caller == mtls.Admin {
		return s.ca.trace(ctx, caller, request.GetHandle(), request.GetProvider(), request.GetReason())
	}
	return s.ca.resolve(ctx, rpc.Caller(ctx), request.GetHandle(), request.GetProvider())
}

func (s *grpcServer) Revoke(ctx context.Context, request *eclv1.RevokeRequest) (*eclv1.RevokeResponse, error) {
	revoked, err := s.ca.revoke(ctx, rpc.Caller(ctx), request)
	for _, issued := range revoked {
		conceal(issued, request.GetUser() == "")
	}
	return &eclv1.RevokeResponse{Certificates: revoked}, err
}

func (s *grpcServer) Reinstate(ctx context.Context, request *eclv1.ReinstateRequest) (*eclv1.ReinstateResponse, error) {
	return &eclv1.ReinstateResponse{}, s.ca.reinstate(ctx, rpc.Caller(ctx), request.GetUser(), request.GetReason())
}

func (s *grpcServer) ListCertificates(request *eclv1.ListCertificatesRequest, stream eclv1.CAService_ListCertificatesServer) error {
	if kinds := []string{kindCNC, kindNamed, kindLAAC, kindPNC, kindInternal}; request.GetKind() != "" && !slices.Contains(kinds, request.GetKind()) {
		return fault.New(fault.BadRequest, "the kind must be one of %s", strings.Join(kinds, ", "))
	}
	prefix, ctx := "", stream.Context()
	if subject := directory.Fold(request.GetSubject()); subject != "" {
		// A user's serial numbers lead to the user's handles, so this too is a look-up.
		event := audit.Event{Action: audit.Resolve, Caller: rpc.Caller(ctx), User: subject, Details: map[string]string{"reason": "list of certificates"}}
		if err := s.ca.audit.Record(ctx, event); err != nil {
			return err
		}
		prefix = bus.Digest(subject)
	}
	for r, err := range s.ca.ledger.under(ctx, prefix) {
		if err != nil {
			return err
		}
		if kind := request.GetKind(); kind != "" && kind != r.Kind || !request.GetExpired() && s.ca.now().After(r.Expires) {
			continue
		}
		if err := stream.Send(&eclv1.ListCertificatesResponse{Certificate: conceal(r.proto(), prefix == "")}); err != nil {
			return err
		}
	}
	return nil
}

// conceal takes the user's name off a certificate, unless the operator gave that name. Going from
// a handle to a name is for Resolve alone, which records why.
func conceal(issued *eclv1.IssuedCertificate, unnamed bool) *eclv1.IssuedCertificate {
	if kind := issued.GetKind(); unnamed && (kind == kindCNC || kind == kindNamed) {
		issued.Subject = ""
	}
	return issued
}
