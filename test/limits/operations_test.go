package limits

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// endpoints are the two that take ECL's operations, with what each needs to be told the provider is.
func (f *federation) endpoints() map[string]string {
	return map[string]string{f.open: "", f.Edge: "open"}
}

func (f *federation) checkSearches(t *testing.T) {
	l := f.limits
	// Each request is at its limit, plus over.
	for limit, request := range map[string]func(over int) *eclv1.SearchRequest{
		"query": func(over int) *eclv1.SearchRequest {
			return &eclv1.SearchRequest{Query: strings.Repeat("a", int(l.Query)+over)}
		},
		"query_clauses": func(over int) *eclv1.SearchRequest {
			return &eclv1.SearchRequest{Query: numbered("a%d ", l.QueryClauses+over)}
		},
		"page_size": func(over int) *eclv1.SearchRequest { return &eclv1.SearchRequest{Count: new(int32(l.PageSize + over))} },
		"paging_depth": func(over int) *eclv1.SearchRequest {
			return &eclv1.SearchRequest{Offset: int32(l.PagingDepth - 10 + over)}
		},
	} {
		for url := range f.endpoints() {
			search(t, url, request(0))
			_, err := call(t, url, protocol.Search, request(1), nil)
			exceeds(t, err, limit)
		}
	}
	for url, provider := range f.endpoints() {
		_, err := call(t, url, protocol.Gather, &eclv1.GatherRequest{Provider: provider, Count: int32(l.PageSize)}, nil)
		must(t, err)
		_, err = call(t, url, protocol.Gather, &eclv1.GatherRequest{Provider: provider, Count: int32(l.PageSize + 1)}, nil)
		exceeds(t, err, "page_size")
	}
	uddi := func(call, content string) string {
		return post(t, f.Registry, listener{payload: fmt.Sprintf(`<%s xmlns="urn:uddi-org:api_v3">%s</%[1]s>`, call, content)}.message(""))
	}
	holds(t, "names at the limit", uddi("find_service", numbered("<name>%d</name>", l.QueryClauses-1)), "serviceList")
	holds(t, "names", uddi("find_service", numbered("<name>%d</name>", l.QueryClauses)), `limit="query_clauses"`)
	const key = "<tModelKey>uddi:uddi.org:categorization:types</tModelKey>"
	holds(t, "keys at the limit", uddi("get_tModelDetail", strings.Repeat(key, l.PageSize)), "tModelDetail")
	holds(t, "keys", uddi("get_tModelDetail", strings.Repeat(key, l.PageSize+1)), `limit="page_size"`)
}

func (f *federation) checkSRU(t *testing.T) {
	ask := func(query, more string) string {
		return post(t, f.gateway, "queryType=searchTerms&query="+url.QueryEscape(query)+more, "Content-Type", "application/x-www-form-urlencoded")
	}
	l := f.limits
	for _, c := range []struct{ good, bad, diagnostic, limit string }{
		{ask(strings.Repeat("é", int(l.Query)/2), ""), ask(strings.Repeat("a", int(l.Query)+1), ""), "12", "query"},
		{ask("a", "&x-pad="+strings.Repeat("a", 32<<10)), ask("a", "&x-pad="+strings.Repeat("a", int(8*l.Query)+32<<10)), "12", "query"},
		{ask(numbered("a%d ", l.QueryClauses), ""), ask(numbered("a%d ", l.QueryClauses+1), ""), "38", "query_clauses"},
		{ask("*", fmt.Sprint("&maximumRecords=", l.PageSize+1)), ask("*", fmt.Sprint("&startRecord=", l.PagingDepth+1)), "61", "paging_depth"},
	} {
		if strings.Contains(c.good, "diagnostic") || !strings.Contains(c.good, "numberOfRecords") {
			t.Errorf("within the limit %s: %s", c.limit, c.good)
		}
		holds(t, c.limit, c.bad, "info:srw/diagnostic/1/"+c.diagnostic+"<")
		holds(t, c.limit, c.bad, "(limit "+c.limit+")")
	}
}

