package connector

import (
	"bytes"
	"strings"
	"testing"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/bus/bustest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
)

// paddedSearch returns a search by a user with a client of their own, whose assertion carries bytes
// that nobody signed. Each one asks for a new context.
func (s *site) paddedSearch(user string) func() error {
	ctx, key := s.t.Context(), pkitest.RSAKey(s.t, 1)
	client := &security.Client{SOAP: &soap.Client{HTTP: s.HTTP()}, Trust: trusttest.Store(s.t, s.Federation), Now: s.Now}
	reply, err := client.SOAP.Post(ctx, s.url(), soap.V12, "", soap.V12.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{})), nil)
	must(s.t, err)
	explained, err := protocol.Explain.ReadResponse(reply.Envelope.Payload())
	must(s.t, err)
	grant, err := s.SOAP().Login(ctx, issuance.Credentials{User: user, Password: institution.Password}, key)
	must(s.t, err)
	cnc, provider := pki.Identity{Certificate: grant.Certificate, Key: key}, explained.Providers[0]
	assertion, err := s.SOAP().Assert(ctx, cnc, issuance.AssertionRequest{Provider: provider.GetId(), Required: provider.GetRequiredAttributes()})
	must(s.t, err)
	padded := bytes.Replace(assertion.XML, []byte("</ds:Signature>"), []byte("<ds:Object>"+strings.Repeat("x", 30_000)+"</ds:Object></ds:Signature>"), 1)
	return func() error {
		reply, err := client.Call(ctx, security.Call{
			Provider: provider, Credentials: security.Credentials{Identity: cnc, Assertion: padded}, Conversation: new(security.Conversation),
			Action: protocol.Search.Action(), Body: protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: "tides"}),
		})
		if err == nil {
			reply.Close()
		}
		return err
	}
}

func TestAfterAGuestsWorstOthersLogInSearchAndGetContexts(t *testing.T) {
	w := newWorld(t)
	w.Start()
	library, nats := w.addProvider("library", "federated", ""), w.Bus("provider/library")
	capacities := map[bus.Store]int64{bus.Contexts: 200_000, bustest.Replay: 40_000}
	for store, capacity := range capacities {
		bustest.Cap(t, nats, store, capacity)
	}
	library.restart()

	var err error
	for search := library.paddedSearch("bob"); err == nil; {
		err = search()
	}
	institution.Refused(t, "the guest", err, fault.Throttled)
	for store, capacity := range capacities {
		if state := bustest.State(t, nats, store); state.Bytes > uint64(capacity*3/10) || state.Msgs < 10 {
			t.Errorf("%s holds %d entries in %d bytes, of %d", store, state.Msgs, state.Bytes, capacity)
		}
	}

	alice := w.startEdge().login("alice")
	answered(t, search(t, alice), "ok")
	library.requests("Search")
	answered(t, search(t, alice), "ok")
	sent := library.requests("Search")
	equal(t, "her second search is one request, in a context", len(sent) == 1 && bytes.Contains(sent[0], []byte("DerivedKeyToken")), true)
}

func TestAUsersOldestLoginMakesWayAtEveryReplica(t *testing.T) {
	w := newWorld(t)
	w.edge.LoginsPerUser = 2
	w.Start()
	w.addProvider("library", "federated", "")
	replicas := []edge{w.startEdge(), w.startEdge()}
	alice := replicas[0].login("alice")
	var bobs []*connector.Session
	for n := range 4 {
		bobs = append(bobs, replicas[n%2].login("bob"))
		answered(t, search(t, bobs[n]), "ok")
	}
	equal(t, "entries: two rolls, three logins and two assertions", len(w.sharedLogins()), 7)
	for _, e := range replicas {
		institution.Refused(t, "the oldest", trySearch(t, e.resume(bobs[0])), fault.NeedsCredentials)
		institution.Refused(t, "the next", trySearch(t, e.resume(bobs[1])), fault.NeedsCredentials)
		answered(t, search(t, e.resume(bobs[2])), "ok")
		answered(t, search(t, e.resume(alice)), "ok")
	}

	must(t, bobs[3].Logout(t.Context()))
	replicas[0].login("bob")
	answered(t, search(t, bobs[2]), "ok") // the logout made the room
	for _, e := range replicas {
		e.Stop()
	}
	displaced := 0
	for _, event := range w.Audited(audit.Logout) {
		if event.User == "bob" && event.Details["reason"] == "limit logins_per_user" {
			displaced++
		}
	}
	equal(t, "audited", displaced, 2)
}

func TestALoginThatHasExpiredIsNotAuditedAsEnded(t *testing.T) {
	w := newWorld(t)
	w.edge.LoginsPerUser = 1
	w.Start()
	w.addProvider("library", "federated", "")
	e := w.startEdge()
	first := e.login("bob")
	bucket, err := bus.OpenBucket[[]byte](t.Context(), w.Bus(mtls.ClientEdge), bus.Logins)
	must(t, err)
	for entry, err := range bucket.All(t.Context(), "") {
		if must(t, err); len(entry.Value) > 1000 { // the login, and not the roll
			must(t, bucket.Delete(t.Context(), entry.Key))
		}
	}
	institution.Refused(t, "the expired login", trySearch(t, first), fault.NeedsCredentials)
	e.login("bob")
	e.login("bob")
	e.Stop()
	equal(t, "logins that were ended", len(w.Audited(audit.Logout)), 1)
}

func TestOneUsersCredentialsLeaveRoomForOthers(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("library", "federated", "")
	w.startEdge().Stop()
	bustest.Cap(t, w.Bus(mtls.ClientEdge), bus.Logins, 120_000)
	e := w.startEdge()
	isShared := func(user string) bool {
		session := e.login(user)
		before := len(w.sharedLogins())
		answered(t, search(t, session), "ok")
		return len(w.sharedLogins()) > before
	}
	shared := 0
	for isShared("bob") {
		shared++
	}
	if shared < 1 || shared > 3 {
		t.Errorf("%d of bob's assertions were stored, where his share has room for about two", shared)
	}
	equal(t, "alice's is stored", isShared("alice"), true)
}
