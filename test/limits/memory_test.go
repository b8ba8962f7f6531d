package limits

import (
	"archive/zip"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// These benchmarks give each message to a new process, and report how far its resident memory rises.
// They fail past the bar that docs/limits.md gives.

const (
	barMiB = 64
	// largest leaves room for the envelope around a text, and largestRecord is that of an original.
	largest, largestRecord = 8<<20 - 8<<10, 2<<20 - 1<<10
	often                  = 1 << 30
)

// rise reports the peak of each process during work, above what it held before. What the system has
// mapped of files, such as the index, is left out: it is only a cache.
func rise(b *testing.B, work func() error, processes map[string]*testkit.Process) {
	b.Helper()
	read := func(p *testkit.Process, name string) float64 {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
		must(b, err)
		return number(b, string(status), name) / 1024
	}
	before := map[string]float64{}
	for name, p := range processes {
		must(b, os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", p.PID()), []byte("5"), 0)) // resets the peak
		before[name] = read(p, "RssAnon:")
	}
	var outcome error
	for b.Loop() {
		outcome = work()
	}
	if outcome != nil && (fault.From(outcome).Retryable() || fault.Is(outcome, fault.Internal)) {
		b.Error(outcome)
	}
	b.Logf("%.110v", outcome)
	for name, p := range processes {
		risen := read(p, "VmHWM:") - read(p, "RssFile:") - before[name]
		if b.ReportMetric(max(risen, 0), name+"-MiB"); risen > barMiB {
			b.Errorf("the %s rose by %.0f MiB", name, risen)
		}
	}
}

// openProvider lets anybody do anything.
func openProvider(b *testing.B, settings string) (string, map[string]*testkit.Process) {
	b.Helper()
	url, process := serveOwn(b, "provider", loopback+fmt.Sprintf("name: open\nmember: north.example\nprofile: anonymous\npolicy: %q\n%s",
		write(b, "policy.yaml", "rules: [{operations: [search, gather, request, submit]}]"), settings))
	if settings == "" {
		testkit.Eventually(b, "the provider", func() error {
			_, err := call(b, url, protocol.Search, &eclv1.SearchRequest{Query: "plate"}, nil)
			return err
		})
	}
	return url, map[string]*testkit.Process{"provider": process}
}

func edgeOf(b *testing.B, provider string) (string, *testkit.Process) {
	b.Helper()
	trust := trusttest.Config(b, pkitest.New(b))
	return serveOwn(b, "client-edge", loopback+fmt.Sprintf("wait: 2m\ntrust: {file: %q}\nproviders: [{name: open@north.example, url: %q}]", trust.File, provider))
}

// send posts a text as it is, and returns the fault that answers it, if one does.
func send(b *testing.B, url, text string, headers ...string) error {
	b.Helper()
	answer, err := soap.Parse([]byte(post(b, url, text, headers...)), limits.Limits{})
	if must(b, err); answer.Fault() != nil {
		return answer.Fault()
	}
	return nil
}

// eachSwelling runs the shapes for some places at two sizes: the largest, and one that is dense
// but within the budget, so that it is read to the end.
func eachSwelling(b *testing.B, run func(b *testing.B, place securitytest.Place, text string), places ...securitytest.Place) {
	stranger, err := pki.SelfSigned("stranger", pkitest.RSAKey(b, 0), pki.ValidFor(time.Now(), time.Hour))
	must(b, err)
	shapes := securitytest.Swellings(stranger.Certificate)
	for _, name := range slices.Sorted(maps.Keys(shapes)) {
		shape := shapes[name]
		if !slices.Contains(places, shape.Place) {
			continue
		}
		texts := []string{securitytest.Expand(shape.Template, largest, often), securitytest.Expand(shape.Template, largest, 120_000)}
		if strings.Contains(shape.Template, "{<") { // a request may have fewer elements than a reply
			texts = append(texts, securitytest.Expand(shape.Template, largest, 10_000), securitytest.Expand(shape.Template, largest, 40_000))
		}
		if strings.Count(shape.Template, "{") > 1 {
			texts = []string{securitytest.Expand(shape.Template, largest, 4<<20, often), securitytest.Expand(shape.Template, largest, 16_000, 2000)}
		} else if len(texts[1]) < 1<<20 && !strings.Contains(shape.Template, "{<") {
			texts[1] = securitytest.Expand(shape.Template, largestRecord, often)
		}
		for _, text := range slices.Compact(texts) {
			b.Run(fmt.Sprintf("%s/%dKiB", name, len(text)>>10), func(b *testing.B) { run(b, shape.Place, text) })
		}
	}
}

func BenchmarkMemoryForRequests(b *testing.B) {
	eachSwelling(b, func(b *testing.B, place securitytest.Place, text string) {
		url, processes := openProvider(b, "")
		kind := "text/xml"
		if place == securitytest.Multipart {
			kind = "multipart/related; boundary=b"
		}
		if place == securitytest.RequestBody {
			text = string(soap.V11.Envelope(nil, []byte(text)))
			url, processes["edge"] = edgeOf(b, url)
		}
		packed := compress(text)
		rise(b, func() error { return send(b, url, packed, "Content-Type", kind, "Content-Encoding", "gzip") }, processes)
	}, securitytest.Envelope, securitytest.Multipart, securitytest.RequestBody)
}

func BenchmarkMemoryForReplies(b *testing.B) {
	eachSwelling(b, func(b *testing.B, place securitytest.Place, text string) {
		if place == securitytest.ReplyBody {
			text = string(soap.V11.Envelope(nil, []byte(text)))
		}
		behaviour := answering(text)
		url, edge := edgeOf(b, badProvider(b, "open", func() http.HandlerFunc { return behaviour }))
		rise(b, func() error {
			page := search(b, url, &eclv1.SearchRequest{Query: "plate*", Highlight: true, Facets: []string{"type"}, Count: new(int32(1))})
			return fault.New(fault.BadRequest, "%v", page.GetProviders())
		}, map[string]*testkit.Process{"edge": edge})
	}, securitytest.Envelope, securitytest.ReplyBody)
}

// swellingRecords are templates for [securitytest.Expand], in which ( and ) stand for JSON's braces.
var swellingRecords = map[string]string{
	"no word repeats":  "<dc><title>A record</title><description>{word# }</description></dc>",
	"one-letter words": "<dc><title>A record</title><description>{a b }</description></dc>",
	"subjects":         "<dc><title>A record</title>{<subject>about #</subject>}</dc>",
	"types":            "<dc><title>A record</title>{<type>a kind of thing #</type>}</dc>",
	"elements":         "<dc><title>A record</title>{<a/>}</dc>",
	"ligatures":        "<dc><title>A record</title><type>{ﷺ}</type></dc>",
	"a long licence":   "<dc><title>A record</title><rights>{a }</rights></dc>",
	"ampersands":       "<dc><title>A record</title><description>{&}</description></dc>",
	"prefixes":         "<dc><title>A record</title>{<a:}</dc>",
	"inline markup":    `<dc xmlns:p="` + strings.Repeat("u", 500) + `"><title>{<p:a/>          }</title></dc>`,
	"HTML attributes":  "<dc><title>A record</title><description>&lt;p {a# }&gt;</description></dc>",
	"an endless tag":   `<dc><title>A record</title><description>&lt;p>{&lt;p a=">"}</description></dc>`,
	"a vCard":          "<lom><lifeCycle><contribute><entity>BEGIN:{ N:;}</entity></contribute></lifeCycle></lom>",
	"JSON values":      `("name": "A record", "a": [{[],}1])`,
	"JSON keywords":    `("name": "A record", "keywords": "{#,}")`,
	"cells":            "title,keywords\nA record{,}",
}

func recordOf(template string, size int) string {
	return strings.NewReplacer("(", "{", ")", "}").Replace(securitytest.Expand(template, size, often))
}

func save(b *testing.B, url, id, record string) error {
	b.Helper()
	_, err := call(b, url, protocol.Submit, &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: id, Original: &eclv1.Original{Content: []byte(record)},
	}, nil)
	return err
}

func BenchmarkMemoryForRecords(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(swellingRecords)) {
		b.Run(name, func(b *testing.B) {
			url, processes := openProvider(b, "")
			rise(b, func() error { return save(b, url, "a", recordOf(swellingRecords[name], largestRecord)) }, processes)
		})
	}
	for _, name := range []string{"subjects", "no word repeats"} {
		for with, header := range paddings(5 << 20) {
			b.Run(name+", with "+with, func(b *testing.B) {
				url, processes := openProvider(b, "")
				submit := protocol.Submit.WriteRequest(&eclv1.SubmitRequest{
					Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Original: &eclv1.Original{Content: []byte(recordOf(swellingRecords[name], largestRecord))},
				})
				rise(b, func() error { return send(b, url, string(soap.V11.Envelope([]byte(header), submit))) }, processes)
			})
		}
	}
	b.Run("as many subjects as fit", func(b *testing.B) {
		url, processes := openProvider(b, "")
		record := "<dc><title>A record</title>" + numbered("<subject>a long and rather particular subject, number %d</subject>", 22_000) + "</dc>"
		rise(b, func() error { return save(b, url, "a", record) }, processes)
	})
}

