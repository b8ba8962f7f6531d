package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/test/testkit"
)

func TestEachServiceRunsAlone(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	must(t, d.Stop())
	processes := map[string]*testkit.Process{}
	start := func(name string) {
		service := name
		if strings.HasPrefix(name, "provider") {
			service = "provider"
		}
		file := filepath.Join(d.Dir, "config", name+".yaml")
		succeeds(t, testkit.ECL(t, nil, "serve", service, "--config", file, "--check"))
		processes[name] = testkit.Start(t, exec.Command(testkit.Binary(t), "serve", service, "--config", file))
	}
	answers := func(user string) func() error {
		return func() error {
			o := d.As(t, user, "search", "--json", "plate")
			if o.Status != 0 || !cmp.Equal(decode[page](t, o.Stdout).statuses(), allOK()) {
				return fmt.Errorf("%+v", o)
			}
			return nil
		}
	}
	// Each starts before what it needs.
	for _, name := range []string{"client-edge", "provider-open", "provider-members", "provider-federated", "laa", "registry", "ca", "nats"} {
		start(name)
	}
	testkit.Eventually(t, "a search", answers("alice"))
	succeeds(t, d.As(t, "alice", "login"))
	testkit.Eventually(t, "a search with the stored login", answers(""))

	for _, name := range []string{"ca", "laa", "registry"} {
		must(t, processes[name].Stop())
	}
	must(t, answers("")())
	fails(t, d.As(t, "alice", "search", "plate"), 4, "ca")

	for _, name := range []string{"client-edge", "provider-federated"} {
		processes[name].Kill()
		start(name)
	}
	testkit.Eventually(t, "the same login, with the centre still away", answers(""))
}

func TestServeNamesMistakes(t *testing.T) {
	file := write(t, "edge.yaml", "soap:\n  listen: 127.0.0.1:0\nregstry: registry:9090\nwait: soon\n")
	o := testkit.ECL(t, nil, "serve", "client-edge", "--config", file)
	fails(t, o, 1, "regstry")
	holds(t, o.Stderr, "wait")
}

func TestCheck(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir(), "--tls")
	client, err := clientconfig.Load(d.ClientConfig)
	must(t, err)
	for url, want := range map[string][]string{
		d.Providers["open"].URL + "?wsdl": {"anonymous", "ok search"},
		d.Providers["members"].URL:        {"an unknown account FailedAuthentication", "an altered message FailedCheck", "a replay Replay"},
		d.Providers["federated"].URL:      {"ok chain", "another person's assertion InvalidToken", "an altered message FailedCheck", "a replay Replay"},
		d.Edge:                            {"a client-edge", "ok login", "ok search"},
		d.Registry:                        {"a registry of 3 providers"},
		client.CA:                         {"a ca", "ok crl", "ok chain"},
		client.LAA:                        {"an laa", "ok refuses a stranger"},
	} {
		out := strings.Join(strings.Fields(succeeds(t, d.As(t, "alice", "check", url, "--account", "reader"))), " ")
		holds(t, out, append(want, "ok tls", "ok clock")...)
		equal(t, strings.Contains(out, "skipped") || strings.Contains(out, "warning"), false)
	}

	failing := func(url string, args ...string) string {
		o := testkit.ECL(t, nil, append([]string{"check", url}, args...)...)
		fails(t, o, 1, "failed the check")
		return strings.Join(strings.Fields(o.Stdout), " ")
	}
	holds(t, failing(d.Edge), "failed reach", "unknown authority")
	holds(t, failing("http://"+testkit.FreeAddress(t)), "failed reach")

	careless := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Date", time.Now().Add(-time.Hour).UTC().Format(http.TimeFormat))
		w.Header().Set("Content-Type", "text/xml")
		_, _ = io.WriteString(w, `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><ExplainResponse xmlns="urn:ecl:protocol:1">
			<Provider id="urn:ecl:provider:north.example:careless" profile="federated" signed="true"/></ExplainResponse></Body></Envelope>`)
	}))
	defer careless.Close()
	holds(t, failing(careless.URL), "failed clock", "failed refuses a DTD", "failed refuses a search without credentials", "failed address")
}
