package provider

import (
	"cmp"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/transfer"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	identity = "provider/library"
	// endpoint is the URL that replicas share. It is never dialled: a test chooses its replica.
	endpoint   = "http://127.0.0.1/"
	everything = "rules: [{operations: [search, gather, submit, request]}]"
)

var record = repositorytest.Record

// site is one provider, of which replicas can be started.
type site struct {
	*daemontest.Deployment
	t          *testing.T
	federation *pkitest.Federation
	cfg        Config
}

func newSite(t *testing.T, profile, protection, rules string) *site {
	t.Helper()
	f := pkitest.New(t)
	s := &site{Deployment: daemontest.New(t, f), t: t, federation: f}
	certificate, key := pkitest.WriteIdentity(t, f.North.PNC("library", endpoint))
	s.cfg = Config{
		Name: "library", Member: "north.example", Profile: profile, Protection: protection,
		Policy: config.Path(filepath.Join(t.TempDir(), "policy.yaml")), Trust: trusttest.Config(t, f),
	}
	s.cfg.PNC.Certificate, s.cfg.PNC.Key = config.Path(certificate), config.Path(key)
	s.setPolicy(rules)
	switch profile {
	case "federated":
		s.cfg.RequiredAttributes = []string{"eduPersonAffiliation", "pairwise-id"}
	case "username":
		s.cfg.Accounts.File = config.Path(filepath.Join(t.TempDir(), "accounts.yaml"))
		roster := &directory.Roster{Iterations: directory.MinIterations}
		s.must(cmp.Or(
			roster.Add("ann", "ann's password", directory.Entry{}), roster.Add("ben", "ben's password", directory.Entry{}),
			roster.Write(string(s.cfg.Accounts.File)),
		))
	}
	return s
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) refuses(what string, err error, code fault.Code) {
	s.t.Helper()
	if !fault.Is(err, code) {
		s.t.Fatalf("%s: error = %v, want a %s fault", what, err, code)
	}
}

func (s *site) setPolicy(rules string) {
	s.must(os.WriteFile(string(s.cfg.Policy), []byte(rules), 0o600))
}

// person returns what the named person has under the site's profile.
func (s *site) person(name string, affiliations ...string) security.Credentials {
	s.t.Helper()
	switch s.cfg.Profile {
	case "username":
		own, err := pki.SelfSigned("client", pkitest.RSAKey(s.t, 0), pki.ValidFor(time.Now(), time.Hour))
		s.must(err)
		return security.Credentials{Identity: own, Username: name, Password: name + "'s password"}
	case "federated":
		cnc, now := s.federation.South.CNC("member"), time.Now()
		attributes := []*eclv1.Attribute{{Name: "pairwise-id", Values: []string{name + "@south.example"}}}
		if len(affiliations) > 0 {
			attributes = append(attributes, &eclv1.Attribute{Name: "eduPersonAffiliation", Values: affiliations})
		}
		assertion, err := saml.Issue(saml.Assertion{
			Issuer: trusttest.Federation(s.federation).Members[1].EntityID, Subject: saml.NameID{Value: cnc.Certificate.Subject.CommonName},
			Audience: s.cfg.id(), Holder: cnc.Certificate, Issued: now, NotBefore: now, Expires: now.Add(time.Hour), Attributes: attributes,
		}, s.federation.South.LAAC())
		s.must(err)
		return security.Credentials{Identity: cnc, Assertion: assertion}
	default:
		return security.Credentials{}
	}
}

// replica is a running provider, as its clients see it.
type replica struct {
	*site
	running     *daemontest.Running
	client      *security.Client
	description *eclv1.ProviderDescription
	// conversation, if set, is used by every call.
	conversation *security.Conversation
}

func (s *site) start() *replica {
	s.t.Helper()
	cfg := s.cfg
	cfg.Config = s.Config(identity)
	cfg.SOAP.URL, cfg.Limits, cfg.Host.Warn = endpoint, s.cfg.Limits, s.cfg.Host.Warn
	cfg.SOAP.MaxRequests = s.cfg.SOAP.MaxRequests
	r := &replica{site: s, running: daemontest.Start(s.t, &cfg.Config, func(ctx context.Context) error { return Run(ctx, cfg) })}
	transport := &http.Transport{DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, r.running.SOAP)
	}}
	s.t.Cleanup(transport.CloseIdleConnections)
	r.client = &security.Client{
		SOAP: &soap.Client{HTTP: &http.Client{Transport: transport}, Limits: cfg.Limits}, Trust: trusttest.Store(s.t, s.federation), Now: time.Now,
	}
	r.description = r.explain()
	return r
}

func (r *replica) explain() *eclv1.ProviderDescription {
	r.t.Helper()
	envelope := soap.V12.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{}))
	reply, err := r.client.SOAP.Post(r.t.Context(), endpoint, soap.V12, "", envelope, nil)
	r.must(err)
	response, err := protocol.Explain.ReadResponse(reply.Envelope.Payload())
	r.must(err)
	return response.Providers[0]
}

func (r *replica) load(held ...*eclv1.Record) {
	r.t.Helper()
	operator := eclv1.NewProviderServiceClient(r.Dial("admin", identity, r.running.GRPC))
	summary, err := transfer.Import(r.t.Context(), operator, func(yield func(*records.Item, error) bool) {
		for _, record := range held {
			if !yield(&records.Item{Record: record, ExactID: true}, nil) {
				return
			}
		}
	}, transfer.Options{})
	if err != nil || summary.Refused > 0 {
		r.t.Fatalf("import: %v, %v", summary, err)
	}
}

func (r *replica) send(who security.Credentials, action string, body []byte, attachment io.Reader) (*security.Reply, error) {
	return r.client.Call(r.t.Context(), security.Call{
		Provider: r.description, Credentials: who, Action: action, Body: body, Attachment: attachment, Conversation: r.conversation,
	})
}

func call[Req, Resp any](r *replica, who security.Credentials, op protocol.Operation[Req, Resp], req *Req) (*Resp, error) {
	reply, err := r.send(who, op.Action(), op.WriteRequest(req), nil)
	if err != nil {
		return nil, err
	}
	defer reply.Close()
	return op.ReadResponse(reply.Payload)
}

func (r *replica) total(who security.Credentials, query string) int64 {
	r.t.Helper()
	response, err := call(r, who, protocol.Search, &eclv1.SearchRequest{Query: query})
	r.must(err)
	return response.GetTotal()
}

func (r *replica) get(url string) string {
	r.t.Helper()
	response, err := http.Get(url)
	r.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	r.must(err)
	return string(body)
}

func save(id, collection, title string, revision uint64) *eclv1.SubmitRequest {
	return &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: id, Collection: collection, Revision: revision, Original: repositorytest.DublinCore(id, title),
	}
}
