package security_test

import (
	"context"
	"crypto"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestEveryProfileAndProtection(t *testing.T) {
	for name, o := range map[string]options{
		"anonymous":                   {Profile: anonymous},
		"username, plain":             {Profile: account},
		"username, signed":            {Profile: account, Signed: true},
		"username, encrypted":         {Profile: account, Encrypted: true},
		"username, both":              {Profile: account, Signed: true, Encrypted: true},
		"federated, signed":           {Profile: federated, Signed: true},
		"federated, both":             {Profile: federated, Signed: true, Encrypted: true},
		"federated, proved by TLS":    {Profile: federated, TLS: true},
		"federated, with no TLS":      {Profile: federated},
		"federated, both, within TLS": {Profile: federated, Signed: true, Encrypted: true, TLS: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, o)
			call, want := s.Search(), &eclv1.Caller{Profile: o.Profile}
			switch o.Profile {
			case account:
				want.Username, want.Role = securitytest.Username, "student"
				call.Credentials.Username = "ALICE"
				if !o.Signed {
					call.Credentials.Identity = pki.Identity{}
				}
			case federated:
				claims := s.Claims(call.Credentials.Identity)
				want.Handle, want.Member, want.Role, want.Attributes = claims.Subject.Value, "north.example", "faculty", claims.Attributes
			default:
			}
			for _, s.Client.Version = range []soap.Version{soap.V11, soap.V12} {
				s.accepts("the call", s.call(call))
				if !proto.Equal(s.Caller(), want) {
					t.Errorf("the caller is %v, want %v", s.Caller(), want)
				}
				wire := s.Last()
				if !strings.Contains(wire.Reply, s.Client.Version.Namespace().URI) {
					t.Errorf("SOAP %s was not answered in kind", s.Client.Version)
				}
				if strings.Contains(wire.Request, "tectonics") == o.Encrypted || strings.Contains(wire.Reply, "tectonics") == o.Encrypted {
					t.Errorf("encrypted is %v, but the wire had %v", o.Encrypted, wire)
				}
				if o.Encrypted && (strings.Contains(wire.Request, "modeler") || strings.Contains(wire.Request, "north.example")) {
					t.Errorf("a token is in the clear: %s", wire.Request)
				}
			}
		})
	}
}

func TestOnlyTheProfilesCredentialsAreSentOrBelieved(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true})
	call := s.Search()
	call.Credentials.Username, call.Credentials.Password = "alice", "secret"
	s.accepts("the call", s.call(call))
	if request := s.Last().Request; strings.Contains(request, "UsernameToken") {
		t.Errorf("the account was sent: %s", request)
	}
	s.accepts("an unasked-for account", s.post(s.secure(s.message(call))))
	if s.Caller().GetUsername() != "" {
		t.Errorf("the caller is %v", s.Caller())
	}
}

func TestSAML11AndAnEllipticCNC(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true, Conversation: true})
	key := pkitest.ECKey(t)
	certificate, err := s.Federation.North.CA.CNC(key.Public(), pki.Holder{Handle: "h", Role: "staff", Network: pkitest.Network}, pki.ValidFor(s.Now(), security.ContextLifetime))
	s.accepts("issuing", err)
	cnc := pki.Identity{Certificate: certificate, Key: key}
	claims := s.Claims(cnc)
	claims.Version = saml.V11
	call := s.Search()
	call.Credentials, call.Conversation = security.Credentials{Identity: cnc, Assertion: s.Assert(claims, s.LAAC)}, new(security.Conversation)
	s.accepts("the call", s.call(call))
	if reply := s.Last().Reply; strings.Contains(reply, "tectonics") || !strings.Contains(reply, "EncryptedKeySHA1") {
		t.Errorf("the reply is not under the request's key: %s", reply)
	}
}

func TestAProviderDecryptsWithAnyOfItsKeys(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true})
	next := s.Federation.South.PNC("library", s.Provider.GetEndpoint())
	var retired atomic.Bool
	s.Guard.Keys = func() []pki.Identity {
		if retired.Load() {
			return []pki.Identity{next}
		}
		return []pki.Identity{next, s.PNC}
	}
	call := s.Search()
	reply, err := s.Client.Call(t.Context(), call)
	s.accepts("to the old key", err)
	if !reply.Signer.Equal(next.Certificate) {
		t.Error("the reply was not signed with the new key")
	}
	retired.Store(true)
	s.refuses("to a retired key", s.call(call), fault.FailedCheck, "current certificate")
	s.accepts("to the new key", s.call(described(call, func(p *eclv1.ProviderDescription) { p.Certificate = next.Certificate.Raw })))
}

