package security_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func conversing(profile eclv1.Profile) options {
	return options{Profile: profile, Signed: true, Encrypted: true, Conversation: true}
}

// converse returns a call whose context is established.
func (s site) converse() security.Call {
	s.t.Helper()
	call := s.Search()
	call.Conversation = new(security.Conversation)
	s.accepts("the first call", s.call(call))
	s.acceptsInContext("the second call", call, true)
	return call
}

func (s site) acceptsInContext(what string, call security.Call, want bool) {
	s.t.Helper()
	s.accepts(what, s.call(call))
	if wire := s.Last(); strings.Contains(wire.Request, "DerivedKeyToken") != want || strings.Contains(wire.Reply, "DerivedKeyToken") != want {
		s.t.Fatalf("%s: in a context is not %v: %v", what, want, wire)
	}
}

// issue gets a context by a WS-Trust exchange of its own, and returns a source of new messages in it.
func (s site) issue(call security.Call) (context *wss.Context, next func() wss.Message) {
	s.t.Helper()
	request := call
	request.Action = wss.IssueAction
	request.Body = []byte(`<RequestSecurityToken xmlns="` + wss.TrustURI + `"><TokenType>` + wss.ConversationURI + `/sct</TokenType>` +
		`<RequestType>` + wss.TrustURI + `/Issue</RequestType></RequestSecurityToken>`)
	reply, err := s.Client.Call(s.t.Context(), request)
	s.accepts("asking for a context", err)
	grant, err := wss.ReadGrant(reply.Payload, call.Credentials.Identity.Key)
	s.accepts("reading the grant", err)
	return grant.Context, func() wss.Message {
		m := s.message(call)
		m.Signer, m.Username, m.Assertion, m.Context, m.WithinContext = nil, nil, nil, grant.Context, true
		return m
	}
}

func TestAContextComesWithTheFirstAnswerAndEndsRSA(t *testing.T) {
	for _, o := range []options{conversing(federated), conversing(account), {Profile: federated, Signed: true, Conversation: true}} {
		s := start(t, o)
		uses := s.countKeyUses()
		call := s.Search()
		call.Conversation = new(security.Conversation)
		s.acceptsInContext("the first call", call, false)
		first, used := s.Caller().String(), uses.Load()
		var calls sync.WaitGroup
		for range 4 {
			calls.Go(func() {
				if err := s.call(call); err != nil {
					t.Error(err)
				}
			})
		}
		calls.Wait()
		s.acceptsInContext("a later call", call, true)
		if s.Requests() != 6 || uses.Load() != used || s.Caller().String() != first {
			t.Errorf("6 calls took %d requests and %d more uses of the key, and came from %v", s.Requests(), uses.Load()-used, s.Caller())
		}
		if wire := s.Last(); strings.Contains(wire.Request+wire.Reply, "tectonics") == o.Encrypted {
			t.Errorf("encrypted is %v, but the wire had %v", o.Encrypted, wire)
		}
	}
}

func TestAProviderMayTurnConversationOff(t *testing.T) {
	s := start(t, conversing(federated))
	s.Guard.Contexts = nil
	call := s.Search()
	call.Conversation = new(security.Conversation)
	s.acceptsInContext("the first call", call, false)
	s.acceptsInContext("the second", call, false)
}

func TestAContextWorksAtAnyReplicaOfItsProviderOnly(t *testing.T) {
	s := start(t, conversing(account))
	_, next := s.issue(s.Search())
	if s.accepts("at another replica", s.postTo(s.Listen(s.Serve(s.NewGuard())), s.secure(next()))); s.Caller().GetUsername() != "alice" {
		t.Errorf("the caller is %v", s.Caller())
	}
	other := s.NewGuard()
	other.Provider = described(s.Search(), func(p *eclv1.ProviderDescription) { p.Id = pki.ProviderID("south.example", "archive") }).Provider
	s.refuses("at another provider", s.postTo(s.Listen(s.Serve(other)), s.secure(next())), fault.BadContext, "")

	weak, forged := next(), next()
	weak.WithinContext, forged.Context = false, &wss.Context{ID: forged.Context.ID, Secret: wss.NewContext().Secret}
	s.refuses("not encrypted", s.post(s.secure(weak)), fault.WeakProtection, "only encrypted")
	s.refuses("without the secret", s.post(s.secure(forged)), fault.FailedCheck, "")
}

func TestAContextStandsForOneUser(t *testing.T) {
	s := start(t, conversing(federated))
	first, second := s.converse(), s.Search()
	handle := s.Caller().GetHandle()
	second.Conversation = first.Conversation
	if s.acceptsInContext("other credentials", second, false); s.Caller().GetHandle() == handle {
		t.Error("the second user was taken for the first")
	}

	_, next := s.issue(s.Search())
	owner, m := s.Caller().GetHandle(), next()
	m.Assertion = second.Credentials.Assertion
	if s.accepts("with another's assertion", s.post(s.secure(m))); s.Caller().GetHandle() != owner {
		t.Error("an assertion changed the owner of a context")
	}
}

