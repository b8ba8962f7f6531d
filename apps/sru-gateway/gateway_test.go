package srugateway

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// edge is a client-edge with 25 records that fails on cue. The interop tests use a real one.
type edge struct {
	sync.Mutex
	logins   int
	valid    string // the token of the one live login
	last     *eclv1.SearchRequest
	statuses []eclv1.Status
	client   string // as the gateway names it
	hold     chan struct{}
	ahead    time.Duration // how far the gateway's clock runs ahead
}

func (e *edge) set(change func()) {
	e.Lock()
	defer e.Unlock()
	change()
}

func (e *edge) handle(_ context.Context, req *soap.Request) (*soap.Response, error) {
	if e.hold != nil {
		e.hold <- struct{}{}
		<-e.hold
	}
	e.Lock()
	defer e.Unlock()
	switch payload := req.Envelope.Payload(); payload.Local {
	case "Login":
		if login, err := protocol.Login.ReadRequest(payload); err != nil || login.GetPassword() != "sécret" {
			return nil, fault.New(fault.FailedAuthentication, "wrong password")
		}
		e.logins++
		e.valid = fmt.Sprint("token", e.logins)
		return req.Reply("", protocol.Login.WriteResponse(&eclv1.EdgeServiceLoginResponse{Token: e.valid})), nil
	case "Logout":
		return req.Reply("", protocol.Logout.WriteResponse(&eclv1.EdgeServiceLogoutResponse{})), nil
	}
	token := req.Envelope.Header.Child("urn:ecl:protocol:1", "Token").Text()
	if token != "" && token != e.valid {
		return nil, fault.New(fault.NeedsCredentials, "log in again")
	}
	var err error
	if e.last, err = protocol.Search.ReadRequest(req.Envelope.Payload()); err != nil {
		return nil, err
	}
	parsed, err := query.ParseRequest(e.last, limits.Default())
	if err != nil {
		return nil, err
	}
	found := &eclv1.SearchResponse{Total: 25}
	for i := parsed.Offset; i < min(parsed.Offset+parsed.Count, 25); i++ {
		found.Results = append(found.Results, &eclv1.Result{
			Record:  &eclv1.Record{Id: fmt.Sprint(i), Title: "<b>Marées</b> " + token},
			Sources: []*eclv1.Source{{Provider: "p0", RecordId: fmt.Sprint(i)}},
		})
	}
	for i, status := range e.statuses {
		found.Providers = append(found.Providers, &eclv1.ProviderStatus{Name: fmt.Sprint("p", i), Status: status, Message: "why"})
		found.Partial = found.Partial || status != eclv1.Status_STATUS_OK
	}
	found.LowerBound = found.Partial
	return req.Reply("", protocol.Search.WriteResponse(found)), nil
}

type fixture struct {
	*edge
	t       testing.TB
	address string
	server  *httptest.Server
}

func start(t testing.TB, adjust ...func(*Config, *edge)) *fixture {
	f := &fixture{edge: &edge{statuses: []eclv1.Status{eclv1.Status_STATUS_OK}}, t: t}
	server := &soap.Server{Handle: f.handle, Understands: []string{"urn:ecl:protocol:1"}}
	f.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.set(func() { f.client = r.Header.Get("X-Forwarded-For") })
		server.ServeHTTP(w, r)
	}))
	t.Cleanup(f.server.Close)
	cfg := Config{Edge: f.server.URL}
	cfg.SOAP.Listen, cfg.Throttle.Off, cfg.Host.Log = "127.0.0.1:0", true, daemontest.Logger(t)
	cfg.Host.Now = func() (now time.Time) {
		f.set(func() { now = time.Now().Add(f.ahead) })
		return now
	}
	for _, a := range adjust {
		a(&cfg, f.edge)
	}
	f.address = daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return Run(ctx, cfg) }).SOAP
	return f
}

