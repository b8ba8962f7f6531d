// Package portal runs the portal before a real client-edge, ca, laa and four providers, and tests
// it over HTTP. The tests in a browser use it too.
package portal

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	app "ecl.example/ecl/apps/portal"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/transfer"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

const (
	// The account at the provider "members".
	Account, AccountPassword = "reader", "another password"
	SignupURL                = "https://members.south.example/join"

	// Lessons is how many records about tides the provider "open" has. Every fifth is in French.
	Lessons = 25
	// Markup is in every field of the record "hostile" at the provider "open".
	Markup = `"><script>document.title='run'</script><img src=x onerror="document.title='run'">`
)

// Site is north.example's portal. Change its configurations, and then call Start.
//
// "open" is anonymous. "members" keeps accounts, and "library" admits faculty and students; each has
// a copy of the first lesson, and takes submissions. "archive" admits those who give their mail.
type Site struct {
	*institution.Institution
	EdgeConfig clientedge.Config
	Config     app.Config

	Edge   *daemontest.Running
	Portal *daemontest.Running

	t testing.TB
	// stalled is held while "archive" is not to answer.
	stalled sync.RWMutex
}

// New returns a site that is not yet running.
func New(t testing.TB) *Site {
	s := &Site{Institution: institution.New(t), t: t}
	s.LAAConfig.Release = []laa.Rule{{Attribute: saml.ScopedAffiliation}, {Attribute: "mail"}}
	s.EdgeConfig = clientedge.Config{
		Config: s.Institution.Config(mtls.ClientEdge), Trust: trusttest.Config(t, s.Federation), SpareKeys: 1,
		Outbound: outbound.Config{AllowHTTP: true, AllowLoopback: true}, Connector: connectorcore.Config{Wait: time.Minute},
	}
	s.Config = app.Config{
		Config: daemon.Config{SOAP: daemon.SOAP{Listen: "127.0.0.1:0"}, Host: daemon.Host{Log: daemontest.Logger(t)}},
		Secret: s.write("secret", rand.Text()+rand.Text()),
	}
	return s
}

func (s *Site) write(name, text string) config.Path {
	path := filepath.Join(s.t.TempDir(), name)
	testkit.Must(s.t, os.WriteFile(path, []byte(text), 0o600))
	return config.Path(path)
}

// Start runs everything until the test ends.
func (s *Site) Start() *Site {
	s.Institution.Start()
	s.startProviders()
	edge := s.EdgeConfig
	edge.CA, edge.LAA = s.CA.GRPC, s.LAA.GRPC
	s.Edge = daemontest.Start(s.t, &edge.Config, func(ctx context.Context) error { return clientedge.Run(ctx, edge) })
	s.Config.Edge = s.Edge.URL
	s.awaitDescriptions()
	s.Portal = StartPortal(s.t, s.Config)
	return s
}

// awaitDescriptions is for a busy machine, on which the client-edge may at first list only names.
func (s *Site) awaitDescriptions() {
	client, err := connector.Dial(s.Edge.URL, s.HTTP())
	testkit.Must(s.t, err)
	testkit.Eventually(s.t, "the providers' descriptions", func() error {
		listings, err := client.Anonymous().FindProviders(s.t.Context(), &eclv1.FindProvidersRequest{})
		for _, listing := range listings {
			if listing.GetDescription().GetTitle() == "" {
				return fmt.Errorf("%s has no title", listing.GetName())
			}
		}
		return err
	})
}

// StartPortal runs one replica of a portal until the test ends.
func StartPortal(t testing.TB, cfg app.Config) *daemontest.Running {
	return daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return app.Run(ctx, cfg) })
}

// Stall keeps "archive" from answering until resume is called.
func (s *Site) Stall() (resume func()) {
	s.stalled.Lock()
	return sync.OnceFunc(s.stalled.Unlock)
}

func lesson(n int) *eclv1.Record {
	r := &eclv1.Record{
		Id: fmt.Sprint("lesson-", n), Title: fmt.Sprintf("Tides, lesson %02d", n), Description: "How the Moon raises tides.",
		Location: fmt.Sprint("https://lessons.example/", n), Languages: []string{"en"}, Types: []string{"lesson"},
		Date: fmt.Sprint(2000 + n), Licence: "CC BY-NC 4.0", Subjects: []string{"oceans"},
	}
	if n%5 == 0 {
		r.Languages = []string{"fr"}
	}
	return r
}

