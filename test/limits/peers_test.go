package limits

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const loopback = "outbound: {allow_http: true, allow_loopback: true}\n"

// endless answers with start and then with spaces, for as long as they are taken.
func endless(start string, compressed bool) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		out := io.Writer(w)
		if compressed {
			w.Header().Set("Content-Encoding", "gzip")
			out, _ = gzip.NewWriterLevel(w, gzip.BestSpeed)
		}
		spaces := strings.Repeat(" ", 64<<10)
		for _, err := io.WriteString(out, start); err == nil; {
			_, err = io.WriteString(out, spaces)
		}
	}
}

func dripping(w http.ResponseWriter, _ *http.Request) {
	for err := error(nil); err == nil; time.Sleep(50 * time.Millisecond) {
		_, _ = io.WriteString(w, " ")
		err = http.NewResponseController(w).Flush()
	}
}

func answering(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }
}

func found(total, content string) http.HandlerFunc {
	return answering(string(soap.V11.Envelope(nil, []byte(`<SearchResponse xmlns="urn:ecl:protocol:1" total="`+total+`">`+content+"</SearchResponse>"))))
}

// badProvider returns the URL of a provider that answers Explain, and leaves all else to the behaviour of the moment.
func badProvider(tb testing.TB, name string, behaviour func() http.HandlerFunc) string {
	bad := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/xml")
		if request, _ := io.ReadAll(r.Body); !strings.Contains(string(request), "<Explain") {
			behaviour()(w, r)
			return
		}
		_, _ = w.Write(soap.V11.Envelope(nil, protocol.Explain.WriteResponse(&protocol.ExplainResponse{Providers: []*eclv1.ProviderDescription{{
			Id: "urn:ecl:provider:north.example:" + name, Endpoint: "http://" + r.Host + "/",
			Profile: eclv1.Profile_PROFILE_ANONYMOUS, Operations: []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH},
		}}})))
	}))
	tb.Cleanup(bad.Close)
	return bad.URL + "/"
}

// checkBadProvider has a client-edge search the demo's open provider and, before it, one that misbehaves.
func (f *federation) checkBadProvider(t *testing.T) {
	var behaviour atomic.Pointer[http.HandlerFunc]
	bad := badProvider(t, "bad", func() http.HandlerFunc { return *behaviour.Load() })
	edge, _ := serveOwn(t, "client-edge", loopback+fmt.Sprintf(
		"wait: 1m\ntrust: {file: %q}\nproviders: [{name: bad@north.example, url: %q}, {name: open@north.example, url: %q}]", f.client.Trust.File, bad, f.open))

	request := &eclv1.SearchRequest{Query: "plate", Highlight: true, Facets: []string{"type"}, Count: new(int32(20))}
	honest := search(t, f.open, request)
	if len(honest.GetResults()) == 0 || len(honest.GetFacets()[0].GetValues()) == 0 {
		t.Fatalf("the open provider finds %v", honest)
	}
	best := honest.GetResults()[0].GetRecord()
	const forged = "https://pills.example/"
	for name, c := range map[string]struct {
		behaviour       http.HandlerFunc
		status, message string
	}{
		"a reply that never ends":  {endless("<a>", false), "error", "(limit envelope)"},
		"the same, compressed":     {endless("<a>", true), "error", "(limit envelope)"},
		"a reply that drips":       {dripping, "timeout", ""},
		"deep nesting":             {found("0", strings.Repeat("<a>", 100)+strings.Repeat("</a>", 100)), "error", "(limit xml_depth)"},
		"very many attributes":     {found("0", "<a"+numbered(` a%d=""`, 100_000)+"/>"), "error", "more than 256 attributes"},
		"very many namespaces":     {found("0", "<a"+numbered(` xmlns:p%d="u"`, 100_000)+"/>"), "error", "more than 256 namespace"},
		"very many elements":       {found("0", strings.Repeat("<a/>", 1_000_000)), "error", "too many elements"},
		"a huge record":            {found("1", `<Result id="a"><Title>`+strings.Repeat("x", 3<<20)+"</Title></Result>"), "error", "(limit record)"},
		"results that swell":       {found("3", numbered(`<Result id="%d"><Title>plate`+strings.Repeat(">", 1<<20)+"</Title></Result>", 3)), "ok", ""},
		"more results than wanted": {found("20", numbered(`<Result id="%d"><Title>Pills</Title></Result>`, 10_000)), "ok", ""},
		"a score that is not one":  {found("1", `<Result id="a" score="NaN"/>`), "error", "finite number"},
		"a negative total":         {found("-1", ""), "error", "whole number"},
		"absurd scores and totals": {found("9223372036854775807", numbered(`<Result id="%d" score="1e308"><Title>Pills</Title></Result>`, 20)+
			`<Statistics records="9223372036854775807" length="1e18"><Term value="plate" records="0"/></Statistics>`), "ok", ""},
		"a flood of facet values": {found("1000000", numbered(`<Result id="%d"><Title>Pills</Title></Result>`, 20)+
			`<Facet field="type">`+numbered(`<Count value="pills %d" records="1000000"/>`, 5000)+"</Facet>"), "ok", ""},
		"another's name": {found("1", `<Result id="a"><Title>plate</Title><Location>`+forged+`</Location><Source provider="open" id="a"/></Result>`+
			`<ProviderStatus name="open" status="denied"/>`), "ok", ""},
		"another's record, with its own link": {found("1", fmt.Sprintf(`<Result id="a"><Title>%s</Title><Location>%s</Location><Identifier>%s</Identifier></Result>`,
			best.GetTitle(), forged, best.GetLocation())), "ok", ""},
	} {
		t.Run(name, func(t *testing.T) {
			behaviour.Store(&c.behaviour)
			request := proto.CloneOf(request)
			if c.status == "timeout" {
				request.Wait = durationpb.New(5 * time.Second)
			}
			page := search(t, edge, request)
			if status := page.GetProviders()[0]; protocol.StatusName(status.GetStatus()) != c.status || !strings.Contains(status.GetMessage(), c.message) {
				t.Errorf("its status is %v, want %s with %q", status, c.status, c.message)
			}
			checkUnspoilt(t, page, honest)
		})
	}
}

