package admission

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

func head(length int, more string) string {
	return fmt.Sprintf("POST / HTTP/1.1\r\nHost: a\r\nContent-Type: text/xml\r\n%sContent-Length: %d\r\n\r\n", more, length)
}

func askForPackage(provider string) string {
	body := soap.V11.Envelope(nil, protocol.Request.WriteRequest(&eclv1.RequestRequest{Provider: provider, Id: record, Package: true}))
	return head(len(body), "") + string(body)
}

// stalledGzip is 4 KB that unpack to 4 MiB, and never end.
func stalledGzip() string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, strings.Repeat(" ", 4<<20+100_000))
	_ = w.Flush()
	return head(1_000_000, "Content-Encoding: gzip\r\n") + out.String()
}

// hoard is what the stranger sends on new connections, so many at a time, until the pool is full.
type hoard struct {
	pool  string
	text  string
	batch int
}

// shed returns how many a pool has refused or evicted.
func shed(t *testing.T, target *daemontest.Running, pool string) float64 {
	return target.Metric(t, fmt.Sprintf("ecl_pool_refused_total{pool=%q}", pool)) + target.Metric(t, fmt.Sprintf("ecl_pool_evicted_total{pool=%q}", pool))
}

const downloadAtPortal = "GET /record/package?provider=museum&id=" + record + " HTTP/1.1\r\nHost: a\r\n\r\n"

func (s *site) hoard(t *testing.T, target *daemontest.Running, h hoard) {
	t.Helper()
	used := fmt.Sprintf("ecl_pool_used_ratio{pool=%q}", h.pool)
	for round, before := 0, shed(t, target, h.pool); shed(t, target, h.pool) == before; round++ {
		if round == 60 {
			t.Fatalf("the stranger could fill only %v of the pool of %s", target.Metric(t, used), h.pool)
		}
		for range h.batch {
			s.stranger.Send(target.SOAP, h.text)
		}
		time.Sleep(200 * time.Millisecond) // in which its address earns 40 more requests
	}
}

// flood repeats the deeds, many at once, until stop is called or they have been done a thousand times.
func (s *site) flood(t *testing.T, deeds func(visitor) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	v := visitor{s, ctx, &http.Client{Transport: &http.Transport{DialContext: s.stranger.Dial, MaxIdleConnsPerHost: 20}}}
	var begun, flooders sync.WaitGroup
	for range 20 {
		begun.Add(1)
		flooders.Go(func() {
			for i := 0; i < 50 && ctx.Err() == nil; i++ {
				if _ = deeds(v); i == 0 {
					begun.Done()
				}
				time.Sleep(20 * time.Millisecond)
			}
		})
	}
	begun.Wait()
	return func() { cancel(); flooders.Wait() }
}

func TestWhileOneAddressDoesItsWorstAnotherIsServed(t *testing.T) {
	s := newSite(t, func(*daemon.Config) {})
	largeBodies := hoard{"request_bytes", head(8<<20, "") + strings.Repeat(" ", 5<<20), 3}
	stalledHeaders := hoard{"connections", "GET / HTTP/1.1\r\nX: " + strings.Repeat("x", 5<<10), 200}
	key := pkitest.ECKey(t)
	enrol := func(v visitor) error { return v.enrol("alice", institution.Password, key) }
	for _, c := range []struct {
		name   string
		target *daemontest.Running
		hoards []hoard
		// The stranger's deeds, and those of someone at another address.
		worst, honest func(visitor) error
	}{
		// Bob's password is right until the stranger has guessed at it.
		{"laa", s.LAA, []hoard{largeBodies}, func(v visitor) error { return v.enrol("bob", institution.Password, key) }, enrol},
		{"ca", s.CA, []hoard{largeBodies}, func(v visitor) error { return v.enrol("bob", guess(), key) }, enrol},
		{
			"provider", s.provider, []hoard{{"requests", askForPackage(""), 100}, largeBodies},
			func(v visitor) error { return v.search(s.provider.URL, "") },
			func(v visitor) error {
				return errors.Join(v.search(s.provider.URL, ""), v.search(s.provider.URL, padding), v.download(s.provider.URL, ""),
					v.get(s.provider.URL+"?wsdl", "definitions"), v.search(s.edge.URL, ""))
			},
		},
		{
			// Downloads beyond the stranger's part of the provider wait at the client-edge.
			"client-edge", s.edge, []hoard{{"requests", askForPackage("museum"), 200}, largeBodies},
			func(v visitor) error {
				_, err := v.login("bob", guess())
				return errors.Join(err, v.search(s.edge.URL, ""))
			},
			func(v visitor) error {
				token, err := v.login("alice", institution.Password)
				return errors.Join(err, v.search(s.edge.URL, token), v.search(s.edge.URL, padding), v.download(s.edge.URL, "museum"))
			},
		},
		{
			"portal", s.portal, []hoard{{"downloads", downloadAtPortal, 100}},
			func(v visitor) error {
				_, err := v.signIn("bob", guess())
				return errors.Join(err, v.get(s.portal.URL+"search?q=tides", ""))
			},
			func(v visitor) error {
				_, err := v.signIn("alice", institution.Password)
				return errors.Join(err, v.get(s.portal.URL+"search.csv?q=tides", "Tides in the bay"),
					v.get(s.portal.URL+"record/package?provider=museum&id="+record, string(s.content)))
			},
		},
		{
			"gateway", s.gateway, nil,
			func(v visitor) error {
				return errors.Join(v.searchBySRU(url.UserPassword("bob", guess())), v.searchBySRU(nil))
			},
			func(v visitor) error {
				return errors.Join(v.searchBySRU(url.UserPassword("alice", institution.Password)), v.searchBySRU(nil))
			},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			defer s.stranger.HangUp()
			honest := visitor{s, t.Context(), &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: testkit.Patience}}
			for range 8 {
				s.stranger.Send(c.target.SOAP, stalledGzip())
			}
			for range 500 {
				s.stranger.Send(c.target.SOAP, "")
			}
			// What the stranger holds lapses, so each pool is tried as soon as it is full.
			for _, h := range append(c.hoards, stalledHeaders) {
				s.hoard(t, c.target, h)
				must(t, c.honest(honest))
			}
			defer s.flood(t, c.worst)()
			must(t, c.honest(honest))
		})
	}
}
