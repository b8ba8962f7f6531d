//go:build interop

// Package protocol holds the ECL schema and WSDL against xmllint and zeep.
package protocol

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/protocol/protocoltest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/schema"
	"ecl.example/ecl/test/testkit"
)

func write(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func validate(t *testing.T, xsd string, files ...string) error {
	output, err := exec.CommandContext(t.Context(), testkit.Tool(t, "xmllint"), append([]string{"--noout", "--nonet", "--schema", xsd}, files...)...).CombinedOutput()
	t.Logf("%s", output)
	return err
}

func TestEveryMessageIsValid(t *testing.T) {
	xsd := write(t, "ecl.xsd", schema.XSD())
	files := []string{
		write(t, "explain.xml", []byte(`<Explain xmlns="urn:ecl:protocol:1"/>`)),
		write(t, "search.xml", []byte(`<Search xmlns="urn:ecl:protocol:1"><Query>plate tectonics</Query></Search>`)),
	}
	for _, sample := range protocoltest.Samples() {
		// A schema describes the message after XOP has put the attachment back as base64.
		files = append(files, write(t, sample.Name+".xml", bytes.ReplaceAll(sample.XML, []byte(soap.Include), []byte("AAAA"))))
	}
	if validate(t, xsd, files...) != nil {
		t.Error("a message is not valid")
	}
	if validate(t, xsd, write(t, "bad.xml", []byte(`<Search xmlns="urn:ecl:protocol:1" sort="best"><Query/></Search>`))) == nil {
		t.Error("a bad message is valid")
	}
}

func TestWSDLIsValid(t *testing.T) {
	imports := `<schema xmlns="http://www.w3.org/2001/XMLSchema">`
	for _, part := range [][2]string{{"", "wsdl.xsd"}, {"soap/", "soap-binding.xsd"}, {"soap12/", "soap12-binding.xsd"}} {
		imports += `<import namespace="http://schemas.xmlsoap.org/wsdl/` + part[0] + `" schemaLocation="` + testkit.Data(t, "schemas", "wsdl", part[1]) + `"/>`
	}
	const endpoint = "https://library.example/ecl?a=1&b=2"
	xsd := write(t, "all.xsd", []byte(imports+"</schema>"))
	if validate(t, xsd, write(t, "provider.wsdl", schema.ProviderWSDL(endpoint)), write(t, "edge.wsdl", schema.EdgeWSDL(endpoint))) != nil {
		t.Error("a WSDL is not valid")
	}
}

func TestZeepSearchesRealRecordsGivenOnlyTheWSDL(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir(), "--records", testkit.Data(t, "records", "gtn-quebec"))
	if out := strings.Join(strings.Fields(d.Output()), " "); strings.Contains(out, "Not loaded") || !strings.Contains(out, "[federated, members, open]") {
		t.Errorf("the demo printed:\n%s", d.Output())
	}
	t.Setenv("ECL_PASSWORD", d.Users["alice"].Password)
	for _, tc := range []struct {
		endpoint, port, user string
		providers            int
	}{
		{d.Providers["open"].URL, "soap11", "", 1},
		{d.Providers["open"].URL, "soap12", "", 1},
		{d.Edge, "soap11", "", 1},
		{d.Edge, "soap12", "alice", 3},
	} {
		var got struct {
			Total, Explained int
			Titles           []string
			Refusal          string
		}
		// Debian's zeep is installed for Debian's Python.
		out := testkit.Output(t, "/usr/bin/python3", "testdata/search.py", tc.endpoint+"?wsdl", tc.port, "aeroports parisiens", tc.user)
		if err := json.Unmarshal([]byte(out), &got); err != nil {
			t.Fatal(err, out)
		}
		if got.Total != 1 || !slices.Equal(got.Titles, []string{"Aéroports parisiens 1"}) || got.Explained != tc.providers || got.Refusal != "LimitExceeded" {
			t.Errorf("%+v: %s", tc, out)
		}
	}
}

func TestBashCompletes(t *testing.T) {
	script := `source <("$0" completion bash); COMP_WORDS=("$0" providers co); COMP_CWORD=2; _ecl "$0"; echo "${COMPREPLY[@]}"`
	if got := testkit.Output(t, "bash", "-c", script, testkit.Binary(t)); got != "consent\n" {
		t.Errorf("got %q", got)
	}
}