func TestAccountFaultsSayWhereToSignUp(t *testing.T) {
	s := start(t, options{Profile: account})
	wrong, none := s.Search(), s.Search()
	wrong.Credentials.Password, none.Credentials.Username = "guess", ""
	for code, errs := range map[fault.Code][]error{
		fault.FailedAuthentication: {s.call(wrong)},
		fault.NeedsCredentials:     {s.call(none), s.post(string(soap.V11.Envelope(nil, none.Body)))},
	} {
		for _, err := range errs {
			if !fault.Is(err, code) || fault.From(err).SignupURL != s.Provider.GetSignupUrl() {
				t.Errorf("got %v, want %s with the sign-up URL", err, code)
			}
		}
	}
}

// capture is a transport that keeps a request and dials nothing.
type capture struct{ sent *string }

func (c capture) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	*c.sent = string(body)
	return nil, errors.New("not sent")
}

func TestNoPasswordInTheClearOffLoopback(t *testing.T) {
	s := start(t, options{Profile: account})
	var sent string
	client := *s.Client
	client.SOAP = &soap.Client{HTTP: &http.Client{Transport: capture{&sent}}}
	call := s.Search()
	for endpoint, clear := range map[string]bool{
		"http://127.0.0.1:1/": true, "http://[::1]/": true, "https://south.example/": true,
		"http://south.example/": false, "http://localhost.south.example/": false, "http://192.0.2.1/": false,
	} {
		call.Provider, _ = s.Describe(endpoint)
		sent = ""
		if _, _ = client.Call(t.Context(), call); sent == "" || strings.Contains(sent, "modeler") != clear {
			t.Errorf("%s was sent %q", endpoint, sent)
		}
	}

	call.Provider, _ = s.Describe("http://south.example/")
	call.Provider.Certificate, sent = nil, ""
	_, err := client.Call(t.Context(), call)
	if s.refuses("with nothing to encrypt to", err, fault.WeakProtection, "was not sent"); sent != "" {
		t.Errorf("it was sent %q", sent)
	}

	guard, m := s.NewGuard(), s.message(call)
	guard.Provider, m.Signer = call.Provider, nil
	url := s.Listen(s.Serve(guard))
	s.refuses("at the provider", s.postTo(url, s.secure(m)), fault.WeakProtection, "in the clear")
	m.Recipient = s.PNC.Certificate
	s.accepts("encrypted", s.postTo(url, s.secure(m)))
}

// countedKey counts private-key operations.
type countedKey struct {
	crypto.Signer
	uses *atomic.Int32
}

func (k countedKey) Sign(random io.Reader, digest []byte, o crypto.SignerOpts) ([]byte, error) {
	k.uses.Add(1)
	return k.Signer.Sign(random, digest, o)
}

func (k countedKey) Decrypt(random io.Reader, ciphertext []byte, o crypto.DecrypterOpts) ([]byte, error) {
	k.uses.Add(1)
	return k.Signer.(crypto.Decrypter).Decrypt(random, ciphertext, o)
}

func (s site) countKeyUses() *atomic.Int32 {
	uses := new(atomic.Int32)
	s.PNC.Key = countedKey{s.PNC.Key, uses}
	return uses
}

func TestCheapRefusalsComeBeforeThePrivateKey(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true})
	uses := s.countKeyUses()
	m := s.message(s.Search())
	m.Recipient = s.PNC.Certificate

	throttled := s.Serve(s.Guard)
	throttled.Throttle = func(context.Context, string) error { return fault.New(fault.Throttled, "slow down") }
	s.refuses("throttled", s.postTo(s.Listen(throttled), s.secure(m)), fault.Throttled, "")
	stale := m
	stale.Now = m.Now.Add(-security.ContextLifetime)
	s.refuses("stale", s.post(s.secure(stale)), fault.MessageExpired, "")
	if uses.Load() != 0 {
		t.Errorf("the key was used %d times", uses.Load())
	}
	if s.accepts("good", s.post(s.secure(m))); uses.Load() != 2 {
		t.Errorf("a whole exchange used the key %d times, want 2", uses.Load())
	}
}
