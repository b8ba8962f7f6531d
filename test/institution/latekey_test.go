package institution

import (
	"context"
	"crypto"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// keysMade logs in, and counts the keys that it took.
func keysMade(t *testing.T, client issuance.Authority, credentials issuance.Credentials) (made int, err error) {
	grant, err := client.LoginWithNewKey(t.Context(), credentials, func() (crypto.Signer, error) {
		made++
		return pkitest.ECKey(t), nil
	})
	if err == nil {
		err = tryAssert(t, client, pki.Identity{Certificate: grant.Certificate, Key: grant.Key})
	}
	return made, err
}

func TestNoKeyIsMadeForALoginThatIsRefused(t *testing.T) {
	i := New(t)
	i.CAConfig.Throttle.Off, i.CAConfig.Throttle.AddressFailures = false, 2
	client := i.Start().GRPC()
	_, err := i.As(mtls.Admin).Revoke(t.Context(), &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_User{User: "bob"}})
	testkit.Must(t, err)
	for _, c := range []struct {
		credentials issuance.Credentials
		want        fault.Code
	}{
		{issuance.Credentials{User: "alice", Password: "guess", Address: "192.0.2.1"}, fault.FailedAuthentication},
		{issuance.Credentials{User: "nobody", Password: "guess", Address: "192.0.2.1"}, fault.FailedAuthentication},
		{issuance.Credentials{User: "alice", Password: Password, Address: "192.0.2.1"}, fault.Throttled},
		{issuance.Credentials{User: "bob", Password: Password}, fault.Denied},
		{issuance.Credentials{User: "alice"}, fault.FailedAuthentication},
		{issuance.Credentials{SAMLResponse: []byte("x")}, fault.Unsupported},
	} {
		made, err := keysMade(t, client, c.credentials)
		if Refused(t, c.credentials.User, err, c.want); made != 0 {
			t.Errorf("a key was made for %+v", c.credentials)
		}
	}
	if made, err := keysMade(t, client, issuance.Credentials{User: "alice", Password: Password, Address: "192.0.2.2"}); made != 1 || err != nil {
		t.Errorf("a good login took %d keys: %v", made, err)
	}
}

// altered shows each step of a login to before.
type altered struct {
	eclv1.CAServiceClient
	before func(*eclv1.LoginRequest)
}

type alteredStream struct {
	eclv1.CAService_LoginClient
	before func(*eclv1.LoginRequest)
}

func (a altered) Login(ctx context.Context, options ...grpc.CallOption) (eclv1.CAService_LoginClient, error) {
	stream, err := a.CAServiceClient.Login(ctx, options...)
	return alteredStream{stream, a.before}, err
}

func (s alteredStream) Send(request *eclv1.LoginRequest) error {
	sent := proto.CloneOf(request)
	s.before(sent)
	return s.CAService_LoginClient.Send(sent)
}

func TestACAThatNeedsTheKeyFirstIsGivenIt(t *testing.T) {
	client := New(t).Start().GRPC()
	client.CA = altered{client.CA, func(r *eclv1.LoginRequest) { r.CsrFollows = false }}
	if made, err := keysMade(t, client, issuance.Credentials{User: "alice", Password: Password}); made != 1 || err != nil {
		t.Errorf("the login took %d keys: %v", made, err)
	}
}

func TestAPasswordThatChangesDuringTheExchangeIsWrong(t *testing.T) {
	i := New(t).Start()
	client := i.GRPC()
	client.CA = altered{client.CA, func(r *eclv1.LoginRequest) {
		if r.GetMechanism() == "" {
			setPassword(t, i, "alice", "another")
		}
	}}
	Refused(t, "the old password", tryLogin(t, client, "alice", Password), fault.FailedAuthentication)
}