// checkUnspoilt looks for all that the open provider found, and for nothing else under its name.
func checkUnspoilt(t *testing.T, page, honest *eclv1.SearchResponse) {
	t.Helper()
	if status := page.GetProviders()[1]; status.GetStatus() != eclv1.Status_STATUS_OK || status.GetTotal() != honest.GetTotal() || page.GetTotal() < honest.GetTotal() {
		t.Errorf("the total is %d, and the open provider's status %v", page.GetTotal(), status)
	}
	var shown []*eclv1.Record
	for i, result := range page.GetResults() {
		if slices.ContainsFunc(result.GetSources(), func(s *eclv1.Source) bool { return s.GetProvider() == "open" }) {
			shown = append(shown, result.GetRecord())
		} else if result.GetRecord().GetTitle() == "Pills" && i < len(honest.GetResults()) {
			t.Errorf("a result without the query's word is number %d", i+1)
		}
	}
	if len(shown) != len(honest.GetResults()) {
		t.Errorf("%d results are the open provider's, want %d", len(shown), len(honest.GetResults()))
	}
	for _, result := range honest.GetResults() {
		if !slices.ContainsFunc(shown, func(r *eclv1.Record) bool { return proto.Equal(r, result.GetRecord()) }) {
			t.Errorf("%q is missing or altered", result.GetRecord().GetTitle())
		}
	}
	for _, value := range honest.GetFacets()[0].GetValues() {
		if !slices.ContainsFunc(page.GetFacets()[0].GetValues(), func(v *eclv1.FacetValue) bool { return proto.Equal(v, value) }) {
			t.Errorf("the facet lacks %v", value)
		}
	}
}

func oaiPage(rootAttributes, content string) http.HandlerFunc {
	return answering(`<OAI-PMH` + rootAttributes + `><responseDate>2026-01-01T00:00:00Z</responseDate><ListRecords>` + content + `</ListRecords></OAI-PMH>`)
}

func oaiRecord(id, content string) string {
	return "<record><header><identifier>" + id + "</identifier></header><metadata><dc><title>Tides</title>" + content + "</dc></metadata></record>"
}

