package sru

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var everything = &eclv1.Access{Collections: []string{repository.DefaultCollection}}

func open(t *testing.T, config Config, serve http.HandlerFunc) repository.Repository {
	server := httptest.NewServer(serve)
	t.Cleanup(server.Close)
	config.URL = server.URL + "/db?key=1"
	if err := config.Validate(); err != nil {
		t.Fatal(err)
	}
	return New(config, server.Client(), limits.Limits{Envelope: 64 * limits.KiB})
}

// sevenRecords never sends more than two at once.
func sevenRecords(version Version) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		start, _ := strconv.Atoi(r.FormValue("startRecord"))
		count, _ := strconv.Atoi(r.FormValue("maximumRecords"))
		response := Response{Version: version, Total: 7}
		if start > 7 {
			response = Response{Version: version, Diagnostics: []Diagnostic{{Number: PositionOutOfRange}}}
		}
		for n := start; n < start+min(count, 2) && n <= 7; n++ {
			content := records.DublinCore(&eclv1.Record{Title: fmt.Sprint("Tides ", n)})
			response.Records = append(response.Records, Record{Schema: "dc", XML: content, AsString: n%2 == 0, ID: strconv.Itoa(n), Position: int64(n)})
		}
		_, _ = w.Write(response.Bytes())
	}
}

func TestPagesAreFilled(t *testing.T) {
	for _, version := range []Version{V11, V12, V20} {
		repo := open(t, Config{Version: version}, sevenRecords(version))
		for offset, want := range map[int32]string{1: "Tides 2Tides 3Tides 4", 5: "Tides 6Tides 7", 20: ""} {
			page, err := repo.Search(t.Context(), everything, &eclv1.SearchRequest{Query: "tides", Offset: offset, Count: new(int32(3)), Highlight: true})
			var got string
			for _, result := range page.GetResults() {
				if got += result.Record.Title; len(result.Highlights) == 0 {
					t.Errorf("%v has no highlight", result)
				}
			}
			if err != nil || got != want || page.Total != 7 {
				t.Errorf("SRU %s at %d: %q of %d, %v", version, offset, got, page.GetTotal(), err)
			}
		}
	}
}

func TestWhatIsSent(t *testing.T) {
	sent := make(chan url.Values, 1)
	repo := open(t, Config{Indexes: map[string]string{"dc.title": "name"}, IDIndex: "rec.id"}, func(w http.ResponseWriter, r *http.Request) {
		sent <- r.URL.Query()
		_, _ = w.Write(Response{Version: V12}.Bytes())
	})
	search := &eclv1.SearchRequest{Query: "dc.title = tides", Syntax: eclv1.QuerySyntax_QUERY_SYNTAX_CQL, Sort: eclv1.Sort_SORT_TITLE}
	if _, err := repo.Search(t.Context(), everything, search); err != nil {
		t.Fatal(err)
	}
	if got := <-sent; got.Get("query") != `name = "tides" sortBy name` || got.Get("key") != "1" || got.Get("version") != "1.2" {
		t.Errorf("sent %v", got)
	}
	if _, _, err := repo.Request(t.Context(), everything, &eclv1.RequestRequest{Id: `a" or "*`}); !fault.Is(err, fault.NotFound) {
		t.Error(err)
	}
	if got := (<-sent).Get("query"); got != `rec.id = "a\" or \"\*"` {
		t.Errorf("sent %s", got)
	}
	if page, err := repo.Search(t.Context(), &eclv1.Access{}, search); err != nil || page.Total != 0 || len(sent) > 0 {
		t.Errorf("a caller with no access got %v, %v", page, err)
	}
}

func TestRanked(t *testing.T) {
	const want = `cql.serverChoice =/relevant "a = \" b" and (dc.title =/relevant "c" or dc.date >= "2020")`
	if got := ranked(`"a = \" b" and (dc.title = "c" or dc.date >= "2020")`); got != want {
		t.Errorf("got %s", got)
	}
}

func TestFailures(t *testing.T) {
	send := func(body []byte) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }
	}
	diagnostic := func(number int) http.HandlerFunc {
		return send(Response{Version: V12, Diagnostics: []Diagnostic{{Number: number, Details: "private"}}}.Bytes())
	}
	for name, test := range map[string]struct {
		serve http.HandlerFunc
		want  fault.Code
	}{
		"index":          {diagnostic(UnsupportedIndex), fault.BadQuery},
		"sorting":        {diagnostic(UnsupportedSort), fault.Unsupported},
		"server":         {diagnostic(GeneralError), fault.Unavailable},
		"web page":       {send([]byte("<html>Welcome</html>")), fault.Unavailable},
		"another format": {send(Response{Version: V12, Total: 1, Records: []Record{{XML: []byte("<marc/>")}}}.Bytes()), fault.Unavailable},
		"hung up":        {func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, fault.Unavailable},
		"endless": {func(w http.ResponseWriter, _ *http.Request) {
			for err := error(nil); err == nil; {
				_, err = w.Write(make([]byte, 4096))
			}
		}, fault.LimitExceeded},
	} {
		_, err := open(t, Config{}, test.serve).Search(t.Context(), everything, &eclv1.SearchRequest{Query: "private"})
		if !fault.Is(err, test.want) || test.want != fault.BadQuery && strings.Contains(err.Error(), "private") {
			t.Errorf("%s: got %v, want %s without the query", name, err, test.want)
		}
	}
}

func TestTheCallersDeadlineHolds(t *testing.T) {
	repo := open(t, Config{}, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	ctx, cancel := context.WithTimeout(t.Context(), 1)
	defer cancel()
	if _, err := repo.Search(ctx, everything, &eclv1.SearchRequest{Query: "tides"}); !fault.Is(err, fault.Timeout) {
		t.Error(err)
	}
}

func TestDiagnosticOf(t *testing.T) {
	for err, want := range map[error]int{
		Diagnostic{Number: UnsupportedIndex}.fault(): UnsupportedIndex,
		fault.New(fault.Denied, "no"):                AuthenticationError,
		fault.New(fault.Throttled, "later"):          Unavailable,
		errors.New("private"):                        GeneralError,
	} {
		if got := DiagnosticOf(err); got.Number != want || strings.Contains(got.Message, "private") {
			t.Errorf("%v became %+v, want %d", err, got, want)
		}
	}
}

func TestValidate(t *testing.T) {
	err := Config{URL: "repo.example", Version: "3", Indexes: map[string]string{"colour": "a or b"}, IDIndex: "a=b"}.Validate()
	for _, want := range []string{"url:", "protocol:", `"colour"`, `"a or b"`, "id_index:"} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v does not mention %s", err, want)
		}
	}
}