func TestAContextEndsWithWhatItStandsOn(t *testing.T) {
	revoke := func(s site, id pki.Identity) {
		s.Trust.Revoke(id.Certificate.AuthorityKeyId, id.Certificate.SerialNumber, id.Certificate.NotAfter)
	}
	edit := func(change func(*directory.Roster) error) func(site, security.Call) {
		return func(s site, _ security.Call) { s.accepts("editing", directory.Edit(s.AccountsFile, change)) }
	}
	for name, c := range map[string]struct {
		profile eclv1.Profile
		end     func(site, security.Call)
	}{
		"the CNC is revoked":      {federated, func(s site, call security.Call) { revoke(s, call.Credentials.Identity) }},
		"the LAAC is revoked":     {federated, func(s site, _ security.Call) { revoke(s, s.LAAC) }},
		"the assertion expires":   {federated, func(s site, _ security.Call) { s.Advance(10 * time.Minute) }},
		"the account is disabled": {account, func(s site, _ security.Call) { s.SetAccount(directory.Entry{Disabled: true}) }},
		"the account is removed":  {account, edit(func(r *directory.Roster) error { clear(r.Users); return nil })},
		"the password changes":    {account, edit(func(r *directory.Roster) error { return r.SetPassword("alice", "another") })},
		"its lifetime passes":     {account, func(s site, _ security.Call) { s.Advance(security.ContextLifetime) }},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, conversing(c.profile))
			call := s.Search()
			s.Advance(55 * time.Minute) // of the assertion's hour
			_, next := s.issue(call)
			s.accepts("before", s.post(s.secure(next())))
			c.end(s, call)
			s.refuses("after", s.post(s.secure(next())), fault.BadContext, "")
			s.refuses("at a new replica", s.postTo(s.Listen(s.Serve(s.NewGuard())), s.secure(next())), fault.BadContext, "")
		})
	}
}

func TestAContextEndsWithItsCNC(t *testing.T) {
	s := start(t, conversing(federated))
	call := s.Search()
	cnc := call.Credentials.Identity
	s.Advance(time.Until(cnc.Certificate.NotAfter) - 5*time.Minute)
	call.Credentials.Assertion = s.Assert(s.Claims(cnc), s.LAAC) // which outlasts it
	_, next := s.issue(call)
	s.accepts("before", s.post(s.secure(next())))
	s.Advance(5*time.Minute + time.Second)
	s.refuses("after", s.post(s.secure(next())), fault.BadContext, "")
}

func TestAChangedAccountShowsInItsContext(t *testing.T) {
	s := start(t, conversing(account))
	call := s.converse()
	s.SetAccount(directory.Entry{Role: "alum"})
	if s.acceptsInContext("after the change", call, true); s.Caller().GetRole() != "alum" {
		t.Errorf("the caller is %v", s.Caller())
	}
	s.SetAccount(directory.Entry{Disabled: true})
	s.refuses("once disabled", s.call(call), fault.FailedAuthentication, "")
}

func TestCancellingEndsAContextAtEveryReplica(t *testing.T) {
	s := start(t, conversing(federated))
	second := s.Listen(s.Serve(s.NewGuard()))
	context, next := s.issue(s.Search())
	_, nextOfAnother := s.issue(s.Search())
	cancel := func(m wss.Message) error {
		m.Addressing.Action, m.Body = wss.CancelAction, context.CancelRequest()
		return s.post(s.secure(m))
	}
	s.refuses("cancelling another's", cancel(nextOfAnother()), fault.Unsupported, "from within itself")
	s.accepts("before", s.postTo(second, s.secure(next())))
	s.accepts("cancelling", cancel(next()))
	s.refuses("at that replica", s.post(s.secure(next())), fault.BadContext, "")
	s.Advance(time.Second)
	s.refuses("at the other", s.postTo(second, s.secure(next())), fault.BadContext, "")
}

func TestEndCancelsAndForgets(t *testing.T) {
	s := start(t, conversing(federated))
	call := s.converse()
	captured := s.Last().Request
	s.accepts("ending", s.Client.End(t.Context(), s.Provider, call.Conversation))
	s.refuses("a message in the context", s.post(captured), fault.BadContext, "")
	before := s.Requests()
	if s.acceptsInContext("the next call", call, false); s.Requests() != before+1 {
		t.Error("the client tried the old context")
	}
}

func TestALostContextIsEstablishedAgainUnnoticed(t *testing.T) {
	s := start(t, conversing(federated))
	call := s.converse()
	contexts, err := bus.OpenBucket[[]byte](t.Context(), s.Bus, bus.Contexts)
	s.accepts("opening the store", err)
	for entry, err := range contexts.All(t.Context(), "") {
		s.accepts("listing", err)
		if strings.Contains(string(entry.Value), "secret") {
			t.Errorf("the store holds %s", entry.Value)
		}
		s.accepts("deleting", contexts.Delete(t.Context(), entry.Key))
	}
	s.Advance(time.Second)
	s.acceptsInContext("once it is lost", call, false)
	s.acceptsInContext("the call after", call, true)
}

func TestAContextEndsWithTheClientsTrustInThePNC(t *testing.T) {
	s := start(t, conversing(federated))
	call, pnc := s.converse(), s.PNC.Certificate
	s.Trust.Revoke(pnc.AuthorityKeyId, pnc.SerialNumber, pnc.NotAfter)
	s.refuses("once it is revoked", s.call(call), fault.InvalidToken, "revoked")
}

func TestAnAccountsContextNeedsASignatureThatCannotBeReplaced(t *testing.T) {
	s := start(t, conversing(account))
	for _, hidden := range []bool{true, false} {
		m := s.message(s.Search())
		m.Recipient, m.Header, m.HideSignature = s.PNC.Certificate, wss.ContextRequest(), hidden
		if s.accepts("the request", s.post(s.secure(m))); strings.Contains(s.Last().Reply, "IssuedTokens") != hidden {
			t.Errorf("the signature is hidden: %v; the reply: %s", hidden, s.Last().Reply)
		}
	}
}
