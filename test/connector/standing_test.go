package connector

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/services/registry"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

// sendsNothing tries every way to a provider, and checks that each is refused with the words.
func (s *site) sendsNothing(session *connector.Session, words string) {
	t, ctx, name := s.t, s.t.Context(), s.cfg.Name
	t.Helper()
	s.mu.Lock()
	s.received = nil
	s.mu.Unlock()
	page, err := session.Search(ctx, &eclv1.SearchRequest{Query: "tides", Providers: []string{name}})
	must(t, err)
	answered(t, page, "error")
	disclosed, err := session.Disclose(ctx, name)
	must(t, err)
	testkit.Holds(t, page.GetProviders()[0].GetMessage(), words)
	testkit.Holds(t, disclosed[0].GetMessage(), words)
	_, gather := session.Gather(ctx, &eclv1.GatherRequest{Provider: name})
	_, _, request := session.Request(ctx, &eclv1.RequestRequest{Provider: name, Id: name})
	_, submit := session.Submit(ctx, &eclv1.SubmitRequest{Provider: name, Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: name}, nil)
	_, account := session.UpdateProvider(ctx, &eclv1.UpdateProviderRequest{Provider: name, Account: &eclv1.Account{Username: "a", Password: "b"}})
	for _, err := range []error{gather, request, submit, account} {
		testkit.Holds(t, fmt.Sprint(err), words)
	}
	_, err = session.FindProviders(ctx, &eclv1.FindProvidersRequest{})
	must(t, err)
	s.mu.Lock()
	defer s.mu.Unlock()
	equal(t, "requests that reached "+name, len(s.received), 0)
}

// awaitStatuses waits until a search of the selected providers has exactly these, as name=status.
func awaitStatuses(t *testing.T, session *connector.Session, want string) {
	t.Helper()
	testkit.Eventually(t, "the statuses", func() error {
		page, err := session.Search(t.Context(), &eclv1.SearchRequest{Query: "tides"})
		var got []string
		for _, p := range page.GetProviders() {
			got = append(got, p.GetName()+"="+protocol.StatusName(p.GetStatus()))
		}
		if strings.Join(got, " ") != want {
			return errors.Join(err, fmt.Errorf("got %v, want %s", page.GetProviders(), want))
		}
		return nil
	})
}

// withRegistry starts a registry, and returns what makes a provider publish there by UDDI. The
// client-edge reads it by gRPC.
func (w *world) withRegistry() func(*provider.Config) {
	cfg := registry.Config{Config: w.Config(mtls.Registry), Trust: w.edge.Trust}
	cfg.Host.Now = w.Now
	running := daemontest.Start(w.t, &cfg.Config, func(ctx context.Context) error { return registry.Run(ctx, cfg) })
	w.edge.Registry = running.GRPC
	return func(c *provider.Config) { c.Registry, c.Outbound = running.URL, w.edge.Outbound }
}

func TestADeniedOrSuspendedMembersAnonymousProviderIsSentNothing(t *testing.T) {
	w := newWorld(t)
	w.Start()
	published := w.withRegistry()
	listed, configured := w.addProvider("maps", "anonymous", "", published), w.addProvider("museum", "anonymous", "")
	w.edge.Connector.Providers = w.edge.Connector.Providers[1:]
	alice := w.startEdge().login("alice")
	awaitStatuses(t, alice, "maps=ok museum=ok")
	equal(t, "Explains, which a signed entry in the registry spares", len(listed.requests("Explain")), 0)
	_, err := alice.UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "maps", Selected: new(true)})
	must(t, err)

	w.edge.Trust.Deny = []string{"south.example"}
	denying := w.startEdge().resume(alice)
	listed.sendsNothing(denying, "trust.deny")
	configured.sendsNothing(denying, "trust.deny")

	suspend := func(suspended bool) {
		f := trusttest.Federation(w.Federation)
		f.Member("south.example").Suspended = suspended
		must(t, f.Save(w.edge.Trust.File.String()))
	}
	suspend(true)
	awaitStatuses(t, alice, "museum=error maps@south.example=error") // once the registry has dropped it
	listed.sendsNothing(alice, "suspended")
	configured.sendsNothing(alice, "suspended")
	suspend(false)
	awaitStatuses(t, alice, "maps=ok museum=ok")
}

