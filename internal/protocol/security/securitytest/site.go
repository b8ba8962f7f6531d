// Package securitytest runs a Guard on a real listener, with a real federation, directory and NATS
// behind it, and a fixed answer in place of a repository.
package securitytest

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The provider's one account, and the only title that it finds.
const (
	Username = "alice"
	Password = "pâte à modeler <&>"
	Title    = "Plate tectonics for beginners"
)

// The profiles, by shorter names.
const (
	Anonymous = eclv1.Profile_PROFILE_ANONYMOUS
	Account   = eclv1.Profile_PROFILE_USERNAME
	Federated = eclv1.Profile_PROFILE_FEDERATED
)

// Options say what kind of provider to run.
type Options struct {
	Profile                   eclv1.Profile
	Signed, Encrypted         bool
	TLS, Conversation, Legacy bool
	// Handle, unless nil, replaces the fixed answer.
	Handle func(context.Context, *security.Admission) (*soap.Response, error)
}

// Site is a provider at south.example, and a client for users of north.example.
type Site struct {
	Federation *pkitest.Federation
	Trust      *trust.Store
	Provider   *eclv1.ProviderDescription
	PNC, LAAC  pki.Identity
	Client     *security.Client
	Bus        *bus.Bus
	// Guard is the one at the provider's endpoint. It may be changed before the first request.
	Guard        *security.Guard
	AccountsFile string
	// TLSCertificate is the file that the listener's certificate is in, if it has TLS.
	TLSCertificate string

	tb          testing.TB
	options     Options
	offset      atomic.Int64
	trustConfig trust.Config

	mu      sync.Mutex
	traffic []Exchange
	caller  *eclv1.Caller
}

// Exchange is a request and its reply as they were on the wire. Those with attachments are left empty.
type Exchange struct{ Request, Reply string }

// Start runs a site until the test ends.
func Start(tb testing.TB, options Options) *Site {
	tb.Helper()
	s := &Site{tb: tb, options: options, Federation: pkitest.New(tb), AccountsFile: filepath.Join(tb.TempDir(), "accounts.yaml")}
	s.trustConfig, s.LAAC = trusttest.Config(tb, s.Federation), s.Federation.North.LAAC()
	roster := &directory.Roster{Iterations: directory.MinIterations}
	s.must(roster.Add(Username, Password, directory.Entry{Role: "student"}))
	s.must(roster.Write(s.AccountsFile))
	var err error
	s.Trust, err = trust.Open(s.trustConfig, trust.Options{})
	s.must(err)
	s.Bus, err = bus.Open(tb.Context(), bus.Config{}, bus.Options{Identity: "provider/library", DataDir: tb.TempDir(), Log: slog.New(slog.DiscardHandler), Now: s.Now})
	s.must(err)
	tb.Cleanup(s.Bus.Close)

	server, scheme := httptest.NewUnstartedServer(nil), "http://"
	if options.TLS {
		scheme = "https://"
	}
	s.Provider, s.PNC = s.Describe(scheme + server.Listener.Addr().String() + "/")
	s.Guard = s.NewGuard()
	server.Config.Handler = s.record(s.Serve(s.Guard))
	reach := outbound.Config{AllowHTTP: true, AllowLoopback: true}
	if options.TLS {
		server.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
		server.StartTLS()
		s.TLSCertificate = pkitest.WriteCertificates(tb, server.Certificate())
		reach.CAFile = config.Path(s.TLSCertificate)
	} else {
		server.Start()
	}
	tb.Cleanup(server.Close)
	client, err := outbound.New(reach)
	s.must(err)
	s.Client = &security.Client{SOAP: &soap.Client{HTTP: client}, Trust: s.Trust, Now: s.Now}
	return s
}

func (s *Site) must(err error) {
	s.tb.Helper()
	if err != nil {
		s.tb.Fatal(err)
	}
}

// Now is the real time, plus what [Site.Advance] has added.
func (s *Site) Now() time.Time { return time.Now().Add(time.Duration(s.offset.Load())) }

// Advance moves the clock of the provider and the client.
func (s *Site) Advance(d time.Duration) { s.offset.Add(int64(d)) }

// SetAccount rewrites the provider's one account, but for its password.
func (s *Site) SetAccount(entry directory.Entry) {
	s.must(directory.Edit(s.AccountsFile, func(r *directory.Roster) error {
		entry.Verifier = r.Users[Username].Verifier
		r.Users[Username] = &entry
		return nil
	}))
}

// ChangeTrust rewrites the list of members.
func (s *Site) ChangeTrust(change func(*trust.Federation)) {
	federation := trusttest.Federation(s.Federation)
	change(federation)
	s.must(federation.Save(s.trustConfig.File.String()))
	s.must(s.Trust.Reload())
}

// Describe returns the site's provider as it would be at an endpoint, with a new PNC.
func (s *Site) Describe(endpoint string) (*eclv1.ProviderDescription, pki.Identity) {
	pnc := s.Federation.South.PNC("library", endpoint)
	return &eclv1.ProviderDescription{
		Id:                 pki.ProviderID(s.Federation.South.ID, "library"),
		Endpoint:           endpoint,
		Profile:            s.options.Profile,
		Protection:         &eclv1.Protection{Signed: s.options.Signed, Encrypted: s.options.Encrypted},
		Certificate:        pnc.Certificate.Raw,
		SignupUrl:          "https://south.example/join",
		SecureConversation: s.options.Conversation,
	}, pnc
}

