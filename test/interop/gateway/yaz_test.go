//go:build interop

// Package gateway_test searches the demo through the SRU gateway with YAZ, and validates the
// gateway's responses with xmllint.
package gateway_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	srugateway "ecl.example/ecl/apps/sru-gateway"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/test/testkit"
)

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// start runs the demo and a gateway, and returns the gateway's URL and alice's password.
func start(t *testing.T) (url, password string) {
	dir := t.TempDir()
	var demo struct {
		Edge  string
		Users map[string]struct{ Password string }
	}
	testkit.Start(t, exec.CommandContext(context.Background(), testkit.Binary(t), "demo", "--dir", dir)).Await("demo.json", func() error {
		data, err := os.ReadFile(filepath.Join(dir, "demo.json"))
		if err != nil {
			return err
		}
		return json.Unmarshal(data, &demo)
	})
	cfg := srugateway.Config{Edge: demo.Edge}
	cfg.SOAP.Listen, cfg.Host.Log = "127.0.0.1:0", daemontest.Logger(t)
	running := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return srugateway.Run(ctx, cfg) })
	return running.URL, demo.Users["alice"].Password
}

func TestGateway(t *testing.T) {
	url, password := start(t)
	t.Run("yaz-client", func(t *testing.T) { testYAZClient(t, url, password) })
	t.Run("ZOOM", func(t *testing.T) { testZOOM(t, url, password) })
	t.Run("schemas", func(t *testing.T) { testSchemas(t, url) })
}

func holds(t *testing.T, output string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(output, part) {
			t.Errorf("want %q in:\n%s", part, output)
		}
	}
}

func testYAZClient(t *testing.T, url, password string) {
	run := func(before, after string) string {
		return testkit.Output(t, "yaz-client", "-f", write(t, before+"\nopen "+url+"ecl\nquerytype cql\n"+after+"\nquit\n"))
	}
	hits := func(output string) (n int) {
		if match := regexp.MustCompile(`Number of hits: (\d+)`).FindStringSubmatch(output); match != nil {
			n, _ = strconv.Atoi(match[1])
		}
		return n
	}
	const find = "find plate and tectonics\nshow 1+2\n"
	for _, binding := range []string{"get 1.1", "get 1.2", "post 1.2", "soap 1.2", "get 2.0", "post 2.0", "soap 2.0"} {
		output := run("sru "+binding, find+"schema lom\nshow 2\nexplain\nfind dc.colour = red")
		holds(t, output, "pos=2 schema=info:srw/schema/1/dc-v1.1", "</dc:title>", "pos=2 schema=http://ltsc.ieee.org/xsd/LOM", "<indexInfo>", "info:srw/diagnostic/1/16")
		if alice := run("sru "+binding+"\nauth alice "+password, find); hits(output) == 0 || hits(alice) <= hits(output) {
			t.Errorf("%s: %d hits for anyone, and %d for alice, who may see more", binding, hits(output), hits(alice))
		}
	}
}

// ZOOM is the API through which much library software uses YAZ.
func testZOOM(t *testing.T, url, password string) {
	output := testkit.Output(t, "zoomsh", "-e", "set sru get", "set user alice", "set password "+password,
		"connect "+url+"ecl", "search cql:tectonics", "show 0 2", "quit")
	if strings.Count(output, "</srw_dc:dc>") != 2 {
		t.Error(output)
	}
}

func testSchemas(t *testing.T, url string) {
	data := func(elements ...string) string { return testkit.Data(t, append([]string{"schemas"}, elements...)...) }
	schema := func(imports ...string) string {
		text := `<schema xmlns="http://www.w3.org/2001/XMLSchema">`
		for i := 0; i < len(imports); i += 2 {
			text += fmt.Sprintf(`<import namespace="%s" schemaLocation="%s"/>`, imports[i], imports[i+1])
		}
		return write(t, text+"</schema>")
	}
	const srw = "http://www.loc.gov/zing/srw/"
	v11 := data("sru", "srw", "srw-types.xsd")
	v12 := schema(srw+"diagnostic/", data("sru", "1.2", "diagnostic.xsd"), srw, data("sru", "1.2", "srw-types1.2.xsd"))
	v20 := schema("http://docs.oasis-open.org/ns/search-ws/sruResponse", data("sru", "search-ws", "sruResponse.xsd"),
		"http://explain.z3950.org/dtd/2.0/", data("sru", "search-ws", "explain.xsd"))
	validate := func(schema, parameters string) {
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, url+"?"+parameters, nil)
		response, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		testkit.Output(t, "xmllint", "--noout", "--nonet", "--schema", schema, write(t, string(body)))
	}
	for version, schema := range map[string]string{"1.1": v11, "1.2": v12, "2.0": v20} {
		for _, rest := range []string{"", "&maximumRecords=2&recordSchema=lom", "&recordPacking=string", "&startRecord=9999", "&recordSchema=marc", "%3D%3D"} {
			validate(schema, "version="+version+"&operation=searchRetrieve&query=tectonics"+rest)
		}
	}
	validate(v11, "version=1.2&operation=explain") // the schema of 1.2 has no explainResponse, which did not change
	validate(v20, "")
	validate(v20, "colour=red")
}