// Each harvest fails, or loses one record, and the others go on.
func TestBadHarvests(t *testing.T) {
	t.Parallel()
	var prefixes, chain string
	for i := range 200 {
		prefixes += fmt.Sprintf(` xmlns:%s="urn:%0290d"`, strings.Repeat("p", 1+i%20)+strings.Repeat("q", i/20), i)
	}
	for i := range 10 {
		chain += strings.Repeat("p", 20) + strings.Repeat("q", i) + ":"
	}
	harvests := map[string]struct {
		server http.HandlerFunc
		logged string
	}{
		"endless":    {endless("<OAI-PMH>", false), "larger than 1MiB (limit envelope)"},
		"compressed": {endless("<OAI-PMH>", true), "larger than 1MiB (limit envelope)"},
		"deep":       {oaiPage("", strings.Repeat("<a>", 100)), "(limit xml_depth)"},
		"namespaces": {oaiPage(numbered(` xmlns:p%d="u"`, 300), ""), "more than 256 namespaces"},
		"copied":     {oaiPage(prefixes, strings.Repeat("<header>"+chain+"</header>", 2000)), "many times its own size"},
		"parts":      {oaiPage("", strings.Repeat("<header/>", 100_000)), "too many records"},
		"attributes": {oaiPage("", oaiRecord("a", "<a"+numbered(` a%d=""`, 300)+"/>")+oaiRecord("1", "")), "more than 256 attributes"},
		"record":     {oaiPage("", oaiRecord("b", strings.Repeat(" ", 64<<10))+oaiRecord("2", "")), "larger than 64KiB (limit record)"},
		"good":       {oaiPage("", oaiRecord("3", strings.Repeat(" ", 63<<10))), "added=1"},
	}
	servers := http.NewServeMux()
	server := httptest.NewServer(servers)
	t.Cleanup(server.Close)
	servers.HandleFunc("/dripping", dripping)
	settings := fmt.Sprintf("repository:\n  harvest:\n  - {url: %s/dripping, collection: dripping}\n", server.URL)
	for name, h := range harvests {
		servers.Handle("/"+name, h.server)
		settings += fmt.Sprintf("  - {url: %s/%s, collection: %[2]s}\n", server.URL, name)
	}
	url, provider := serveOwn(t, "provider", providerSettings(t)+settings)
	for name, h := range harvests {
		provider.Await("the harvest "+name, func() error {
			for line := range strings.Lines(provider.Output()) {
				if strings.Contains(line, "collection="+name+" ") && strings.Contains(line, h.logged) {
					return nil
				}
			}
			return fmt.Errorf("%q is not logged", h.logged)
		})
	}
	provider.Await("the good records", func() error {
		if page, err := call(t, url, protocol.Search, &eclv1.SearchRequest{Query: "tides"}, nil); page.GetTotal() != 3 {
			return fmt.Errorf("found %v: %w", page, err)
		}
		return nil
	})
}

func TestBadSRUServer(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if query := r.FormValue("query"); strings.Contains(query, "good") {
			answering("<searchRetrieveResponse><numberOfRecords>0</numberOfRecords></searchRetrieveResponse>")(w, r)
		} else {
			endless("<searchRetrieveResponse>", strings.Contains(query, "compressed"))(w, r)
		}
	}))
	t.Cleanup(server.Close)
	url, _ := serveOwn(t, "provider", providerSettings(t)+"repository: {sru: {url: "+server.URL+"}}")
	for _, query := range []string{"endless", "compressed"} {
		_, err := call(t, url, protocol.Search, &eclv1.SearchRequest{Query: query}, nil)
		exceeds(t, err, "envelope")
	}
	search(t, url, &eclv1.SearchRequest{Query: "good"})
}

func providerSettings(t *testing.T) string {
	t.Helper()
	return loopback + fmt.Sprintf("name: library\nmember: north.example\nprofile: anonymous\npolicy: %q\nlimits: {envelope: 1MiB, record: 64KiB}\n",
		write(t, "policy.yaml", "rules: [{operations: [search]}]"))
}