func padding(elements int) string { return strings.Repeat("<a/>", elements) }

// paddings are SOAP headers that take much of a request's budget, or more than all of it.
func paddings(size int) map[string]string {
	return map[string]string{
		"too many elements": padding(160_000),
		"elements":          padding(40_000),
		"elements and text": padding(40_000) + "<a>" + strings.Repeat("x", size-200<<10) + "</a>",
		"some text":         "<a>" + strings.Repeat("x", size/2) + "</a>",
		"escapes":           "<a>" + strings.Repeat("xxxxxxxxxxxx&lt;", size/16) + "</a>",
	}
}

func BenchmarkMemoryForPackages(b *testing.B) {
	for _, c := range []struct{ files, listed, nameBytes int }{{30_000, 30_000, 30}, {40_000, 40_000, 30}, {80_000, 0, 30}, {100_000, 0, 30}, {400_000, 0, 1}, {2900, 0, 4000}, {3800, 0, 4000}, {0, 70_000, 50}, {0, 100_000, 50}} {
		b.Run(fmt.Sprintf("%d files, %d in the manifest", c.files, c.listed), func(b *testing.B) {
			var content strings.Builder
			w, name := zip.NewWriter(&content), strings.Repeat("n", c.nameBytes)+"%d"
			manifest, err := w.Create("imsmanifest.xml")
			must(b, err)
			fmt.Fprintf(manifest, `<manifest identifier="a"><resources>%s</resources></manifest>`, numbered(`<file href="`+name+`"/>`, c.listed))
			for i := range c.files {
				_, err := w.CreateRaw(&zip.FileHeader{Name: fmt.Sprintf(name, i)})
				must(b, err)
			}
			must(b, w.Close())
			url, processes := openProvider(b, "")
			rise(b, func() error { return submitPackage(b, url, "", []byte(content.String()), content.Len()) }, processes)
		})
	}
}

