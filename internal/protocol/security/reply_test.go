package security_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// impostors are certificates that someone might pass off as the provider's at an endpoint.
func (s site) impostors(endpoint string) map[string]pki.Identity {
	south := s.Federation.South
	own, err := pki.SelfSigned("library", pkitest.RSAKey(s.t, 1), pki.ValidFor(s.Now(), time.Hour))
	s.accepts("issuing", err)
	return map[string]pki.Identity{
		"another provider's PNC":    south.PNC("archive", endpoint),
		"another member's PNC":      s.Federation.North.PNC("library", endpoint),
		"another endpoint's PNC":    south.PNC("library", "https://south.example/"),
		"an untrusted root's PNC":   pkitest.New(s.t).South.PNC("library", endpoint),
		"a CNC":                     south.CNC("staff"),
		"a self-signed certificate": own,
	}
}

func TestNothingIsEncryptedToASwappedPNC(t *testing.T) {
	s := start(t, options{Profile: account, Signed: true, Encrypted: true})
	call := s.Search()
	for name, impostor := range s.impostors(s.Provider.GetEndpoint()) {
		swapped := described(call, func(p *eclv1.ProviderDescription) { p.Certificate = impostor.Certificate.Raw })
		s.refuses(name, s.call(swapped), fault.InvalidToken, "")
	}
	if s.Requests() != 0 {
		t.Errorf("%d requests were sent", s.Requests())
	}
	s.accepts("the true PNC", s.call(call))
}

func TestRepliesThatAreNotTheProvidersAnswer(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true})
	call := s.Search()
	var pnc pki.Identity
	var change atomic.Pointer[func(*wss.Message)]
	call.Provider, pnc = s.Describe(s.Listen(&soap.Server{Understands: security.Headers(), Handle: func(_ context.Context, r *soap.Request) (*soap.Response, error) {
		request, _ := r.Envelope.Addressing()
		reply := wss.Message{
			Addressing: soap.Addressing{RelatesTo: request.MessageID},
			Now:        s.Now(), Body: securitytest.Answer(), Recipient: call.Credentials.Identity.Certificate,
		}
		(*change.Load())(&reply)
		secured, err := reply.Secure()
		if err != nil {
			return nil, err
		}
		return &soap.Response{Envelope: secured.Envelope}, nil
	}}))
	answered := func(with func(*wss.Message)) error {
		signed := func(m *wss.Message) { m.Signer = &pnc; with(m) }
		change.Store(&signed)
		return s.call(call)
	}

	s.accepts("the true answer", answered(func(*wss.Message) {}))
	s.refuses("to another request", answered(func(m *wss.Message) { m.Addressing.RelatesTo = soap.NewMessageID() }), fault.InvalidSecurity, "another request")
	s.refuses("to no request", answered(func(m *wss.Message) { m.Addressing.RelatesTo = "" }), fault.InvalidSecurity, "another request")
	s.refuses("not signed", answered(func(m *wss.Message) { m.Signer = nil }), fault.WeakProtection, "not signed")
	s.refuses("not encrypted", answered(func(m *wss.Message) { m.Recipient = nil }), fault.WeakProtection, "not encrypted")
	s.refuses("stale", answered(func(m *wss.Message) { m.Now = m.Now.Add(-time.Hour) }), fault.MessageExpired, "reply was refused")
	s.refuses("in a context of its own", answered(func(m *wss.Message) { m.Signer, m.Context = nil, wss.NewContext() }), fault.BadContext, "reply was refused")
	for name, impostor := range s.impostors(call.Provider.GetEndpoint()) {
		s.refuses("signed with "+name, answered(func(m *wss.Message) { m.Signer = &impostor }), fault.InvalidToken, "reply was refused")
	}
}

func TestACapturedReplyAnswersNoOtherRequest(t *testing.T) {
	for _, conversation := range []bool{false, true} {
		var captured atomic.Pointer[soap.Response]
		s := start(t, options{
			Profile: federated, Signed: true, Conversation: conversation,
			Handle: func(ctx context.Context, a *security.Admission) (*soap.Response, error) {
				if old := captured.Load(); old != nil {
					return old, nil
				}
				return a.Reply(ctx, securitytest.Answer(), nil)
			},
		})
		call := s.Search()
		call.Conversation = new(security.Conversation)
		s.accepts("a first call", s.call(call))
		s.accepts("a second", s.call(call))
		captured.Store(&soap.Response{Envelope: []byte(s.Last().Reply)})
		s.refuses("the old reply", s.call(call), fault.InvalidSecurity, "another request")
	}
}

// A go-between asks its own question under the victim's MessageID, and hands on the provider's signed answer.
func TestAnotherUsersAnswerWithTheSameMessageID(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true})
	other, guard := s.Search(), s.NewGuard()
	provider := s.Serve(guard)
	var meddle atomic.Bool
	var pnc pki.Identity
	call := s.Search()
	call.Provider, pnc = s.Describe(s.Listen(&soap.Server{Understands: security.Headers(), Handle: func(ctx context.Context, r *soap.Request) (_ *soap.Response, err error) {
		if meddle.Load() {
			m := s.message(other)
			m.Addressing, _ = r.Envelope.Addressing()
			if r.Envelope, err = soap.Parse([]byte(s.secure(m)), guard.Limits); err != nil {
				return nil, err
			}
		}
		return provider.Handle(ctx, r)
	}}))
	guard.Provider, guard.Keys = call.Provider, func() []pki.Identity { return []pki.Identity{pnc} }
	s.accepts("passed on", s.call(call))
	meddle.Store(true)
	s.refuses("swapped", s.call(call), fault.InvalidSecurity, "signature of another request")
}

func TestAnUnsignedFaultKeepsItsMessage(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true, Handle: func(context.Context, *security.Admission) (*soap.Response, error) {
		return nil, fault.New(fault.Denied, "guests may not search")
	}})
	if s.refuses("the call", s.call(s.Search()), fault.Denied, "guests may not search"); strings.Contains(s.Last().Reply, "Signature") {
		t.Error("a fault cost a signature")
	}
}