func (s *Site) startProviders() {
	markup := []string{Markup}
	open := []*eclv1.Record{{
		Id: "hostile", Title: "=1+1 hostile " + Markup, Description: "@hostile " + Markup, Location: "javascript:document.title='run'",
		OtherTitles: markup, Creators: markup, Subjects: markup, Publisher: Markup, Rights: Markup, Licence: Markup, Identifiers: markup,
		Types: markup, Levels: markup, TextLanguage: Markup, AgeRange: Markup, LearningTime: Markup,
		Original: &eclv1.Original{MediaType: "text/html", Content: []byte(Markup)},
	}}
	for n := 1; n <= Lessons; n++ {
		open = append(open, lesson(n))
	}
	accounts, roster := s.write("accounts.yaml", ""), &directory.Roster{Iterations: directory.MinIterations}
	testkit.Must(s.t, roster.Add(Account, AccountPassword, directory.Entry{}))
	testkit.Must(s.t, roster.Write(accounts.String()))

	const admitted = `when: 'attributes.eduPersonScopedAffiliation.exists(a, a.matches("^(faculty|student)@"))'`
	s.startProvider(provider.Config{Name: "open", Title: "Open Shelf", Profile: "anonymous"}, "{operations: [search, request]}", open...)
	s.startProvider(provider.Config{
		Name: "members", Title: "Members' Exchange", Profile: "username", SignupURL: SignupURL, Accounts: directory.Config{File: accounts},
	}, "{operations: [search, request]}, {operations: [submit], own_records: true}", lesson(1))
	s.startProvider(provider.Config{
		Name: "library", Title: "Course Library", Profile: "federated", RequiredAttributes: []string{saml.ScopedAffiliation},
	}, "{operations: [search, request], "+admitted+"}, {operations: [submit], own_records: true, "+admitted+"}", lesson(1))
	s.startProvider(provider.Config{
		Name: "archive", Title: "Harbour Archive", Summary: "Charts " + Markup, Profile: "federated", RequiredAttributes: []string{"mail"},
	}, `{operations: [search, request], when: 'attributes.mail.exists(m, m != "")'}`, &eclv1.Record{Id: "tables", Title: "Tables of tides"})
}

func (s *Site) startProvider(cfg provider.Config, rule string, held ...*eclv1.Record) {
	front := httptest.NewUnstartedServer(nil)
	s.t.Cleanup(front.Close)
	address, identity := "http://"+front.Listener.Addr().String()+"/", "provider/"+cfg.Name
	certificate, key := pkitest.WriteIdentity(s.t, s.Federation.South.PNC(cfg.Name, address))
	cfg.Config, cfg.Member, cfg.Trust = s.Institution.Config(identity), "south.example", s.EdgeConfig.Trust
	cfg.SOAP.URL, cfg.Policy = address, s.write("policy.yaml", "rules: ["+rule+"]\n")
	cfg.PNC.Certificate, cfg.PNC.Key = config.Path(certificate), config.Path(key)
	running := daemontest.Start(s.t, &cfg.Config, func(ctx context.Context) error { return provider.Run(ctx, cfg) })

	proxy := &httputil.ReverseProxy{
		Rewrite:  func(r *httputil.ProxyRequest) { r.SetURL(&url.URL{Scheme: "http", Host: running.SOAP}) },
		ErrorLog: log.New(io.Discard, "", 0), // a search's first stage hangs up on a slow provider
	}
	front.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if address := r.Header.Get("X-Forwarded-For"); address != "" {
			s.t.Errorf("%s was told the address %s", cfg.Name, address)
		}
		if cfg.Name == "archive" {
			s.stalled.RLock()
			defer s.stalled.RUnlock()
		}
		proxy.ServeHTTP(w, r)
	})
	front.Start()
	s.EdgeConfig.Connector.Providers = append(s.EdgeConfig.Connector.Providers, connectorcore.ProviderConfig{Name: cfg.Name + "@south.example", URL: address})

	client := eclv1.NewProviderServiceClient(s.Dial(mtls.Admin, identity, running.GRPC))
	_, err := transfer.Import(context.Background(), client, func(yield func(*records.Item, error) bool) {
		for _, record := range held {
			if !yield(&records.Item{Record: record, ExactID: true}, nil) {
				return
			}
		}
	}, transfer.Options{Refused: func(err error) { s.t.Error(err) }})
	testkit.Must(s.t, err)
}
