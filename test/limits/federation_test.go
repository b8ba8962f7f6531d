// Package limits sends too much, too slowly, and in unusual forms to running services.
package limits

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// federation is the demo's services and an SRU gateway, all under the same limits.
type federation struct {
	*testkit.Demo
	limits        limits.Limits
	client        *clientconfig.Config
	open, gateway string
}

func TestDefaultLimits(t *testing.T) {
	t.Parallel()
	f := startDemo(t)
	f.limits = limits.Limits{
		Envelope: 8 * limits.MiB, Record: 2 * limits.MiB, Package: limits.GiB, PackageUnpacked: 4 * limits.GiB,
		Query: 4 * limits.KiB, QueryClauses: 64, PageSize: 200, PagingDepth: 10_000, XMLDepth: 100, SignatureReferences: 32,
	}
	f.startGateway(t)
	awaitSlowSenders := f.startSlowSenders(t)
	f.checkLimits(t)
	t.Run("ordinary input", f.checkOrdinaryInput)
	t.Run("a bad provider", f.checkBadProvider)
	awaitSlowSenders()
}

func TestConfiguredLimits(t *testing.T) {
	t.Parallel()
	f := startDemo(t)
	f.limits = limits.Limits{
		Envelope: 256 * limits.KiB, Record: 16 * limits.KiB, Package: 512 * limits.KiB, PackageUnpacked: limits.MiB,
		Query: 256, QueryClauses: 8, PageSize: 20, PagingDepth: 50, XMLDepth: 20, SignatureReferences: 12,
	}
	f.restart(t, f.environment()...)
	f.startGateway(t, f.environment()...)
	f.checkLimits(t)
	t.Run("packages at the limits", f.checkLargestPackages)
}

func (f *federation) checkLimits(t *testing.T) {
	t.Run("envelopes", f.checkEnvelopes)
	t.Run("signatures", f.checkSignatures)
	t.Run("gRPC", f.checkGRPC)
	t.Run("searches", f.checkSearches)
	t.Run("SRU", f.checkSRU)
	t.Run("submissions", f.checkSubmissions)
}

// startDemo lets anybody submit to the open provider.
func startDemo(tb testing.TB) *federation {
	tb.Helper()
	f := &federation{Demo: testkit.StartDemo(tb, tb.TempDir())}
	var err error
	f.client, err = clientconfig.Load(f.ClientConfig)
	must(tb, err)
	f.open = f.Providers["open"].URL
	must(tb, os.WriteFile(f.config("policy-open"), []byte("rules: [{operations: [search, gather, request, submit]}]"), 0o600))
	return f
}

func (f *federation) config(name string) string { return filepath.Join(f.Dir, "config", name+".yaml") }

// address returns where one of a service's listeners is, such as its "grpc".
func (f *federation) address(tb testing.TB, service, listener string) string {
	tb.Helper()
	data, err := os.ReadFile(f.config(service))
	must(tb, err)
	var sections struct {
		GRPC, Admin struct{ Listen string }
	}
	must(tb, yaml.Unmarshal(data, &sections))
	return map[string]string{"grpc": sections.GRPC.Listen, "admin": sections.Admin.Listen}[listener]
}

func (f *federation) environment() []string {
	l := f.limits
	return strings.Fields(fmt.Sprintf(`ECL_LIMITS_ENVELOPE=%v ECL_LIMITS_RECORD=%v ECL_LIMITS_PACKAGE=%v ECL_LIMITS_PACKAGE_UNPACKED=%v
		ECL_LIMITS_QUERY=%v ECL_LIMITS_QUERY_CLAUSES=%v ECL_LIMITS_PAGE_SIZE=%v ECL_LIMITS_PAGING_DEPTH=%v
		ECL_LIMITS_XML_DEPTH=%v ECL_LIMITS_SIGNATURE_REFERENCES=%v`,
		l.Envelope, l.Record, l.Package, l.PackageUnpacked, l.Query, l.QueryClauses, l.PageSize, l.PagingDepth, l.XMLDepth, l.SignatureReferences))
}