// BenchmarkMemoryForPages asks for much of a provider that holds large records, and of one that holds many.
func BenchmarkMemoryForPages(b *testing.B) {
	dir := b.TempDir()
	start := func(b *testing.B) (url string, processes map[string]*testkit.Process) {
		b.Setenv("ECL_DATA_DIR", dir)
		url, processes = openProvider(b, "")
		b.Setenv("ECL_DATA_DIR", b.TempDir())
		return url, processes
	}
	b.Run("saving", func(b *testing.B) {
		url, _ := start(b)
		for b.Loop() {
			for i := range 200 {
				size, title := 28<<10, "large"
				if i < 20 {
					size, title = largestRecord/2, "huge large"
				}
				must(b, save(b, url, strconv.Itoa(i), recordOf("<dc><title>"+title+"</title><description>{several.words.joined.together}</description></dc>", size)))
			}
		}
	})
	for name, request := range map[string]*eclv1.SearchRequest{
		"200 large records":           {Query: "large NOT huge", Count: new(int32(200))},
		"200 large and huge, in full": {Query: "large", Count: new(int32(200)), Full: true},
	} {
		b.Run(name, func(b *testing.B) {
			url, processes := start(b)
			url, processes["edge"] = edgeOf(b, url)
			rise(b, func() error {
				page := search(b, url, request)
				return fault.New(fault.BadRequest, "%d results: %v", len(page.GetResults()), page.GetProviders())
			}, processes)
		})
		for with, header := range paddings(largest) {
			b.Run(name+", with "+with, func(b *testing.B) {
				url, processes := start(b)
				rise(b, func() error {
					return send(b, url, string(soap.V11.Envelope([]byte(header), protocol.Search.WriteRequest(request))))
				}, processes)
			})
		}
	}
	b.Run("the deepest page", func(b *testing.B) {
		f := startDemo(b)
		must(b, exec.Command(testkit.Binary(b), "records", "import", "--config", f.AdminConfig, "--provider", "open", catalogue(b, "csv", 10_000)).Run())
		url, edge := edgeOf(b, f.open)
		rise(b, func() error {
			page := search(b, url, &eclv1.SearchRequest{Query: "lesson", Offset: 9800, Count: new(int32(200)), Full: true})
			return fault.New(fault.BadRequest, "%d results: %v", len(page.GetResults()), page.GetProviders())
		}, map[string]*testkit.Process{"edge": edge, "demo": f.Process})
	})
}

