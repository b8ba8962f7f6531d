package issuance

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"time"

	"google.golang.org/protobuf/proto"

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

// Login implements [Authority].
func (a *GRPC) Login(ctx context.Context, credentials Credentials, key crypto.Signer) (*Grant, error) {
	csr, namedCSR, err := requestsFor(key, credentials.NamedKey)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	_, response, err := a.authenticate(ctx, credentials, &eclv1.LoginRequest{Csr: csr, NamedCsr: namedCSR})
	if err != nil {
		return nil, err
	}
	return grantFrom(response, key, credentials.NamedKey)
}

// LoginWithNewKey implements [Authority].
func (a *GRPC) LoginWithNewKey(ctx context.Context, credentials Credentials, newKey func() (crypto.Signer, error)) (*Grant, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, _, refused := a.authenticate(ctx, credentials, &eclv1.LoginRequest{CsrFollows: true})
	if refused != nil && !errors.Is(refused, errKeyFirst) {
		return nil, refused
	}
	key, err := newKey()
	if err != nil {
		return nil, err
	}
	if refused != nil {
		return a.Login(ctx, credentials, key)
	}
	csr, namedCSR, err := requestsFor(key, credentials.NamedKey)
	if err != nil {
		return nil, err
	}
	response, err := step(stream, &eclv1.LoginRequest{Csr: csr, NamedCsr: namedCSR})
	if err != nil {
		return nil, err
	}
	return grantFrom(response, key, credentials.NamedKey)
}

// authenticate completes the first message and runs the SASL exchange. A password goes by SCRAM,
// which does not send it, unless the ca's directory can check only the password itself.
func (a *GRPC) authenticate(ctx context.Context, credentials Credentials, first *eclv1.LoginRequest) (loginStream, *eclv1.LoginResponse, error) {
	var err error
	if first.Mechanism, err = credentials.mechanism(); err != nil {
		return nil, nil, err
	}
	first.Address, first.Device = credentials.Address, credentials.Device
	stream, response, err := a.exchange(ctx, credentials, proto.CloneOf(first))
	if first.GetMechanism() == MechanismSCRAM && fault.Is(err, fault.Unsupported) {
		first.Mechanism = MechanismPlain
		return a.exchange(ctx, credentials, first)
	}
	return stream, response, err
}

func (a *GRPC) exchange(ctx context.Context, credentials Credentials, first *eclv1.LoginRequest) (loginStream, *eclv1.LoginResponse, error) {
	stream, err := a.CA.Login(ctx)
	if err != nil {
		return nil, nil, err
	}
	var response *eclv1.LoginResponse
	switch first.GetMechanism() {
	case MechanismSCRAM:
		response, err = exchangeSCRAM(stream, first, credentials.User, credentials.Password)
		return stream, response, err
	case MechanismPlain:
		first.Data = plain(credentials.User, credentials.Password)
	case MechanismKerberos:
		first.Data = credentials.Kerberos
	case MechanismSAML:
		first.Data = credentials.SAMLResponse
	}
	response, err = step(stream, first)
	return stream, response, err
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
