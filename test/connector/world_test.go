// Package connector tests the connector in its client-edge against a real ca, laa, providers and NATS.
package connector

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/transfer"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

var must = testkit.Must

// world is north.example's services, and providers of south.example that its client-edge lists.
type world struct {
	*institution.Institution
	t    *testing.T
	edge clientedge.Config
}

// newWorld leaves the institution to be started.
func newWorld(t *testing.T) *world {
	w := &world{Institution: institution.New(t), t: t}
	w.edge = clientedge.Config{
		Trust: trusttest.Config(t, w.Federation), Outbound: outbound.Config{AllowHTTP: true, AllowLoopback: true}, SpareKeys: 1,
		Connector: connectorcore.Config{Wait: time.Minute},
	}
	return w
}

type edge struct {
	*daemontest.Running
	*connector.Client
	t *testing.T
}

func (w *world) startEdge() edge {
	cfg := w.edge
	cfg.Config, cfg.CA, cfg.LAA = w.Config(mtls.ClientEdge), w.CA.GRPC, w.LAA.GRPC
	cfg.Host.Now = w.Now
	running := daemontest.Start(w.t, &cfg.Config, func(ctx context.Context) error { return clientedge.Run(ctx, cfg) })
	client, err := connector.Dial(running.URL, w.HTTP())
	must(w.t, err)
	return edge{running, client, w.t}
}

func (e edge) login(user string) *connector.Session {
	session, err := e.Login(e.t.Context(), connector.Credentials{User: user, Password: institution.Password})
	must(e.t, err)
	return session
}

func (e edge) resume(session *connector.Session) *connector.Session {
	resumed, err := e.Resume(session.User(), session.Token())
	must(e.t, err)
	return resumed
}

// site is a provider behind a front that records all that it is sent, and can stand in for it.
type site struct {
	*world
	cfg   provider.Config
	front *httptest.Server

	mu       sync.Mutex
	running  *daemontest.Running
	instead  http.HandlerFunc
	received [][]byte
}

// addProvider starts a provider with one record, which is about tides and has its name.
func (w *world) addProvider(name, profile, protection string, adjust ...func(*provider.Config)) *site {
	s := &site{world: w}
	s.front = httptest.NewServer(http.HandlerFunc(s.serve))
	w.t.Cleanup(s.front.Close)
	s.cfg = provider.Config{
		Name: name, Member: "south.example", Profile: profile, Protection: protection, Trust: w.edge.Trust,
		Policy: config.Path(filepath.Join(w.t.TempDir(), "policy.yaml")),
	}
	if profile == "federated" {
		s.cfg.RequiredAttributes = []string{"eduPersonScopedAffiliation"}
	}
	s.allow("true")
	s.newPNC()
	for _, f := range adjust {
		f(&s.cfg)
	}
	s.restart()
	w.edge.Connector.Providers = append(w.edge.Connector.Providers, connectorcore.ProviderConfig{Name: name + "@south.example", URL: s.url()})

	client := eclv1.NewProviderServiceClient(w.Dial(mtls.Admin, "provider/"+name, s.running.GRPC))
	_, err := transfer.Import(w.t.Context(), client, func(yield func(*records.Item, error) bool) {
		yield(&records.Item{Record: repositorytest.Record(name, "main", "Tides at the "+name), ExactID: true}, nil)
	}, transfer.Options{})
	must(w.t, err)
	return s
}

func (s *site) url() string { return s.front.URL + "/" }

func (s *site) allow(condition string) {
	policy := "rules:\n  - operations: [search, gather, submit, request]\n    when: >\n      " + condition + "\n"
	must(s.t, os.WriteFile(s.cfg.Policy.String(), []byte(policy), 0o600))
}

func (s *site) newPNC() {
	certificate, key := pkitest.WriteIdentity(s.t, s.Federation.South.PNC(s.cfg.Name, s.url()))
	s.cfg.PNC.Certificate, s.cfg.PNC.Key = config.Path(certificate), config.Path(key)
}

// restart takes up changes to the configuration.
func (s *site) restart() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running != nil {
		s.running.Stop()
	}
	cfg := s.cfg
	cfg.Config = s.Config("provider/" + cfg.Name)
	cfg.SOAP.URL, cfg.Host.Now = s.url(), s.Now
	s.running = daemontest.Start(s.t, &cfg.Config, func(ctx context.Context) error { return provider.Run(ctx, cfg) })
}

func (s *site) serve(w http.ResponseWriter, r *http.Request) {
	whole, err := httputil.DumpRequest(r, true)
	if err != nil {
		return
	}
	s.mu.Lock()
	s.received = append(s.received, whole)
	instead := s.instead
	s.mu.Unlock()
	if instead != nil {
		instead(w, r)
	} else {
		s.forward(w, r)
	}
}

func (s *site) forward(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	target := &url.URL{Scheme: "http", Host: s.running.SOAP}
	s.mu.Unlock()
	httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
}

func (s *site) answerWith(handler http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.instead = handler
}

// forgeExplain has the front alter the provider's description, as anyone on a plain HTTP path could.
func (s *site) forgeExplain(old, forged string) {
	s.answerWith(func(w http.ResponseWriter, r *http.Request) {
		genuine := httptest.NewRecorder()
		s.forward(genuine, r)
		w.Header().Set("Content-Type", genuine.Header().Get("Content-Type"))
		w.WriteHeader(genuine.Code)
		_, _ = w.Write(bytes.ReplaceAll(genuine.Body.Bytes(), []byte(old), []byte(forged)))
	})
}

func hang(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

// requests returns, and forgets, the requests of one operation that the provider has been sent.
func (s *site) requests(operation string) (found [][]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var others [][]byte
	for _, request := range s.received {
		if bytes.Contains(request, []byte(protocol.Action(operation))) {
			found = append(found, request)
		} else {
			others = append(others, request)
		}
	}
	s.received = others
	return found
}

func search(t *testing.T, session *connector.Session) *eclv1.SearchResponse {
	t.Helper()
	page, err := session.Search(t.Context(), &eclv1.SearchRequest{Query: "tides"})
	must(t, err)
	return page
}

// answered checks each provider's status, in the order of their names.
func answered(t *testing.T, page *eclv1.SearchResponse, want ...string) {
	t.Helper()
	var got []string
	for _, p := range page.GetProviders() {
		got = append(got, protocol.StatusName(p.GetStatus()))
	}
	if !cmp.Equal(got, want) {
		t.Fatalf("statuses %v, want %v: %v", got, want, page.GetProviders())
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s: -want +got:\n%s", what, diff)
	}
}
