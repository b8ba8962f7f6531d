//go:build bench

package bench

import (
	"context"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
)

const (
	fanOut        = 100
	providerDelay = 50 * time.Millisecond
)

// TestFanOut times searches through a real client-edge, from a logged-in user's side. The providers
// are the product's security check with a fixed reply behind it, and run in this process.
func TestFanOut(t *testing.T) {
	const searches = 40
	d := newDeployment(t)
	d.serveInstitution()
	providers := startSlowProviders(t, d)
	edge, client := d.serveEdge(func(cfg *clientedge.Config) {
		cfg.Registry, cfg.Connector = "", connectorcore.Config{Providers: providers, Wait: time.Minute}
	})
	session, err := client.Login(t.Context(), d.alice())
	must(t, err)
	var names []string
	for _, p := range providers {
		names = append(names, p.Name)
	}
	all := queries(t)
	search := func(i int) time.Duration {
		start := time.Now()
		response, err := session.Search(t.Context(), &eclv1.SearchRequest{Query: all[i%len(all)], Providers: names})
		must(t, err)
		if response.GetPartial() || len(response.GetProviders()) != fanOut || len(response.GetResults()) != 10 {
			t.Fatalf("the providers answered %v", response.GetProviders())
		}
		return time.Since(start)
	}
	search(0) // Establishes the contexts.

	var edgeCPU []time.Duration
	p95 := medians(func() time.Duration {
		var elapsed []time.Duration
		edgeCPU = append(edgeCPU, cpuEach(t, edge.PID(), searches, func(i int) { elapsed = append(elapsed, search(i)) }))
		return percentile(elapsed, 95)
	})[0]
	report(t, row{"Search of 100 providers that take 50 ms, p95", milliseconds(p95), "", "within 100 ms", p95 <= 2*providerDelay})
	report(t, row{Measure: "The same, CPU of the client-edge", ECL: milliseconds(percentile(edgeCPU, 50))})
}

func startSlowProviders(t *testing.T, d *deployment) []connectorcore.ProviderConfig {
	const member = "north.example"
	folder := filepath.Join(d.dir, "federation")
	issuers, err := pki.LoadIdentities(filepath.Join(folder, "keys", "issuing-ca.pem"), filepath.Join(folder, "keys", "issuing-ca.key"))
	must(t, err)
	store, err := trust.Open(trust.Config{File: config.Path(filepath.Join(folder, "trust.yaml"))}, trust.Options{})
	must(t, err)
	nats, err := bus.Open(t.Context(), bus.Config{}, bus.Options{Identity: "provider/slow", DataDir: t.TempDir(), Log: slog.New(slog.DiscardHandler), Now: time.Now})
	must(t, err)
	t.Cleanup(nats.Close)
	replays, err := nats.OpenReplay(t.Context())
	must(t, err)
	bucket, err := bus.OpenBucket[[]byte](t.Context(), nats, bus.Contexts)
	must(t, err)
	contexts := bucket.Shared(security.ContextLifetime)

	var providers []connectorcore.ProviderConfig
	for i, reply := range fixedReplies(t) {
		server := httptest.NewUnstartedServer(nil)
		name, endpoint, key := fmt.Sprint("slow", i), "http://"+server.Listener.Addr().String()+"/", pkitest.RSAKey(t, 0)
		pnc, err := pki.Issuer(issuers[0]).PNC(key.Public(), name, endpoint, pki.ValidFor(time.Now(), 24*time.Hour))
		must(t, err)
		server.Config.Handler = slowProvider(reply, &security.Guard{
			Provider: &eclv1.ProviderDescription{
				Id: pki.ProviderID(member, name), Title: name, Endpoint: endpoint, Certificate: pnc.Raw,
				Operations: []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH},
				Profile:    eclv1.Profile_PROFILE_FEDERATED, RequiredAttributes: []string{"eduPersonScopedAffiliation"},
				Protection: &eclv1.Protection{Signed: true, Encrypted: true}, SecureConversation: true,
			},
			Keys:  func() []pki.Identity { return []pki.Identity{{Certificate: pnc, Key: key}} },
			Trust: store, Replays: replays, Contexts: contexts,
		})
		server.Start()
		t.Cleanup(server.Close)
		providers = append(providers, connectorcore.ProviderConfig{Name: name + "@" + member, URL: endpoint})
	}
	return providers
}

// fixedReplies gives each provider ten different records, drawn evenly from the whole corpus.
func fixedReplies(t *testing.T) [][]byte {
	all, size := corpus(t), 0
	replies := make([][]byte, fanOut)
	for i := range replies {
		response := &eclv1.SearchResponse{Total: 500}
		for n := range 10 {
			record := all[(n*fanOut+i)*len(all)/(10*fanOut)]
			record.Original = nil
			response.Results = append(response.Results, &eclv1.Result{Record: record})
		}
		replies[i] = protocol.Search.WriteResponse(response)
		size += len(replies[i])
	}
	t.Logf("the mean reply has %d bytes", size/fanOut)
	return replies
}

func slowProvider(reply []byte, guard *security.Guard) *soap.Server {
	explained := protocol.Explain.WriteResponse(&protocol.ExplainResponse{Providers: []*eclv1.ProviderDescription{guard.Provider}})
	return &soap.Server{Understands: security.Headers(), Handle: func(ctx context.Context, request *soap.Request) (*soap.Response, error) {
		if request.Envelope.Payload().Is(protocol.Namespace, protocol.Explain.Name) {
			return request.Reply(protocol.Explain.Action()+"Response", explained), nil
		}
		admission, err := guard.Admit(ctx, request)
		if err != nil {
			return nil, err
		}
		time.Sleep(providerDelay)
		return admission.Reply(ctx, reply, nil)
	}}
}