func TestApprovalIsGivenAndWithdrawnAtEveryReplica(t *testing.T) {
	w := newWorld(t)
	w.Start()
	published := w.withRegistry()
	w.addProvider("maps", "anonymous", "", published)
	w.edge.Connector.Providers = nil
	before := w.startEdge()
	alice := before.login("alice")
	awaitStatuses(t, alice, "maps=ok")
	before.Stop()

	w.edge.Connector.RequireApproval = true
	first, second := w.startEdge(), w.startEdge()
	alice = second.resume(alice)
	library := w.addProvider("library", "federated", "", published)
	operator := eclv1.NewApprovalServiceClient(w.Dial(mtls.Admin, mtls.ClientEdge, first.GRPC))
	testkit.Eventually(t, "the provider that waits", func() error {
		list, err := operator.ListApprovals(t.Context(), &eclv1.ListApprovalsRequest{})
		if a := list.GetApprovals(); len(a) != 2 || a[0].GetState() != eclv1.ApprovalState_APPROVAL_STATE_WAITING || !a[0].GetSigned() {
			return errors.Join(err, fmt.Errorf("got %v", a))
		}
		return nil
	})
	library.sendsNothing(alice, "not yet approved")
	awaitStatuses(t, alice, "maps=ok")
	equal(t, "assertions", len(w.Audited(audit.Release)), 0)

	set := func(by eclv1.ApprovalServiceClient, name string, approved bool) error {
		_, err := by.SetApproval(t.Context(), &eclv1.SetApprovalRequest{Provider: name, Approved: approved, Reason: "a test"})
		return err
	}
	app := eclv1.NewApprovalServiceClient(w.Dial("app/portal", mtls.ClientEdge, first.GRPC))
	institution.Refused(t, "an app's approval", set(app, "library@south.example", true), fault.Denied)
	institution.Refused(t, "a short name", set(operator, "library", true), fault.BadRequest)
	institution.Refused(t, "an unknown provider", set(operator, "library@north.example", true), fault.NotFound)
	must(t, set(operator, "library@south.example", true))
	awaitStatuses(t, alice, "library=ok maps=ok")
	must(t, set(operator, "library@south.example", false))
	awaitStatuses(t, alice, "maps=ok")
	library.sendsNothing(alice, "withdrawn its approval")

	for _, action := range []audit.Action{audit.Approve, audit.Disapprove} {
		events := w.Audited(action)
		if len(events) != 1 || events[0].Provider != institution.Library || events[0].Caller != mtls.Admin || events[0].Details["reason"] != "a test" {
			t.Errorf("%s: audited %+v", action, events)
		}
	}
}

func TestAnAccountNeverGoesToANamesake(t *testing.T) {
	w := newWorld(t)
	w.Start()
	accounts := func(c *provider.Config) { c.Accounts.File = config.Path(w.Users) }
	w.addProvider("club", "username", "none", accounts)
	before := w.startEdge()
	alice := before.login("alice")
	source := search(t, alice).GetProviders()[0]
	equal(t, "its names", []string{source.GetName(), source.GetFullName()}, []string{"club", "club@south.example"})
	before.Stop()

	namesake := w.addProvider("club", "username", "none", accounts)
	certificate, key := pkitest.WriteIdentity(t, w.Federation.North.PNC("club", namesake.url()))
	namesake.cfg.Member, namesake.cfg.PNC.Certificate, namesake.cfg.PNC.Key = "north.example", config.Path(certificate), config.Path(key)
	namesake.restart()
	w.edge.Connector.Providers[1] = connectorcore.ProviderConfig{Name: "club@north.example", URL: namesake.url()}
	giveAccount := &eclv1.UpdateProviderRequest{Provider: "club", Account: &eclv1.Account{Username: "bob", Password: institution.Password}}
	alice = w.startEdge().resume(alice)
	_, err := alice.UpdateProvider(t.Context(), giveAccount)
	must(t, err)
	awaitStatuses(t, alice, "club@north.example=needs-credentials club@south.example=ok")

	w.edge.Connector.Providers = w.edge.Connector.Providers[1:]
	alice = w.startEdge().resume(alice)
	_, err = alice.UpdateProvider(t.Context(), giveAccount)
	institution.Refused(t, "the short name, once its provider has gone", err, fault.NotFound)
	awaitStatuses(t, alice, "club@north.example=needs-credentials")
	equal(t, "searches sent to the namesake", len(namesake.requests("Search")), 0)
}

func TestAUsersChoicesAreBounded(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("club", "username", "none", func(c *provider.Config) { c.Accounts.File = config.Path(w.Users) })
	give := func(session *connector.Session, password int) error {
		account := &eclv1.Account{Username: "bob", Password: strings.Repeat("p", password)}
		_, err := session.UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "club", Account: account})
		return err
	}
	alice := w.startEdge().login("alice")
	must(t, give(alice, 900))

	cfg := w.edge
	cfg.Config, cfg.CA, cfg.LAA = w.Config(mtls.ClientEdge), w.CA.GRPC, w.LAA.GRPC
	cfg.Limits.Choices = 512
	running := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return clientedge.Run(ctx, cfg) })
	client, err := connector.Dial(running.URL, w.HTTP())
	must(t, err)
	alice = edge{running, client, t}.resume(alice)
	equal(t, "the limit that more would pass", fault.From(give(alice, 1000)).Limit, "choices")
	must(t, give(alice, 800))
	must(t, give(alice, 10))
	must(t, give(alice, 100))
}