// send returns the HTTP status and the body, which must be XML. user is "name:password@" or "".
func (f *fixture) send(method, user, parameters, contentType, body string) string {
	f.t.Helper()
	req, err := http.NewRequestWithContext(f.t.Context(), method, "http://"+user+f.address+"/any?"+parameters, strings.NewReader(body))
	if err != nil {
		f.t.Fatal(err)
	}
	req.Header.Set("Content-Type", contentType)
	response, err := http.DefaultClient.Do(req)
	if err != nil {
		f.t.Fatal(err)
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	if _, err := xmltree.Parse(data, 100); err != nil {
		f.t.Fatalf("%v in %s", err, data)
	}
	return fmt.Sprint(response.StatusCode, " ", string(data))
}

func (f *fixture) get(parameters string) string {
	return f.send(http.MethodGet, "", parameters, "", "")
}

func (f *fixture) holds(response string, parts ...string) {
	f.t.Helper()
	for _, part := range parts {
		if absent, negated := strings.CutPrefix(part, "!"); strings.Contains(response, absent) == negated {
			f.t.Errorf("want %q in %.1500s", part, response)
		}
	}
}

func diagnostic(number int) string { return fmt.Sprintf("info:srw/diagnostic/1/%d<", number) }

func TestSearchRetrieve(t *testing.T) {
	f := start(t)
	const old = "version=1.2&operation=searchRetrieve&query=tides"
	for parameters, want := range map[string][]string{
		old:                                    {"<srw:version>1.2<", "numberOfRecords>25<", "nextRecordPosition>11<", "<srw_dc:dc", "&lt;b&gt;Marées", `provider="p0"`, "!Precision"},
		"operation=searchRetrieve&query=tides": {"<srw:version>1.2<"},
		"query=tides":                          {"search-ws/sruResponse", "/1/exact<"},
		"query=tides&startRecord=24":           {"recordPosition>24<", "recordPosition>25<", "!nextRecordPosition"},
		"query=tides&maximumRecords=0":         {"numberOfRecords>25<", "!<sru:records"},
		"query=tides&maximumRecords=5000":      {"recordPosition>25<"},
		"query=tides&recordSchema=LOM":         {"ltsc.ieee.org/xsd/LOM<"},
		old + "&recordPacking=string":          {"recordPacking>string<", "&lt;srw_dc:dc"},
		"query=tides&recordXMLEscaping=string": {"recordXMLEscaping>string<"},
		"query=tides&recordPacking=packed":     {"recordXMLEscaping>xml<"},
		"query=a;b&x-mine=1&stylesheet=":       {"numberOfRecords>25<"},
		"query=(((&queryType=searchTerms":      {"numberOfRecords>25<"},
		"version=1.2&operation=explain":        {"<srw:explainResponse", "<host>127.0.0.1<", `set="dc">title<`},
		"":                                     {"<sru:explainResponse", `type="maximumRecords">200<`},
	} {
		f.holds(f.get(parameters), append(want, "200 ", "!diagnostic")...)
	}
	f.holds(f.send(http.MethodPost, "", "", "application/x-www-form-urlencoded", old+"\n"), "numberOfRecords>25<")
	f.holds(f.send(http.MethodPost, "", "", "text/xml", string(soap.V11.Envelope(nil, []byte(
		`<searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/"><version>1.1</version><query>tides</query></searchRetrieveRequest>`,
	)))), "<soap:Body><srw:searchRetrieveResponse", "version>1.1<", "numberOfRecords>25<")

	f.get("query=tides&sortKeys=dc.date,,0")
	f.set(func() {
		if f.last.GetSort() != eclv1.Sort_SORT_NEWEST {
			t.Errorf("sorted by %s", f.last.GetSort())
		}
	})
}

func TestDiagnostics(t *testing.T) {
	f := start(t)
	for parameters, number := range map[string]int{
		"operation=scan&scanClause=a": 4, "scanClause=a": 4, "version=3.0&query=a": 5, "version=9": 5,
		"query=a&startRecord=0": 6, "query=a&maximumRecords=many": 6, "query=a&query=b": 6, "query=%e9": 6, "query=100%": 6, "query=a&queryType=sql": 6,
		"operation=searchRetrieve": 7, "query=a&maximumrecords=1": 8, "query=(((": 10, "query=" + strings.Repeat("a", 4097): 12, "query=dc.colour%3Dred": 16,
		"query=a&startRecord=26": 61, "query=a&startRecord=10001": 61, "query=a&recordSchema=marcxml": 66, "query=a&recordPacking=zip": 71,
		"query=a&recordXPath=/": 72, "query=a&sortKeys=title,,0": 80, "query=a&stylesheet=a.xsl": 110,
	} {
		f.holds(f.get(parameters), "200 ", diagnostic(number), "!:records>")
	}
	f.holds(f.get("query=a&startRecord=10000&maximumRecords=50"), "there are 25 records")
	large := strings.Repeat("a", 70<<10)
	f.holds(f.send(http.MethodPost, "", "", "", "query="+large), diagnostic(12), "limit query")
	f.holds(f.send(http.MethodPost, "", "", "text/xml", large), "soap:Fault", "limit envelope")
}

func TestProvidersThatFail(t *testing.T) {
	f := start(t)
	for _, tc := range []struct {
		statuses []eclv1.Status
		want     []string
	}{
		{[]eclv1.Status{eclv1.Status_STATUS_NEEDS_CREDENTIALS, eclv1.Status_STATUS_OK}, []string{"!diagnostic", `partial="true"`, `status="needs-credentials"`, "/1/minimum<"}},
		{[]eclv1.Status{eclv1.Status_STATUS_DENIED}, []string{diagnostic(3), "p0: why"}},
		{[]eclv1.Status{eclv1.Status_STATUS_DENIED, eclv1.Status_STATUS_TIMEOUT}, []string{diagnostic(2)}},
	} {
		f.set(func() { f.statuses = tc.statuses })
		f.holds(f.get("query=a"), tc.want...)
	}
	f.server.Close()
	f.holds(f.get("query=a"), diagnostic(2))
}

func TestLogins(t *testing.T) {
	f := start(t)
	as := func(password string) string {
		return f.send(http.MethodGet, url.UserPassword("alice", password).String()+"@", "query=a", "", "")
	}
	f.holds(as("sécret"), "token1")
	f.holds(as("sécret"), "token1")
	f.holds(as("guess"), "401 ", diagnostic(3), "!token")
	f.holds(f.get("query=a"), "!token")
	f.holds(as("sécret"), "token2")
	f.set(func() { f.valid = "" })
	f.holds(as("sécret"), "token3")
	f.set(func() { f.ahead = loginLife })
	f.holds(as("sécret"), "token4")

	remote := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/?query=a", nil)
	remote.SetBasicAuth("alice", "sécret")
	if _, err := (&gateway{url: "http://sru.example/"}).admit(remote, request{}); !fault.Is(err, fault.Denied) {
		t.Errorf("a password over plain HTTP from afar: %v", err)
	}
}

func TestTheEdgeIsToldTheClientAndHeldToTheLimits(t *testing.T) {
	f := start(t, func(cfg *Config, _ *edge) { cfg.Limits.Envelope = 2 * limits.KiB })
	f.holds(f.send(http.MethodPost, "", "", "", "query=a&maximumRecords=2"), "Marées")
	f.holds(f.send(http.MethodPost, "", "", "", "query=a&maximumRecords=25"), "limit envelope")
	f.set(func() { f.holds(f.client, "127.0.0.1") })
}

func TestOverloadIsShed(t *testing.T) {
	f := start(t, func(c *Config, e *edge) { c.SOAP.MaxRequests, e.hold = 1, make(chan struct{}) })
	first := make(chan string)
	go func() { first <- f.get("query=a") }()
	<-f.hold
	f.holds(f.get("query=a"), diagnostic(2), "overloaded")
	f.hold <- struct{}{}
	f.holds(<-first, "numberOfRecords>25<")
}

func TestExplainNamesOnlyWhatQueriesAccept(t *testing.T) {
	root, err := xmltree.Parse((&gateway{}).explainRecord("2.0"), 100)
	if err != nil {
		t.Fatal(err)
	}
	info, sets := root.Child(zeerex.URI, "indexInfo"), map[string]string{}
	for _, set := range info.Children(zeerex.URI, "set") {
		sets[set.Attr("name")] = set.Attr("identifier")
	}
	queries := []string{root.Child(zeerex.URI, "searchInfo").Child(zeerex.URI, "queryExample").Text()}
	for _, index := range info.Children(zeerex.URI, "index") {
		name := index.Child(zeerex.URI, "map").Child(zeerex.URI, "name")
		queries = append(queries, fmt.Sprintf("> p = %q p.%s = 2020", sets[name.Attr("set")], name.Text()))
	}
	for _, text := range queries {
		const badTerm = 36
		if _, err := query.Parse(text, eclv1.QuerySyntax_QUERY_SYNTAX_CQL, limits.Default()); err != nil && fault.From(err).Diagnostic != badTerm {
			t.Errorf("%s: %v", text, err)
		}
	}
}

// Whatever the form holds, the answer is well-formed and does not blame the gateway.
func FuzzForm(f *testing.F) {
	f.Add("version=1.2&operation=searchRetrieve&query=dc.title%3Da&startRecord=2&maximumRecords=3&sortKeys=date,,0&recordSchema=lom")
	gateway := start(f)
	f.Fuzz(func(t *testing.T, form string) {
		each := *gateway
		each.t = t
		each.holds(each.send(http.MethodPost, "", "", "", form), "200 ", "!"+diagnostic(1))
	})
}
