package limits

import (
	"archive/zip"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// These benchmarks give the figures in docs/limits.md. They read Linux's accounts of a process.

// metric reads one of the demo's, which are those of all its services together.
func (f *federation) metric(b *testing.B, name string) float64 {
	b.Helper()
	response, err := http.Get("http://" + f.address(b, "provider-open", "admin") + "/metrics")
	must(b, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(b, err)
	return number(b, string(text), name)
}

// number returns the one that follows a name at the start of a line.
func number(b *testing.B, text, name string) float64 {
	b.Helper()
	match := regexp.MustCompile(`(?m)^` + name + `\s+(\S+)`).FindStringSubmatch(text)
	if match == nil {
		b.Fatalf("there is no %s", name)
	}
	value, err := strconv.ParseFloat(match[1], 64)
	must(b, err)
	return value
}

// measure reports what the services spend on work.
func (f *federation) measure(b *testing.B, work func()) {
	const cpu, allocated = "process_cpu_seconds_total", "go_memstats_alloc_bytes_total"
	seconds, bytes := f.metric(b, cpu), f.metric(b, allocated)
	for b.Loop() {
		work()
	}
	b.ReportMetric((f.metric(b, cpu)-seconds)*1000/float64(b.N), "cpu-ms/op")
	b.ReportMetric((f.metric(b, allocated)-bytes)/float64(limits.MiB)/float64(b.N), "allocated-MiB/op")
}

// grow runs a benchmark at a size and at ten times that.
func grow(b *testing.B, name string, size int, run func(b *testing.B, size int)) {
	for _, size := range []int{size, 10 * size} {
		b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) { run(b, size) })
	}
}

func BenchmarkRequests(b *testing.B) {
	f := startDemo(b)
	provider := listener{payload: `<Search xmlns="urn:ecl:protocol:1"><Query>plate</Query></Search>`}
	for _, shape := range []struct {
		name, unit, coding string
		size               int // ten times this is about the most that is accepted
	}{
		{"text", "Words &amp; more words. ", "", 800},
		{"compressed", "Words &amp; more words. ", "gzip", 800},
		{"elements", "<element>words</element>", "", 90},
		{"attributes", "<a" + numbered(` attribute%d="value"`, 256) + "/>", "", 250},
		{"namespaces", "<a" + numbered(` xmlns:p%d="urn:a"`, 250) + "/>", "", 400},
	} {
		grow(b, shape.name+"-KiB", shape.size, func(b *testing.B, size int) {
			body := provider.message("<pad>" + strings.Repeat(shape.unit, size<<10/len(shape.unit)) + "</pad>")
			if shape.coding != "" {
				body = compress(body)
			}
			f.measure(b, func() {
				holds(b, shape.name, post(b, f.open, body, "Content-Encoding", shape.coding), "SearchResponse")
			})
		})
	}
	bomb := compress(provider.sized(256 * limits.MiB))
	b.Run("refused-256MiB-compressed", func(b *testing.B) {
		f.measure(b, func() {
			holds(b, "a bomb", exchange(b, f.open, strings.Replace(requestHead(len(bomb)), "\r\n", "\r\nContent-Encoding: gzip\r\n", 1)+bomb, ""), "envelope")
		})
	})

	must(b, exec.Command(testkit.Binary(b), "records", "import", "--config", f.AdminConfig, "--provider", "open", catalogue(b, "csv", 10_000)).Run())
	grow(b, "page-size", 20, func(b *testing.B, size int) {
		f.measure(b, func() { search(b, f.Edge, &eclv1.SearchRequest{Query: "lesson", Count: new(int32(size))}) })
	})
	grow(b, "paging-depth", 990, func(b *testing.B, size int) {
		f.measure(b, func() { search(b, f.Edge, &eclv1.SearchRequest{Query: "lesson", Offset: int32(size)}) })
	})
	grow(b, "clauses", 6, func(b *testing.B, size int) {
		query := strings.TrimSuffix(numbered("topic%d OR ", size), " OR ")
		f.measure(b, func() { search(b, f.Edge, &eclv1.SearchRequest{Query: query}) })
	})
	saved := 0
	grow(b, "record-KiB", 200, func(b *testing.B, size int) {
		description := numbered("word%06d ", size<<10/len("word000000 "))
		f.measure(b, func() {
			saved++
			content := fmt.Appendf(nil, "<dc><identifier>r%d</identifier><title>A record</title><description>%s</description></dc>", saved, description)
			_, err := call(b, f.open, protocol.Submit, &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Original: &eclv1.Original{Content: content}}, nil)
			must(b, err)
		})
	})
}

