package operations

import (
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"

	"ecl.example/ecl/internal/repository/sru"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// receiver is an OTLP receiver, made of OpenTelemetry's own gRPC service.
type receiver struct {
	collector.UnimplementedTraceServiceServer
	url string

	mu    sync.Mutex
	spans []span
	text  strings.Builder // all that was sent
}

type span struct{ service, name, trace, id, parent string }

func startReceiver(t *testing.T) *receiver {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	r, server := &receiver{url: "http://" + listener.Addr().String()}, grpc.NewServer()
	collector.RegisterTraceServiceServer(server, r)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return r
}

func (r *receiver) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.text.WriteString(protojson.Format(request))
	for _, resource := range request.GetResourceSpans() {
		var service string
		for _, attribute := range resource.GetResource().GetAttributes() {
			if attribute.GetKey() == "service.name" {
				service = attribute.GetValue().GetStringValue()
			}
		}
		for _, scope := range resource.GetScopeSpans() {
			for _, s := range scope.GetSpans() {
				r.spans = append(r.spans, span{service, s.GetName(), hex.EncodeToString(s.GetTraceId()), hex.EncodeToString(s.GetSpanId()), hex.EncodeToString(s.GetParentSpanId())})
			}
		}
	}
	return &collector.ExportTraceServiceResponse{}, nil
}

// word is in every query, and in nothing else.
const word = "xylography"

// observed is all that two members' services told their operators while people searched.
type observed struct {
	logs, scrapes map[string]string // by service
	audit, traces string
	spans         []span
}

func observe(t *testing.T) observed {
	traces := startReceiver(t)
	broken := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer broken.Close()
	north := operator.Found(t, "library", "catalogue")
	south := north.Admit("museum")
	operator.Edit(north, "provider-catalogue", func(cfg *provider.Config) { cfg.Repository.SRU = &sru.Config{URL: broken.URL} })
	north.Write("policy-catalogue.yaml", "rules: [{operations: [search]}]")
	north.Write("policy-library.yaml", `rules: [{operations: [search], when: 'role == "faculty"'}]`)
	settings := []string{"ECL_LOG_LEVEL=debug", "ECL_TELEMETRY_OTLP=" + traces.url}
	north.Env = slices.Concat(north.Env, settings, []string{"ECL_TELEMETRY_INSIDE=" + north.URL("provider-library")})
	south.Env = slices.Concat(south.Env, settings)
	north.Start(append(operator.Centre(), "provider-library", "provider-catalogue")...)
	south.Start("provider-museum")
	north.Import("library", "art-1,Early "+word+"\n")
	south.Import("museum", "art-2,Late "+word+"\n")

	north.Await("Late "+word, north.As("alice", "search", word, "--provider", "museum")...)
	north.Await("Early "+word, north.As("alice", "search", word, "--provider", "library", "--direct")...)
	north.Await(`"total":2`, north.As("alice", "search", word, "--json")...)
	north.Await(`"status":"denied"`, north.As("bob", "search", word, "--json")...)
	north.Await(`"status":"error"`, north.As("alice", "search", word, "--json")...)
	north.Fails(word, north.As("alice", "search", "--cql", word+" = x")...)
	north.Fails("limit query", north.As("alice", "search", strings.Repeat(word, 500))...)

	o := observed{logs: map[string]string{}, scrapes: map[string]string{}}
	north.Await("refused=Denied", north.Admin("audit", "--action", "decide")...)
	south.Await("decide", south.Admin("audit")...)
	o.audit = north.Run(north.Admin("audit")...) + south.Run(south.Admin("audit")...)
	for _, d := range []*operator.Deployment{south, north} {
		running := maps.Clone(d.Running)
		for service := range running {
			o.scrapes[service] = d.Scrape(service)
		}
		d.Stop() // which sends the last spans
		for service, process := range running {
			o.logs[service] = process.Output()
		}
	}
	traces.mu.Lock()
	defer traces.mu.Unlock()
	o.spans, o.traces = traces.spans, traces.text.String()
	return o
}

func TestTelemetry(t *testing.T) {
	o := observe(t)
	t.Run("one trace follows a search", o.oneTraceFollowsASearch)
	t.Run("no trace reaches another member", o.noTraceReachesAnotherMember)
	t.Run("no query is recorded", o.noQueryIsRecorded)
	t.Run("rules, dashboard and manual name live metrics", o.namesAreLive)
}

// paths returns, for each trace, every span with its ancestors, like "ecl/laa grpc ... > ecl/ca grpc ...".
func (o observed) paths() map[string][]string {
	byID, paths := map[string]span{}, map[string][]string{}
	for _, s := range o.spans {
		byID[s.id] = s
	}
	for _, s := range o.spans {
		path := s.service + " " + s.name
		for above, found := byID[s.parent]; found; above, found = byID[above.parent] {
			path = fmt.Sprintf("%s %s > %s", above.service, above.name, path)
		}
		paths[s.trace] = append(paths[s.trace], path)
	}
	return paths
}

func (o observed) oneTraceFollowsASearch(t *testing.T) {
	const search = "ecl/client-edge soap Search > "
	want := []string{
		search + "ecl/client-edge nats get profiles",
		search + "ecl/laa grpc LAAService/Assert > ecl/ca grpc CAService/Resolve > ecl/ca nats get handles",
		search + "ecl/provider/library soap Search",
	}
	var searches []string
	for _, paths := range o.paths() {
		if !slices.ContainsFunc(want, func(path string) bool { return !slices.Contains(paths, path) }) {
			return
		}
		if strings.HasPrefix(paths[0], search) {
			searches = append(searches, strings.Join(paths, "\n"))
		}
	}
	t.Errorf("no trace has all of %q; the searches are:\n%s", want, strings.Join(searches, "\n\n"))
}

func (o observed) noTraceReachesAnotherMember(t *testing.T) {
	const museum = "ecl/provider/museum"
	atHome, searches := map[string]bool{}, 0
	for _, s := range o.spans {
		atHome[s.trace] = atHome[s.trace] || s.service != museum
	}
	for _, s := range o.spans {
		if s.service == museum && s.name == "soap Search" {
			searches++
		}
		if s.service == museum && (atHome[s.trace] || strings.HasPrefix(s.name, "soap") && s.parent != "") {
			t.Errorf("the other member's span %+v is part of a trace from outside", s)
		}
	}
	testkit.Equal(t, "the other member traced searches of its own", searches > 0, true)
}

func (o observed) noQueryIsRecorded(t *testing.T) {
	// The outputs do tell of the searches.
	testkit.Holds(t, o.logs["client-edge"], "level=DEBUG", "operation=Search")
	testkit.Holds(t, o.logs["provider-catalogue"], "operation=Search")
	testkit.Holds(t, o.scrapes["client-edge"], `operation="Search"`)
	testkit.Holds(t, o.traces, "soap Search")
	testkit.Holds(t, o.audit, "user=alice", "decide")

	outputs := map[string]string{"the traces": o.traces}
	for service := range o.logs {
		outputs["the log of "+service], outputs["the metrics of "+service] = o.logs[service], o.scrapes[service]
	}
	lacks := func(name, output string, secrets ...string) {
		for line := range strings.Lines(output) {
			if slices.ContainsFunc(secrets, func(secret string) bool { return strings.Contains(line, secret) }) {
				t.Errorf("in %s: %.300s", name, line)
			}
		}
	}
	for name, output := range outputs {
		lacks(name, output, word, "alice", operator.Password)
	}
	lacks("the audit streams", o.audit, word, operator.Password)
}
