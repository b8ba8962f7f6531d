package registry

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// world is a federation whose registry has three users: ann may list north's providers, ben none,
// and eve has no account.
type world struct {
	t *testing.T
	*pkitest.Federation
	deployment *daemontest.Deployment
	trust      trust.Config
	roster     *directory.Roster
	users      string
	ahead      atomic.Int64 // how far the registry's clock runs ahead
}

func newWorld(t *testing.T) *world {
	f := pkitest.New(t)
	w := &world{t: t, Federation: f, deployment: daemontest.New(t, f), trust: trusttest.Config(t, f)}
	w.roster, w.users = &directory.Roster{Iterations: directory.MinIterations}, filepath.Join(t.TempDir(), "users.yaml")
	for _, user := range []string{"ann", "ben", "eve"} {
		w.must(w.roster.Add(user, "pässword of "+user, directory.Entry{}))
	}
	w.must(w.roster.Write(w.users))
	return w
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) refused(err error, code fault.Code, words string) {
	w.t.Helper()
	if !fault.Is(err, code) || !strings.Contains(fault.From(err).Message, words) {
		w.t.Errorf("got %v, want %s with %q", err, code, words)
	}
}

// replica is a running registry.
type replica struct {
	*world
	*daemontest.Running
	endpoint string
}

func (w *world) start(adjust ...func(*Config)) *replica {
	cfg := Config{
		Config: w.deployment.Config(mtls.Registry), Trust: w.trust,
		Outbound:  outbound.Config{AllowHTTP: true, AllowLoopback: true},
		Directory: directory.Config{File: config.Path(w.users)},
		Accounts:  []Account{{User: "Ann", Members: []string{w.North.ID}}, {User: "ben"}},
	}
	cfg.Host.Now = func() time.Time { return time.Now().Add(time.Duration(w.ahead.Load())) }
	for _, a := range adjust {
		a(&cfg)
	}
	running := daemontest.Start(w.t, &cfg.Config, func(ctx context.Context) error { return Run(ctx, cfg) })
	return &replica{w, running, "http://" + running.SOAP + "/"}
}

// site is a provider whose endpoint answers Explain.
type site struct {
	*eclv1.ProviderDescription
	pnc  pki.Identity
	down atomic.Bool
}

func (w *world) site(member *pkitest.Member, name string) *site {
	s, id := &site{}, pki.ProviderID(member.ID, name)
	server := httptest.NewServer(&soap.Server{Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
		if s.down.Load() {
			return nil, fault.New(fault.Unavailable, "down")
		}
		explained := &protocol.ExplainResponse{Providers: []*eclv1.ProviderDescription{{Id: id, Profile: eclv1.Profile_PROFILE_ANONYMOUS}}}
		return req.Reply("", protocol.Explain.WriteResponse(explained)), nil
	}})
	w.t.Cleanup(server.Close)
	s.pnc = member.PNC(name, server.URL)
	s.ProviderDescription = &eclv1.ProviderDescription{
		Id: id, Title: "The " + name, Endpoint: server.URL, Certificate: s.pnc.Certificate.Raw, Profile: eclv1.Profile_PROFILE_FEDERATED,
		Operations: []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH}, RequiredAttributes: []string{"eduPersonScopedAffiliation"},
	}
	return s
}

func (r *replica) byGRPC(caller string) uddi.Remote {
	return uddi.Remote{Client: eclv1.NewRegistryServiceClient(r.deployment.Dial(caller, mtls.Registry, r.GRPC))}
}

func (r *replica) byUDDI(pnc pki.Identity) *uddi.Client {
	return &uddi.Client{SOAP: &soap.Client{HTTP: http.DefaultClient}, URL: r.URL, Identity: func() pki.Identity { return pnc }, Now: time.Now}
}

// call sends a UDDI call, and reads its reply into response unless that is nil.
func (r *replica) call(operation string, request, response any) error {
	envelope := soap.V11.Envelope(nil, uddi.Marshal(operation, request))
	reply, err := (&soap.Client{HTTP: http.DefaultClient}).Post(r.t.Context(), r.endpoint, soap.V11, operation, envelope, nil)
	if err != nil || response == nil {
		return err
	}
	return uddi.Unmarshal(reply.Envelope.Payload(), response)
}

func (r *replica) login(user string) uddi.Token {
	r.t.Helper()
	var session uddi.Session
	r.must(r.call("get_authToken", uddi.Login{User: user, Credential: "pässword of " + strings.ToLower(user)}, &session))
	return session.AuthInfo
}

func (r *replica) saveBusiness(token uddi.Token, b uddi.Business) (uddi.Business, error) {
	var saved uddi.Entities
	if err := r.call("save_business", uddi.Entities{AuthInfo: token, Businesses: []uddi.Business{b}}, &saved); err != nil {
		return b, err
	}
	return saved.Businesses[0], nil
}

// lists waits until the replica lists the providers with exactly these titles.
func (r *replica) lists(titles ...string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the list", func() error {
		found, err := r.byUDDI(pki.Identity{}).Find(r.t.Context(), "")
		var got []string
		for _, registration := range found {
			got = append(got, registration.GetDescription().GetTitle())
		}
		if err == nil && strings.Join(got, "|") != strings.Join(titles, "|") {
			err = fmt.Errorf("got %q, want %q", got, titles)
		}
		return err
	})
}

func named(names ...uddi.Token) (texts []uddi.Text) {
	for _, name := range names {
		texts = append(texts, uddi.Text{Value: name})
	}
	return texts
}