// catalogue writes a file of records.
func catalogue(b *testing.B, format string, count int) string {
	b.Helper()
	form := map[string]struct{ start, record, end string }{
		"csv":  {"id,title,description\n", "%d,Lesson %[1]d,%s\n", ""},
		"json": {"", `{"id": "%d", "name": "Lesson %[1]d", "description": "%s"}` + "\n", ""},
		"xml": {"<OAI-PMH><ListRecords>", "<record><header><identifier>%d</identifier></header>" +
			"<metadata><dc><title>Lesson %[1]d</title><description>%s</description></dc></metadata></record>\n", "</ListRecords></OAI-PMH>"},
	}[format]
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, form.record, i, fmt.Sprint("About topic", i%100, strings.Repeat(" and some more words", 20)))
	}
	return write(b, "catalogue."+format, form.start+text.String()+form.end)
}

// peak returns the most memory that a running process has held, in MiB.
func peak(b *testing.B, pid int) float64 {
	b.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	must(b, err)
	return number(b, string(status), "VmHWM:") / 1024
}

// runMeasured runs a command under GNU time, since a child's own account of its peak starts at this process's.
func runMeasured(b *testing.B, args ...string) (seconds, peakMiB float64) {
	b.Helper()
	report := filepath.Join(b.TempDir(), "time")
	must(b, exec.Command(testkit.Tool(b, "time"), append([]string{"-o", report, "-f", "user %U\nsystem %S\npeak %M", testkit.Binary(b)}, args...)...).Run())
	text, err := os.ReadFile(report)
	must(b, err)
	return number(b, string(text), "user") + number(b, string(text), "system"), number(b, string(text), "peak") / 1024
}

func BenchmarkFiles(b *testing.B) {
	for _, format := range []string{"xml", "json", "csv"} {
		grow(b, format+"-records", 10_000, func(b *testing.B, size int) {
			file := catalogue(b, format, size)
			for b.Loop() {
				seconds, peak := runMeasured(b, "records", "inspect", file)
				b.ReportMetric(seconds*1000, "cpu-ms/op")
				b.ReportMetric(peak, "peak-MiB")
			}
		})
	}
}

// BenchmarkPackage submits a package through the client-edge, signed and encrypted, and requests it again.
// BenchmarkPackage reports how far each service's memory rises. It holds NATS to no bar, since that keeps what it has just written.
func BenchmarkPackage(b *testing.B) {
	grow(b, "MiB", 100, func(b *testing.B, size int) {
		f := startDemo(b)
		processes := f.restart(b)
		sent, received := filepath.Join(b.TempDir(), "sent.zip"), filepath.Join(b.TempDir(), "received.zip")
		file, err := os.Create(sent)
		must(b, err)
		writePackage(b, file, "film", func(w *zip.Writer) error {
			film, err := w.CreateHeader(&zip.FileHeader{Name: "film"})
			if err == nil {
				_, err = io.CopyN(film, rand.NewChaCha8([32]byte{}), int64(size)<<20)
			}
			return err
		})
		must(b, file.Close())
		b.Setenv("ECL_PASSWORD", f.Users["alice"].Password)
		as := []string{"--config", f.ClientConfig, "--user", "alice", "--provider", "federated"}
		before := peak(b, processes["nats"].PID())
		rise(b, func() error {
			_, up := runMeasured(b, append([]string{"submit", sent}, as...)...)
			_, down := runMeasured(b, append([]string{"request", "--package", received, "film"}, as...)...)
			b.ReportMetric(max(up, down), "client-peak-MiB")
			return nil
		}, map[string]*testkit.Process{"edge": processes["client-edge"], "provider": processes["provider-federated"]})
		b.ReportMetric(peak(b, processes["nats"].PID())-before, "nats-MiB")
		if digest(b, sent) != digest(b, received) {
			b.Error("the package came back changed")
		}
	})
}

func digest(b *testing.B, path string) string {
	b.Helper()
	file, err := os.Open(path)
	must(b, err)
	defer file.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, file)
	must(b, err)
	return string(sum.Sum(nil))
}