func BenchmarkMemoryForSRUReplies(b *testing.B) {
	wrapped := func(record string) string { return "<record><recordData>" + record + "</recordData></record>" }
	contents := map[string]string{
		"tiny records": securitytest.Expand("{"+wrapped("<dc><title>#</title></dc>")+"}", largest, often),
		"diagnostics":  strings.Repeat("<diagnostic>"+padding(100_000)+"</diagnostic>", 20),
	}
	for _, name := range []string{"subjects", "no word repeats", "elements"} {
		contents[name] = strings.Repeat(wrapped(recordOf(swellingRecords[name], largestRecord-4<<10)), 4)
	}
	for _, name := range slices.Sorted(maps.Keys(contents)) {
		b.Run(name, func(b *testing.B) {
			server := httptest.NewServer(answering("<searchRetrieveResponse><numberOfRecords>4</numberOfRecords>" + contents[name] + "</searchRetrieveResponse>"))
			b.Cleanup(server.Close)
			url, processes := openProvider(b, "repository: {sru: {url: "+server.URL+"}}")
			rise(b, func() error {
				_, err := call(b, url, protocol.Search, &eclv1.SearchRequest{Query: "record"}, nil)
				if err != nil && strings.Contains(err.Error(), "records cannot be read") { // a refusal, though its code is Unavailable
					return fault.New(fault.BadRequest, "%v", err)
				}
				return err
			}, processes)
		})
	}
}

var valuePlace = regexp.MustCompile(`="[^"]*"|>[^<]+<`)

// BenchmarkEveryValue makes each value of each listener's request in turn as long as an envelope
// allows, and reports the most that the demo's services allocate for one such request.
func BenchmarkEveryValue(b *testing.B) {
	f := startDemo(b)
	f.limits = limits.Default()
	listeners := f.listeners(b)
	listeners = listeners[:len(listeners)-1] // the gateway takes only small requests
	for _, payload := range []string{
		`<Login xmlns="urn:ecl:protocol:1"><User>a</User><Password>a</Password></Login>`,
		`<Login xmlns="urn:ecl:protocol:1"><SAMLResponse>AAAA</SAMLResponse></Login>`,
		`<FindProviders xmlns="urn:ecl:protocol:1"><Text>a</Text></FindProviders>`,
		`<Request xmlns="urn:ecl:protocol:1" id="a" provider="open"/>`,
		`<Gather xmlns="urn:ecl:protocol:1" provider="open" from="2020-01-01T00:00:00Z"><Collection>a</Collection><ResumptionToken>a</ResumptionToken></Gather>`,
		`<Submit xmlns="urn:ecl:protocol:1" provider="open" action="save" id="a" collection="main" submissionId="a"><Original mediaType="a/b">AAAA</Original></Submit>`,
	} {
		listeners = append(listeners, listener{name: "client-edge " + payload[1:strings.IndexByte(payload, ' ')], url: f.Edge, payload: payload})
	}
	for _, payload := range []string{
		`<find_service xmlns="urn:uddi-org:api_v3" maxRows="1"><authInfo>a</authInfo><name xml:lang="en">a</name></find_service>`,
		`<get_authToken xmlns="urn:uddi-org:api_v3" userID="a" cred="a"/>`,
		`<discard_authToken xmlns="urn:uddi-org:api_v3"><authInfo>a</authInfo></discard_authToken>`,
	} {
		listeners = append(listeners, listener{name: "registry " + payload[1:strings.IndexByte(payload, ' ')], url: f.Registry, payload: payload})
	}
	for _, l := range listeners {
		b.Run(l.name, func(b *testing.B) {
			message, most := l.message(""), 0.0
			for b.Loop() {
				for _, at := range valuePlace.FindAllStringIndex(message, -1) {
					before, after := message[:at[0]+1], message[at[1]-1:]
					if message[at[0]] == '=' {
						before += `"`
					}
					if strings.Contains(before[strings.LastIndexAny(before, " <"):], "xmlns") {
						continue
					}
					for _, value := range []string{strings.Repeat(">", 1000<<10), strings.Repeat(">", largest), strings.Repeat("A ", largest/2), strings.Repeat("ﷺ", largest/3)} {
						const allocated = "go_memstats_alloc_bytes_total"
						start := f.metric(b, allocated)
						post(b, l.url, before+value+after)
						cost := (f.metric(b, allocated) - start) / float64(limits.MiB)
						if most = max(most, cost); cost > barMiB {
							b.Errorf("%.0f MiB for %d bytes of %.2q after %s", cost, len(value), value, before[max(len(before)-30, 0):])
						}
					}
				}
			}
			b.ReportMetric(most, "allocated-MiB")
		})
	}
}
