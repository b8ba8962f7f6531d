//go:build cluster

package cluster

import (
	"bytes"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// overload sends one replica, all at once, more bytes than its memory limit.
func (tr *traffic) overload(t *testing.T) {
	const senders, size = 200, 7 << 20
	p := tr.docker.of("open")[0]
	replica, url := tr.through(p.at("soap")), tr.docker.url("open")
	body := append(protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: "tectonics"}), bytes.Repeat([]byte(" "), size)...)
	envelope := soap.V11.Envelope(nil, body)
	send := func() error {
		_, err := replica.Post(t.Context(), url, soap.V11, protocol.Search.Action(), envelope, nil)
		return err
	}
	var answered, shed atomic.Int32
	var flood sync.WaitGroup
	for range senders {
		flood.Go(func() {
			switch err := send(); {
			case err == nil:
				answered.Add(1)
			case !fault.From(err).Retryable():
				t.Errorf("not a retryable fault: %v", err)
			case strings.Contains(err.Error(), "overloaded"):
				shed.Add(1)
			}
		})
	}
	flood.Wait()
	if err := send(); err != nil || shed.Load() == 0 {
		t.Errorf("%d requests were shed, and one sent alone gives %v", shed.Load(), err)
	}
	// What Go has taken from the system never shrinks, so it bounds the peak.
	taken := metric(p, "go_memstats_sys_bytes")
	t.Logf("of %d requests of %d MiB, %d were answered, %d shed with a fault, and the rest cut off; the replica took at most %d MiB", senders, size>>20, answered.Load(), shed.Load(), taken>>20)
	if taken == 0 || taken > senders*size/4 {
		t.Error("memory grew with the load")
	}
}

// metric returns the value of a series, or 0 if the pod has none.
func metric(p *pod, series string) int {
	response, err := (&http.Client{Transport: &http.Transport{}}).Get("http://" + p.at("admin") + "/metrics")
	must(0, err)
	defer response.Body.Close()
	for line := range strings.Lines(string(must(io.ReadAll(response.Body)))) {
		if value, found := strings.CutPrefix(line, series+" "); found {
			return int(must(strconv.ParseFloat(strings.TrimSpace(value), 64)))
		}
	}
	return 0
}