type accounts struct{ directory.Directory }

func (a accounts) Authenticate(ctx context.Context, name, password, _ string) (*directory.User, error) {
	return a.Directory.Authenticate(ctx, name, password)
}

// NewGuard returns the Guard of one more replica.
func (s *Site) NewGuard() *security.Guard {
	users, err := directory.Open(directory.Config{File: config.Path(s.AccountsFile)})
	s.must(err)
	replays, err := s.Bus.OpenReplay(s.tb.Context())
	s.must(err)
	g := &security.Guard{
		Provider: s.Provider,
		Keys:     func() []pki.Identity { return []pki.Identity{s.PNC} },
		Trust:    s.Trust, Accounts: accounts{users}, Replays: replays, Legacy: s.options.Legacy, Now: s.Now,
	}
	if s.options.Conversation {
		contexts, err := bus.OpenBucket[[]byte](s.tb.Context(), s.Bus, bus.Contexts)
		s.must(err)
		g.Contexts = contexts.Shared(security.ContextLifetime)
	}
	return g
}

// Answer is the site's reply to every search.
func Answer() []byte {
	return protocol.Search.WriteResponse(&eclv1.SearchResponse{Total: 1, Results: []*eclv1.Result{{Record: &eclv1.Record{Id: "1", Title: Title}}}})
}

// Serve puts the site's handler behind a Guard.
func (s *Site) Serve(g *security.Guard) *soap.Server {
	return &soap.Server{Understands: security.Headers(), Handle: func(ctx context.Context, request *soap.Request) (*soap.Response, error) {
		admission, err := g.Admit(ctx, request)
		if err != nil {
			return nil, err
		}
		s.mu.Lock()
		s.caller = admission.Caller
		s.mu.Unlock()
		switch {
		case admission.Response != nil:
			return admission.Response, nil
		case s.options.Handle != nil:
			return s.options.Handle(ctx, admission)
		}
		return admission.Reply(ctx, Answer(), nil)
	}}
}

// Listen serves a handler at a new address, and returns the URL.
func (s *Site) Listen(handler http.Handler) string {
	server := httptest.NewServer(handler)
	s.tb.Cleanup(server.Close)
	return server.URL + "/"
}

// record keeps an exchange before the reply leaves, so that a test which has the reply can read it.
func (s *Site) record(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request bytes.Buffer
		r.Header.Del("Accept-Encoding")
		if !strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
			r.Body = io.NopCloser(io.TeeReader(r.Body, &request))
		}
		next.ServeHTTP(&recorder{ResponseWriter: w, site: s, request: &request}, r)
	})
}

type recorder struct {
	http.ResponseWriter
	site    *Site
	request *bytes.Buffer
	number  int // in the site's traffic, from 1
}

func (r *recorder) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r *recorder) Write(p []byte) (int, error) {
	r.site.mu.Lock()
	if r.number == 0 {
		r.site.traffic = append(r.site.traffic, Exchange{Request: r.request.String()})
		r.number = len(r.site.traffic)
	}
	if !strings.HasPrefix(r.Header().Get("Content-Type"), "multipart/") {
		r.site.traffic[r.number-1].Reply += string(p)
	}
	r.site.mu.Unlock()
	return r.ResponseWriter.Write(p)
}

// Requests returns how many requests the endpoint has answered.
func (s *Site) Requests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.traffic)
}

// Last returns the endpoint's latest exchange.
func (s *Site) Last() Exchange {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.traffic[len(s.traffic)-1]
}

// Caller returns whoever was last admitted.
func (s *Site) Caller() *eclv1.Caller {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.caller
}

// Claims returns what north.example would assert of a CNC's holder to the provider.
func (s *Site) Claims(cnc pki.Identity) saml.Assertion {
	now := s.Now()
	return saml.Assertion{
		Issuer:   trust.DefaultEntityID(s.Federation.North.ID),
		Subject:  saml.NameID{Value: pki.HolderOf(cnc.Certificate).Handle},
		Audience: s.Provider.GetId(), Holder: cnc.Certificate,
		Issued: now, NotBefore: now.Add(-time.Minute), Expires: now.Add(time.Hour),
		Attributes: []*eclv1.Attribute{{Name: saml.ScopedAffiliation, Values: []string{"faculty@north.example"}}},
	}
}

// Assert signs claims.
func (s *Site) Assert(claims saml.Assertion, signer pki.Identity) []byte {
	assertion, err := saml.Issue(claims, signer)
	s.must(err)
	return assertion
}

// Search returns a call by a new user, with all that the provider's profile needs.
func (s *Site) Search() security.Call {
	call := security.Call{
		Provider: s.Provider,
		Action:   protocol.Search.Action(),
		Body:     protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: "plate tectonics"}),
	}
	switch s.options.Profile {
	case Federated:
		cnc := s.Federation.North.CNC("faculty")
		call.Credentials = security.Credentials{Identity: cnc, Assertion: s.Assert(s.Claims(cnc), s.LAAC)}
	case Account:
		own, err := pki.SelfSigned("client", pkitest.RSAKey(s.tb, 0), pki.ValidFor(s.Now(), time.Hour))
		s.must(err)
		call.Credentials = security.Credentials{Identity: own, Username: Username, Password: Password}
	default:
	}
	return call
}
