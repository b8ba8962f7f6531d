//go:build bench

// Package bench measures ECL beside its peers, in one run, and prints a table of the results.
//
//	go test -tags bench -count=1 -timeout 1h ./test/bench -v -workload DIR
//
// A missed target is marked in the table and does not fail the run; a wrong answer does. Process
// figures come from /proc, so the benchmarks need Linux. docs/performance.md gives the method.
package bench

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"ecl.example/ecl/test/testkit"
)

var (
	workload = flag.String("workload", "", "the `folder` that holds corpus.xml and queries.txt")
	runs     = flag.Int("runs", 5, "how many times each figure is measured; the median is reported")

	table []row
)

// A row is one line of the results.
type row struct {
	Measure, ECL, Peer, Target string
	Met                        bool
}

func report(t *testing.T, r row) {
	t.Helper()
	t.Logf("%+v", r)
	table = append(table, r)
}

func TestMain(m *testing.M) {
	m.Run()
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "\nMEASURE\tECL\tPEER\tTARGET")
	for _, r := range table {
		if r.Target != "" && r.Met {
			r.Target += ": met"
		} else if r.Target != "" {
			r.Target += ": MISSED"
		}
		fmt.Fprintf(out, "%s\t%s\t%s\t%s\n", r.Measure, r.ECL, r.Peer, r.Target)
	}
	_ = out.Flush()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// medians takes each measurement in turn, -runs times over, so that a change in the machine's load
// falls on all alike. It returns the median of each.
func medians[T ~int64 | ~float64](measurements ...func() T) []T {
	samples := make([][]T, len(measurements))
	for range *runs {
		for i, measure := range measurements {
			samples[i] = append(samples[i], measure())
		}
	}
	middles := make([]T, len(samples))
	for i, each := range samples {
		middles[i] = percentile(each, 50)
	}
	return middles
}

func percentile[T ~int64 | ~float64](samples []T, percent int) T {
	return slices.Sorted(slices.Values(samples))[(len(samples)*percent+99)/100-1]
}

// cpu returns the user and system time that a process and its ended children have used.
func cpu(t *testing.T, pid int) time.Duration {
	t.Helper()
	const tick = 10 * time.Millisecond // USER_HZ
	stat := readProc(t, pid, "stat")
	afterName := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
	var total time.Duration
	for _, field := range afterName[11:15] { // utime, stime, cutime, cstime: proc_pid_stat(5)
		ticks, err := strconv.Atoi(field)
		must(t, err)
		total += time.Duration(ticks) * tick
	}
	return total
}

// cpuEach returns the time that a process spends on each of n calls.
func cpuEach(t *testing.T, pid, n int, call func(i int)) time.Duration {
	t.Helper()
	before := cpu(t, pid)
	for i := range n {
		call(i)
	}
	return (cpu(t, pid) - before) / time.Duration(n)
}

// peakMegabytes returns the most memory that a process has had resident, mapped files included.
func peakMegabytes(t *testing.T, pid int) float64 {
	t.Helper()
	return statusMegabytes(t, pid, "VmHWM")
}

func statusMegabytes(t *testing.T, pid int, field string) float64 {
	t.Helper()
	_, line, _ := strings.Cut(readProc(t, pid, "status"), field+":")
	kibibytes, err := strconv.ParseFloat(strings.Fields(line)[0], 64)
	must(t, err)
	return kibibytes * 1024 / 1e6
}

func readProc(t *testing.T, pid int, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("/proc", strconv.Itoa(pid), name))
	must(t, err)
	return string(data)
}

func microseconds(d time.Duration) string { return fmt.Sprintf("%d µs", d.Microseconds()) }

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }

func seconds(d time.Duration) string { return fmt.Sprintf("%.2f s", d.Seconds()) }

func megabytes(n float64) string { return fmt.Sprintf("%.0f MB", n) }

// workloadFile returns the path of a file of the workload. A relative folder is under the module's.
func workloadFile(t *testing.T, name string) string {
	t.Helper()
	if *workload == "" {
		t.Fatal("give -workload, a folder that holds corpus.xml and queries.txt")
	}
	if filepath.IsAbs(*workload) {
		return filepath.Join(*workload, name)
	}
	return filepath.Join(testkit.Root(), *workload, name)
}

func queries(t *testing.T) []string {
	t.Helper()
	data, err := os.ReadFile(workloadFile(t, "queries.txt"))
	must(t, err)
	return strings.Split(strings.TrimSpace(string(data)), "\n")
}
