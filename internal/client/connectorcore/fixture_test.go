package connectorcore

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

var must = testkit.Must

// desktop is a connector's folder and settings, and a registry that lists whatever it is told to.
type desktop struct {
	*pkitest.Federation
	t      *testing.T
	config Config
	limits limits.Limits
	trust  trust.Config
	folder *Folder
	ahead  atomic.Int64
	listed atomic.Pointer[[]*eclv1.ProviderDescription]
}

func newDesktop(t *testing.T) *desktop {
	f := pkitest.New(t)
	d := &desktop{Federation: f, t: t, config: Config{Wait: time.Minute}, trust: trusttest.Config(t, f), folder: &Folder{Path: t.TempDir()}}
	d.lists()
	return d
}

func (d *desktop) now() time.Time           { return time.Now().Add(time.Duration(d.ahead.Load())) }
func (d *desktop) advance(by time.Duration) { d.ahead.Add(int64(by)) }

func (d *desktop) lists(descriptions ...*eclv1.ProviderDescription) { d.listed.Store(&descriptions) }

func (d *desktop) Find(context.Context, string) (found []*eclv1.Registration, _ error) {
	for _, description := range *d.listed.Load() {
		found = append(found, &eclv1.Registration{Description: description})
	}
	return found, nil
}

// start runs the connector afresh on the same folder.
func (d *desktop) start() *Session {
	store, err := trust.Open(d.trust, trust.Options{Now: d.now})
	must(d.t, err)
	c, err := New(d.t.Context(), Options{
		Config: d.config, Limits: d.limits, Trust: store, Registry: d, Descriptions: d.folder, Log: slog.New(slog.DiscardHandler), Now: d.now,
		Exchange: &security.Client{SOAP: &soap.Client{HTTP: http.DefaultClient}, Trust: store, Now: d.now},
	})
	must(d.t, err)
	must(d.t, c.Refresh(d.t.Context()))
	return c.Anonymous()
}

// site is an anonymous provider with one record, whose ID is the site's address.
type site struct {
	*desktop
	pnc                pki.Identity
	plain              *eclv1.ProviderDescription
	explains, searches atomic.Int32

	mu      sync.Mutex
	explain func() (*eclv1.ProviderDescription, error)
}

func (d *desktop) site(member *pkitest.Member, name string) *site {
	s := &site{desktop: d}
	server := httptest.NewServer(&soap.Server{Handle: s.handle, Understands: security.Headers()})
	d.t.Cleanup(server.Close)
	s.pnc = member.PNC(name, server.URL)
	s.plain = &eclv1.ProviderDescription{
		Id: pki.ProviderID(member.ID, name), Title: "The " + name, Endpoint: server.URL, Certificate: s.pnc.Certificate.Raw,
		Profile: eclv1.Profile_PROFILE_ANONYMOUS, Operations: []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH},
	}
	s.explainsAs(func() (*eclv1.ProviderDescription, error) { return s.signed(), nil })
	return s
}

func (s *site) handle(_ context.Context, r *soap.Request) (*soap.Response, error) {
	if !r.Envelope.Payload().Is(protocol.Namespace, protocol.Explain.Name) {
		s.searches.Add(1)
		found := []*eclv1.Result{{Record: &eclv1.Record{Id: s.plain.GetEndpoint(), Title: "Tides"}}}
		return r.Reply("", protocol.Search.WriteResponse(&eclv1.SearchResponse{Total: 1, Results: found})), nil
	}
	s.explains.Add(1)
	s.mu.Lock()
	defer s.mu.Unlock()
	d, err := s.explain()
	if err != nil {
		return nil, err
	}
	return r.Reply("", protocol.Explain.WriteResponse(&protocol.ExplainResponse{Providers: []*eclv1.ProviderDescription{d}})), nil
}

func (s *site) explainsAs(explain func() (*eclv1.ProviderDescription, error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.explain = explain
}

func (s *site) always(d *eclv1.ProviderDescription) {
	s.explainsAs(func() (*eclv1.ProviderDescription, error) { return d, nil })
}

func (s *site) signed(edits ...func(*eclv1.ProviderDescription)) *eclv1.ProviderDescription {
	d, err := protocol.SignDescription(edited(s.plain, edits...), s.pnc, s.now())
	if err != nil {
		s.t.Error(err)
	}
	return d
}

func (s *site) configured() ProviderConfig {
	return ProviderConfig{Name: fullName(s.plain.GetId()), URL: s.plain.GetEndpoint()}
}

func edited(d *eclv1.ProviderDescription, edits ...func(*eclv1.ProviderDescription)) *eclv1.ProviderDescription {
	d = proto.CloneOf(d)
	for _, edit := range edits {
		edit(d)
	}
	return d
}

func titled(title string) func(*eclv1.ProviderDescription) {
	return func(d *eclv1.ProviderDescription) { d.Title = title }
}

func federated(d *eclv1.ProviderDescription) { d.Profile = eclv1.Profile_PROFILE_FEDERATED }

func ask(t *testing.T, s *Session, name string) (*eclv1.SearchResponse, error) {
	return s.Search(t.Context(), &eclv1.SearchRequest{Query: "tides", Providers: []string{name}}, nil)
}

// reaches fails the test unless a search of the name is answered by the site.
func reaches(t *testing.T, s *Session, name string, want *site) {
	t.Helper()
	page, err := ask(t, s, name)
	if err != nil || len(page.GetResults()) != 1 || page.GetResults()[0].GetRecord().GetId() != want.plain.GetEndpoint() {
		t.Fatalf("%s should reach %s: got %v, %v", name, want.plain.GetEndpoint(), page, err)
	}
}

// fails fails the test unless a search of the name is refused with the words, as a whole or in its status.
func fails(t *testing.T, s *Session, name, words string) {
	t.Helper()
	page, err := ask(t, s, name)
	var message string
	if err != nil {
		message = fault.From(err).Message
	} else if status := page.GetProviders()[0]; status.GetStatus() != eclv1.Status_STATUS_OK {
		message = status.GetMessage()
	}
	if !strings.Contains(message, words) {
		t.Fatalf("%s should fail with %q: got %v, %v", name, words, page, err)
	}
}

// listings returns what is said of each provider, by its full name.
func listings[T any](t *testing.T, s *Session, say func(*eclv1.Listing) T) map[string]T {
	t.Helper()
	found, err := s.FindProviders(t.Context(), &eclv1.FindProvidersRequest{})
	must(t, err)
	said := map[string]T{}
	for _, l := range found.GetListings() {
		said[protocol.FullName(l)] = say(l)
	}
	return said
}

func title(l *eclv1.Listing) string { return l.GetDescription().GetTitle() }

// storeAsReleased writes an entry exactly as the first release does.
func (d *desktop) storeAsReleased(description *eclv1.ProviderDescription, listed bool) {
	data, err := proto.Marshal(description)
	must(d.t, err)
	must(d.t, d.folder.Update(d.t.Context(), strings.TrimPrefix(entryKey(description.GetId()), "provider-"), func([]byte) ([]byte, error) {
		return encode(map[string]any{"description": data, "listed": listed, "recorded": d.now()})
	}))
}
