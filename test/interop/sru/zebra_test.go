//go:build interop

// Package sru_test passes searches on to a real Zebra, and has YAZ read what we write.
package sru_test

import (
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/sru"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

var everything = &eclv1.Access{Collections: []string{repository.DefaultCollection}}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// zebra serves the records, and returns the configuration that reaches them.
func zebra(t *testing.T, holdings []*eclv1.Record) sru.Config {
	dir := t.TempDir()
	corpus, err := os.Create(filepath.Join(dir, "corpus.xml"))
	must(t, err)
	w, err := records.NewWriter(corpus, records.FormatXML)
	must(t, err)
	for _, record := range holdings {
		must(t, w.Write(record))
	}
	must(t, w.Close())
	must(t, corpus.Close())

	// The benchmarks' configuration, with indexes for identifiers and for all records.
	script, err := os.ReadFile(filepath.Join(testkit.Root(), "test", "peers", "zebra", "zebra-peer"))
	must(t, err)
	extended := strings.NewReplacer(
		"    </z:record>", `<z:index name="id:w"><xsl:value-of select="oai:record/oai:header/oai:identifier"/></z:index></z:record>`,
		"index.dc.* =", "index.cql.allRecords = 1=_ALLRECORDS 2=103\nindex.dc.* =",
	).Replace(string(script))

	address := testkit.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	testkit.Tool(t, "zebrasrv-2.0")
	testkit.Start(t, exec.Command("bash", "-c", extended, "zebra-peer", corpus.Name(), dir, port)).AwaitListener(address)
	return sru.Config{URL: "http://" + address + "/Default", RecordSchema: "oai", IDIndex: "dc.id"}
}

func TestConformance(t *testing.T) {
	for _, version := range []sru.Version{sru.V11, sru.V12, sru.V20} {
		t.Run(string(version), func(t *testing.T) {
			repositorytest.Run(t, func(t *testing.T, holdings []*eclv1.Record) repository.Repository {
				config := zebra(t, holdings)
				config.Version = version
				return sru.New(config, http.DefaultClient, limits.Limits{})
			})
		})
	}
}

func TestQueriesAreTranslated(t *testing.T) {
	var holdings []*eclv1.Record
	for _, record := range []*eclv1.Record{
		{Id: "plates", Title: "Plate tectonics", Subjects: []string{"geology"}},
		{Id: "alps", Title: "Tectonics of an alpine plate", Creators: []string{"Example Institute"}},
		{Id: "dinner", Title: "The dinner plate", Description: "Food and geology, plate after plate after plate"},
		{Id: "tides", Title: "Marées"},
	} {
		record.Original = &eclv1.Original{MediaType: records.MediaXML, Schema: records.SchemaDC, Content: records.DublinCore(record)}
		holdings = append(holdings, record)
	}
	config := zebra(t, holdings)
	config.Relevance = true
	repo := sru.New(config, http.DefaultClient, limits.Limits{})
	const keywords, cql = eclv1.QuerySyntax_QUERY_SYNTAX_UNSPECIFIED, eclv1.QuerySyntax_QUERY_SYNTAX_CQL
	for _, test := range []struct {
		syntax     eclv1.QuerySyntax
		query, ids string
	}{
		{keywords, "plate tectonics", "alps plates"},
		{keywords, `"plate tectonics"`, "plates"},
		{keywords, "plate -tectonics", "dinner"},
		{keywords, "tecto*", "alps plates"},
		{keywords, `(Plate), tectonics?! \ "`, "alps plates"},
		{keywords, "marées", "tides"},
		{keywords, "", "alps dinner plates tides"},
		{keywords, "glacier", ""},
		{cql, "dc.subject = geology", "plates"},
		{cql, `dc.title all "plate tectonics" not dc.creator = institute`, "plates"},
		{cql, `dc.title any "dinner alpine" and (geology or institute)`, "alps dinner"},
	} {
		page, err := repo.Search(t.Context(), everything, &eclv1.SearchRequest{Query: test.query, Syntax: test.syntax})
		var ids []string
		for _, result := range page.GetResults() {
			ids = append(ids, result.Record.Id)
		}
		if slices.Sort(ids); err != nil || strings.Join(ids, " ") != test.ids || page.Total != int64(len(ids)) {
			t.Errorf("%s found %q of %d, %v; want %q", test.query, ids, page.GetTotal(), err, test.ids)
		}
	}

	page, err := repo.Search(t.Context(), everything, &eclv1.SearchRequest{Query: "plate"})
	if err != nil || page.Results[0].Record.Id != "dinner" {
		t.Errorf("the best match is not first: %v, %v", page, err)
	}
	_, err = repo.Search(t.Context(), everything, &eclv1.SearchRequest{Query: "dc.publisher = press", Syntax: cql})
	if err == nil || fault.From(err).Diagnostic != sru.UnsupportedIndex {
		t.Errorf("an index that Zebra lacks gave %v", err)
	}
	page, err = repo.Search(t.Context(), everything, &eclv1.SearchRequest{Query: "plate", Sort: eclv1.Sort_SORT_TITLE})
	if !fault.Is(err, fault.Unsupported) {
		t.Errorf("an order that Zebra lacks gave %v, %v", page, err)
	}
}

func TestYAZReadsOurResponses(t *testing.T) {
	for _, version := range []sru.Version{sru.V11, sru.V12, sru.V20} {
		record := sru.Record{Schema: "dc", XML: records.DublinCore(&eclv1.Record{Title: "Tides"}), ID: "t", Position: 1}
		response := sru.Response{Version: version, Total: 42, Records: []sru.Record{record}, Diagnostics: []sru.Diagnostic{{Number: sru.UnsupportedSort}}}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/xml")
			_, _ = w.Write(response.Bytes())
		}))
		t.Cleanup(server.Close)
		commands := filepath.Join(t.TempDir(), "commands")
		must(t, os.WriteFile(commands, []byte("sru get "+string(version)+"\nopen "+server.URL+"/db\nquerytype cql\nfind tides\nshow 1\nquit\n"), 0o600))
		output := testkit.Output(t, "yaz-client", "-f", commands)
		for _, want := range []string{"Number of hits: 42", "Tides</dc:title>", "info:srw/diagnostic/1/80"} {
			if !strings.Contains(output, want) {
				t.Errorf("SRU %s: YAZ did not see %q:\n%s", version, want, output)
			}
		}
	}
}