// recordOfSize is mostly a comment, so that its fields stay small.
func recordOfSize(id string, size limits.Bytes) string {
	start := "<dc><identifier>" + id + "</identifier><title>A large record</title><!--"
	return start + strings.Repeat("x", int(size)-len(start)-len("--></dc>")) + "--></dc>"
}

func zipped(tb testing.TB, id string, add func(*zip.Writer) error) []byte {
	tb.Helper()
	var out bytes.Buffer
	writePackage(tb, &out, id, add)
	return out.Bytes()
}

// writePackage zips a manifest and whatever add writes.
func writePackage(tb testing.TB, out io.Writer, id string, add func(*zip.Writer) error) {
	tb.Helper()
	w := zip.NewWriter(out)
	manifest, err := w.CreateHeader(&zip.FileHeader{Name: "imsmanifest.xml"})
	must(tb, err)
	fmt.Fprintf(manifest, "%-200s", `<manifest identifier="`+id+`"><organizations><organization><title>A course</title></organization></organizations></manifest>`)
	must(tb, add(w))
	must(tb, w.Close())
}

// manifestSize is that of the manifest which writePackage writes.
const manifestSize = 200

func zeros(method uint16, size limits.Bytes) func(*zip.Writer) error {
	return func(w *zip.Writer) error {
		file, err := w.CreateHeader(&zip.FileHeader{Name: "film", Method: method})
		if err == nil {
			_, err = io.Copy(file, bytes.NewReader(make([]byte, size)))
		}
		return err
	}
}

func submitPackage(tb testing.TB, url, provider string, content []byte, size int) error {
	tb.Helper()
	sum := sha256.Sum256(content)
	_, err := call(tb, url, protocol.Submit, &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Provider: provider, Package: &eclv1.Package{Size: int64(size), Sha256: sum[:]},
	}, content)
	return err
}

func (f *federation) checkSubmissions(t *testing.T) {
	swelling := zipped(t, "swelling", func(w *zip.Writer) error {
		_, err := w.CreateRaw(&zip.FileHeader{Name: "film", Method: zip.Deflate, UncompressedSize64: uint64(f.limits.PackageUnpacked - manifestSize + 1)})
		return err
	})
	for url, provider := range f.endpoints() {
		submit := func(size limits.Bytes) error {
			_, err := call(t, url, protocol.Submit, &eclv1.SubmitRequest{
				Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Provider: provider, Original: &eclv1.Original{Content: []byte(recordOfSize("large-"+provider, size))},
			}, nil)
			return err
		}
		testkit.Eventually(t, "Submit to be offered", func() error {
			err := submit(f.limits.Record)
			if err != nil && !fault.Is(err, fault.Unsupported) {
				t.Fatal(err)
			}
			return err
		})
		exceeds(t, submit(f.limits.Record+1), "record")
		exceeds(t, submitPackage(t, url, provider, swelling, int(f.limits.Package)+1), "package")
		exceeds(t, submitPackage(t, url, provider, swelling, len(swelling)), "package_unpacked")
	}
	file := write(t, "records.xml", "<records>"+recordOfSize("over", f.limits.Record+1)+recordOfSize("within", f.limits.Record)+"</records>")
	o := testkit.ECL(t, nil, "records", "import", "--config", f.AdminConfig, "--provider", "open", file)
	holds(t, "an import", o.Stdout, "1 added, 0 updated, 0 unchanged, 0 deleted, 1 refused")
	holds(t, "an import", o.Stderr, "records.xml:1: the record is larger than "+f.limits.Record.String()+" (limit record)")
}

func (f *federation) checkLargestPackages(t *testing.T) {
	for url, provider := range f.endpoints() {
		framing := limits.Bytes(len(zipped(t, "largest", zeros(zip.Store, 0))))
		largest := zipped(t, "largest-"+provider, zeros(zip.Store, f.limits.Package-framing))
		must(t, submitPackage(t, url, provider, largest, len(largest)))
		if err := submitPackage(t, url, provider, append(largest, 0), len(largest)); err == nil {
			t.Error("a package that is longer than it says was accepted")
		}
		densest := zipped(t, "densest-"+provider, zeros(zip.Deflate, f.limits.PackageUnpacked-manifestSize))
		must(t, submitPackage(t, url, provider, densest, len(densest)))
	}
}
