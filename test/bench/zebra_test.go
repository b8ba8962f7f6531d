//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// An engine is a search server, ours or Zebra, that has loaded a corpus.
type engine struct {
	*testkit.Process
	dir string
	// loading is the CPU time of all the processes that took part in loading.
	loading time.Duration
	request func(query string) (*http.Request, error)
	// result starts each result in a reply.
	result string
}

func TestBesideZebra(t *testing.T) {
	var once time.Duration
	t.Run("corpus", func(t *testing.T) {
		ours, theirs := loadBoth(t, 1)
		once = ours.loading
		report(t, row{"Durable import and indexing, CPU", seconds(ours.loading), "Zebra " + seconds(theirs.loading),
			"at most 1.5× Zebra", ours.loading <= theirs.loading*3/2})
		compareSearches(t, "Anonymous search, CPU", ours, theirs)
		var callers sync.WaitGroup
		for range 16 {
			callers.Go(func() { ours.searchAll(t, queries(t)) })
		}
		callers.Wait()
		peak := peakMegabytes(t, ours.PID())
		report(t, row{"Provider's peak memory: import, then 16 searchers", megabytes(peak), "", "under 150 MB", peak < 150})
	})
	t.Run("tenfold", func(t *testing.T) {
		ours, theirs := loadBoth(t, 10)
		r := row{Measure: "Import of ten times the corpus, CPU", ECL: seconds(ours.loading), Peer: "Zebra " + seconds(theirs.loading)}
		if once > 0 {
			r.ECL += fmt.Sprintf(" (%.1f×)", ours.loading.Seconds()/once.Seconds())
			r.Target, r.Met = "at most 12× the corpus's", ours.loading <= 12*once
		}
		report(t, r)
		compareSearches(t, "Search of ten times the corpus, CPU", ours, theirs)
	})
}

// loadBoth returns the engines of the last run, with the median cost of loading.
func loadBoth(t *testing.T, copies int) (ours, theirs *engine) {
	corpus := repeatedCorpus(t, copies)
	measure := func(e **engine, load func(*testing.T, string) *engine) func() time.Duration {
		return func() time.Duration {
			if *e != nil {
				(*e).Kill()
				must(t, os.RemoveAll((*e).dir))
			}
			*e = load(t, corpus)
			return (*e).loading
		}
	}
	costs := medians(measure(&ours, loadProvider), measure(&theirs, loadZebra))
	ours.loading, theirs.loading = costs[0], costs[1]
	return ours, theirs
}

// repeatedCorpus writes the corpus several times over, under new identifiers.
func repeatedCorpus(t *testing.T, copies int) string {
	original, err := os.ReadFile(workloadFile(t, "corpus.xml"))
	must(t, err)
	start, end := bytes.Index(original, []byte("<record>")), bytes.LastIndex(original, []byte("</ListRecords>"))
	repeated := bytes.Clone(original[:end])
	for n := 1; n < copies; n++ {
		renamed := fmt.Appendf(nil, "-%d</identifier>", n)
		repeated = append(repeated, bytes.ReplaceAll(original[start:end], []byte("</identifier>"), renamed)...)
	}
	path := filepath.Join(t.TempDir(), "corpus.xml")
	must(t, os.WriteFile(path, append(repeated, original[end:]...), 0o600))
	return path
}

func loadProvider(t *testing.T, corpus string) *engine {
	d := newDeployment(t)
	provider, endpoint := d.serveLoneProvider()
	importer := exec.Command(testkit.Binary(t), "records", "import", "--config", d.demo.AdminConfig, "--provider", "open", corpus)
	if output, err := importer.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	loading := importer.ProcessState.UserTime() + importer.ProcessState.SystemTime() + settledCPU(t, provider.PID())
	return &engine{provider, d.dir, loading, func(query string) (*http.Request, error) {
		envelope := soap.V11.Envelope(nil, protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: query}))
		request, err := http.NewRequest(http.MethodPost, endpoint, bytes.NewReader(envelope))
		if err == nil {
			request.Header.Set("Content-Type", "text/xml; charset=utf-8")
		}
		return request, err
	}, "Result "}
}

// settledCPU waits for the index to finish merging its segments, which is part of an import's cost.
func settledCPU(t *testing.T, pid int) time.Duration {
	for before := cpu(t, pid); ; {
		time.Sleep(time.Second)
		after := cpu(t, pid)
		if after-before <= 20*time.Millisecond {
			return after
		}
		before = after
	}
}

func loadZebra(t *testing.T, corpus string) *engine {
	dir, address := t.TempDir(), testkit.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	zebra := testkit.Start(t, exec.Command(filepath.Join(testkit.Root(), "test", "peers", "zebra", "zebra-peer"), corpus, dir, port))
	for deadline := time.Now().Add(20 * time.Minute); !strings.Contains(zebra.Output(), "indexed in") && time.Now().Before(deadline); {
		time.Sleep(100 * time.Millisecond)
		cpu(t, zebra.PID()) // Fails once the process has gone.
	}
	zebra.AwaitListener(address)
	return &engine{zebra, dir, cpu(t, zebra.PID()), func(query string) (*http.Request, error) {
		parameters := url.Values{"version": {"1.2"}, "operation": {"searchRetrieve"}, "maximumRecords": {"10"},
			"recordSchema": {"oai"}, "query": {`cql.serverChoice all/relevant "` + query + `"`}}
		return http.NewRequest(http.MethodGet, "http://"+address+"/Default?"+parameters.Encode(), nil)
	}, "<zs:record>"}
}

// searchAll sends the queries one after another on one connection, and counts the results.
func (e *engine) searchAll(t *testing.T, queries []string) (results int) {
	client := &http.Client{Transport: &http.Transport{DisableCompression: true}}
	defer client.CloseIdleConnections()
	for _, query := range queries {
		reply, err := e.search(client, query)
		if err != nil {
			t.Errorf("%s: %v", query, err)
			break
		}
		results += bytes.Count(reply, []byte(e.result))
	}
	return results
}

func (e *engine) search(client *http.Client, query string) ([]byte, error) {
	request, err := e.request(query)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", response.Status, reply)
	}
	return reply, err
}

func compareSearches(t *testing.T, measure string, ours, theirs *engine) {
	const passes = 3
	all := queries(t)
	found, zebraFound := ours.searchAll(t, all), theirs.searchAll(t, all)
	t.Logf("results for %d queries: ours %d, Zebra's %d", len(all), found, zebraFound)
	// Stemming finds more than Zebra does. Finding fewer would mean doing less work.
	if zebraFound < len(all) || found < zebraFound {
		t.Fatal("the engines are not doing comparable work")
	}
	cost := func(e *engine) func() time.Duration {
		return func() time.Duration {
			return cpuEach(t, e.PID(), passes, func(int) { e.searchAll(t, all) }) / time.Duration(len(all))
		}
	}
	costs := medians(cost(ours), cost(theirs))
	report(t, row{measure, microseconds(costs[0]), "Zebra " + microseconds(costs[1]), "no more than Zebra", costs[0] <= costs[1]})
}
