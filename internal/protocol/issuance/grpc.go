package issuance

import (
	"context"
	"crypto"
	"crypto/x509"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// GRPC is the Authority inside a deployment.
type GRPC struct {
	CA  eclv1.CAServiceClient
	LAA eclv1.LAAServiceClient
	Now func() time.Time
}

// Login implements [Authority]. A password goes by SCRAM, which does not send it, unless the ca's
// directory can check only the password itself.
func (a *GRPC) Login(ctx context.Context, credentials Credentials, key crypto.Signer) (*Grant, error) {
	mechanism, err := credentials.mechanism()
	if err != nil {
		return nil, err
	}
	csr, namedCSR, err := requestsFor(key, credentials.NamedKey)
	if err != nil {
		return nil, err
	}
	attempt := func(mechanism string) (*eclv1.LoginResponse, error) {
		return a.exchange(ctx, credentials, &eclv1.LoginRequest{Mechanism: mechanism, Csr: csr, NamedCsr: namedCSR, Address: credentials.Address})
	}
	response, err := attempt(mechanism)
	if mechanism == MechanismSCRAM && fault.Is(err, fault.Unsupported) {
		response, err = attempt(MechanismPlain)
	}
	if err != nil {
		return nil, err
	}
	return grantFrom(response, key, credentials.NamedKey)
}

func (a *GRPC) exchange(ctx context.Context, credentials Credentials, first *eclv1.LoginRequest) (*eclv1.LoginResponse, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := a.CA.Login(ctx)
	if err != nil {
		return nil, err
	}
	switch first.GetMechanism() {
	case MechanismSCRAM:
		return exchangeSCRAM(stream, first, credentials.User, credentials.Password)
	case MechanismPlain:
		first.Data = plain(credentials.User, credentials.Password)
	case MechanismKerberos:
		first.Data = credentials.Kerberos
	case MechanismSAML:
		first.Data = credentials.SAMLResponse
	}
	return step(stream, first)
}

// Renew implements [Authority].
func (a *GRPC) Renew(ctx context.Context, holder pki.Identity, key crypto.Signer, unlinkable bool) (*x509.Certificate, error) {
	csr, err := pki.NewCSR(key)
	if err != nil {
		return nil, err
	}
	renewal := &eclv1.Renewal{Csr: csr, Unlinkable: unlinkable}
	proof, err := Prove(holder, &eclv1.Statement{Request: &eclv1.Statement_Renewal{Renewal: renewal}}, a.Now())
	if err != nil {
		return nil, err
	}
	response, err := a.CA.Renew(ctx, &eclv1.RenewRequest{Proof: proof})
	if err != nil {
		return nil, err
	}
	return certificateFor(response.GetCertificate(), key)
}

// Logout implements [Authority].
func (a *GRPC) Logout(ctx context.Context, holder pki.Identity) error {
	proof, err := Prove(holder, &eclv1.Statement{Request: &eclv1.Statement_Logout{Logout: &eclv1.Logout{}}}, a.Now())
	if err != nil {
		return err
	}
	_, err = a.CA.Logout(ctx, &eclv1.LogoutRequest{Proof: proof})
	return err
}

// Assert implements [Authority].
func (a *GRPC) Assert(ctx context.Context, holder pki.Identity, request AssertionRequest) (*Assertion, error) {
	query := &eclv1.AssertionQuery{Provider: request.Provider, Required: request.Required, Consented: request.Consented}
	proof, err := Prove(holder, &eclv1.Statement{Request: &eclv1.Statement_Assertion{Assertion: query}}, a.Now())
	if err != nil {
		return nil, err
	}
	response, err := a.LAA.Assert(ctx, &eclv1.AssertRequest{Proof: proof})
	if err != nil {
		return nil, err
	}
	return &Assertion{
		XML: response.GetAssertion(), Expires: response.GetExpires().AsTime(),
		Released: response.GetReleased(), Withheld: response.GetWithheld(),
	}, nil
}