// restart runs each of the demo's services as a process of its own, with more environment variables.
func (f *federation) restart(tb testing.TB, env ...string) map[string]*testkit.Process {
	tb.Helper()
	processes := map[string]*testkit.Process{}
	must(tb, f.Stop())
	for _, name := range []string{"nats", "ca", "registry", "laa", "provider-open", "provider-members", "provider-federated", "client-edge"} {
		service := name
		if strings.HasPrefix(name, "provider") {
			service = "provider"
		}
		processes[name] = serve(tb, service, f.config(name), env...)
	}
	testkit.Eventually(tb, "every provider", func() error {
		if o := f.As(tb, "alice", "search", "--json", "plate"); strings.Count(o.Stdout, `"status":"ok"`) != len(f.Providers) {
			return fmt.Errorf("%+v", o)
		}
		return nil
	})
	return processes
}

func (f *federation) startGateway(t *testing.T, env ...string) {
	t.Helper()
	f.gateway, _ = serveOwn(t, "sru-gateway", "edge: "+f.Edge, env...)
}

func serve(tb testing.TB, service, config string, env ...string) *testkit.Process {
	tb.Helper()
	command := exec.Command(testkit.Binary(tb), "serve", service, "--config", config)
	command.Env = append(os.Environ(), env...)
	return testkit.Start(tb, command)
}

// serveOwn starts a service that is not the demo's, and returns its URL.
func serveOwn(tb testing.TB, service, settings string, env ...string) (string, *testkit.Process) {
	tb.Helper()
	address := testkit.FreeAddress(tb)
	file := write(tb, "config.yaml", fmt.Sprintf("soap: {listen: %q}\nthrottle: {off: true}\ndata_dir: data\n%s\n", address, settings))
	process := serve(tb, service, file, env...)
	process.AwaitListener(address)
	return "http://" + address + "/", process
}

// post returns the body of the answer. It takes header names and values in turn.
func post(tb testing.TB, url, body string, headers ...string) string {
	tb.Helper()
	request, err := http.NewRequestWithContext(tb.Context(), http.MethodPost, url, strings.NewReader(body))
	must(tb, err)
	request.Header.Set("Content-Type", "text/xml")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	must(tb, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(tb, err)
	return string(answer)
}

// call sends an anonymous request, with a package if content is not nil.
func call[Req, Resp any](tb testing.TB, url string, op protocol.Operation[Req, Resp], request *Req, content []byte) (*Resp, error) {
	tb.Helper()
	var attachment io.Reader
	if content != nil {
		attachment = bytes.NewReader(content)
	}
	reply, err := (&soap.Client{HTTP: http.DefaultClient}).Post(tb.Context(), url, soap.V11, op.Action(), soap.V11.Envelope(nil, op.WriteRequest(request)), attachment)
	if err != nil {
		return nil, err
	}
	return op.ReadResponse(reply.Envelope.Payload())
}

func search(tb testing.TB, url string, request *eclv1.SearchRequest) *eclv1.SearchResponse {
	tb.Helper()
	response, err := call(tb, url, protocol.Search, request, nil)
	must(tb, err)
	return response
}

func exceeds(t *testing.T, err error, limit string) {
	t.Helper()
	if !fault.Is(err, fault.LimitExceeded) || fault.From(err).Limit != limit || !strings.Contains(err.Error(), "(limit "+limit+")") {
		t.Errorf("got %v, want a fault that names %s", err, limit)
	}
}

func holds(tb testing.TB, what, text, part string) {
	tb.Helper()
	if !strings.Contains(text, part) {
		tb.Errorf("%s: no %q in %.1500s", what, part, text)
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func write(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	must(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func numbered(format string, n int) string {
	var all strings.Builder
	for i := range n {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}
