package daemon_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/test/testkit"
)

// besieged is a listener that answers GET /endless for ever, and all else once it has read the body.
type besieged struct {
	*daemontest.Running
	t        *testing.T
	stranger *daemontest.Stranger
	ended    chan bool // an endless answer has
}

func besiege(t *testing.T, withTLS bool, adjust func(*daemon.Config)) *besieged {
	b := &besieged{t: t, ended: make(chan bool, 10)}
	cfg := daemon.Config{SOAP: daemon.SOAP{Listen: "127.0.0.1:0"}, Admin: daemon.Listener{Listen: "127.0.0.1:0"}}
	cfg.Host.Log = daemontest.Logger(t)
	if withTLS {
		keys := daemontest.New(t, pkitest.New(t)).Internal("laa")
		cfg.SOAP.TLS = daemon.TLS{Certificate: keys.Certificate, Key: keys.Key}
	}
	b.stranger = daemontest.NewStranger(t)
	b.stranger.Visits(&cfg)
	adjust(&cfg)
	b.Running = start(t, "app/test", cfg, func(rt *daemon.Runtime) {
		rt.ServeWeb(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			out, abandon := soap.Paced(w, r, time.Hour)
			_, _ = io.Copy(io.Discard, r.Body)
			abandon()
			_, err := io.WriteString(out, "welcome")
			for r.URL.Path == "/endless" && err == nil {
				if _, err = out.Write(make([]byte, 32<<10)); err != nil {
					b.ended <- true
				}
			}
		}))
	})
	t.Cleanup(b.stranger.HangUp)
	return b
}

func asItIs(*daemon.Config) {}

// getBy uses a new connection.
func (b *besieged) getBy(dial func(context.Context, string, string) (net.Conn, error), forwardedFor string) string {
	transport := &http.Transport{DialContext: dial, DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	request := must(http.NewRequestWithContext(b.t.Context(), http.MethodGet, b.URL, nil))
	if forwardedFor != "" {
		request.Header.Set("X-Forwarded-For", forwardedFor)
	}
	return text(transport.RoundTrip(request))
}

func (b *besieged) awaitFull(pool string) {
	b.t.Helper()
	testkit.Eventually(b.t, "the pool of "+pool+" to be full", func() error {
		label := fmt.Sprintf("{pool=%q}", pool)
		if b.Metric(b.t, "ecl_pool_refused_total"+label)+b.Metric(b.t, "ecl_pool_evicted_total"+label) == 0 {
			return fmt.Errorf("%v of it is used", b.Metric(b.t, "ecl_pool_used_ratio"+label))
		}
		return nil
	})
}

func TestIdleConnectionsGiveWay(t *testing.T) {
	b := besiege(t, false, asItIs)
	const request = "GET / HTTP/1.1\r\nHost: a\r\n\r\n"
	oldest := b.stranger.Send(b.SOAP, request)
	must(oldest.Read(make([]byte, 1)))
	for range 2100 {
		b.stranger.Send(b.SOAP, request)
	}
	b.awaitFull("connections")
	expect(t, b.getBy(nil, ""), "200 welcome")
	// A campus behind one address must not be shut out by its own idle browsers.
	testkit.Eventually(t, "a new connection from the same address", func() error {
		b.stranger.Send(b.SOAP, request)
		if got := b.getBy(b.stranger.Dial, ""); got != "200 welcome" {
			return errors.New(got)
		}
		return nil
	})
	must(0, oldest.SetDeadline(time.Now().Add(testkit.Patience)))
	if _, err := io.ReadAll(oldest); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection that had been idle longest is still open")
	}
	b.stranger.HangUp()
	testkit.Eventually(t, "every place to be given back", func() error {
		if used := b.Metric(t, `ecl_pool_used_ratio{pool="connections"}`); used != 0 {
			return fmt.Errorf("%v is used", used)
		}
		return nil
	})
}

func TestLongHeadersCountForMore(t *testing.T) {
	long := "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nX: " + strings.Repeat("x", 60<<10)
	for pool, start := range map[string]string{"connections": long, "open_requests": long + "\r\n\r\n"} {
		b := besiege(t, false, asItIs)
		for range 150 {
			b.stranger.Send(b.SOAP, start)
		}
		b.awaitFull(pool)
		expect(t, b.getBy(nil, ""), "200 welcome")
	}
}

func TestClientsOfOneProxyShareOpenRequests(t *testing.T) {
	b := besiege(t, false, func(cfg *daemon.Config) {
		cfg.Throttle.TrustedProxies = []throttle.Network{{Prefix: netip.MustParsePrefix("127.0.0.2/32")}}
	})
	for range 1100 {
		b.stranger.Send(b.SOAP, "POST / HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: 192.0.2.1\r\nContent-Length: 1\r\n\r\n")
	}
	b.awaitFull("open_requests")
	expect(t, b.getBy(b.stranger.Dial, "192.0.2.2"), "200 welcome")
}

// streams opens HTTP/2 streams on one connection, and reads nothing.
func (b *besieged) streams(count int, method, path string) {
	conn := tls.Client(b.stranger.Send(b.SOAP, ""), &tls.Config{InsecureSkipVerify: true, NextProtos: []string{"h2"}})
	must(io.WriteString(conn, http2.ClientPreface))
	framer := http2.NewFramer(conn, nil)
	must(0, framer.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: math.MaxInt32}))
	must(0, framer.WriteWindowUpdate(0, 1<<30))
	var block bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	for i := range count {
		block.Reset()
		for _, field := range [][2]string{{":method", method}, {":scheme", "https"}, {":authority", "a"}, {":path", path}} {
			must(0, encoder.WriteField(hpack.HeaderField{Name: field[0], Value: field[1]}))
		}
		must(0, framer.WriteHeaders(http2.HeadersFrameParam{
			StreamID: uint32(2*i + 1), BlockFragment: block.Bytes(), EndHeaders: true, EndStream: method == http.MethodGet,
		}))
	}
}

func TestHTTP2StreamsGiveWay(t *testing.T) {
	b := besiege(t, true, asItIs)
	b.streams(1, http.MethodGet, "/endless")
	// By then the sockets are full, so this stream has kept the listener waiting longest.
	time.Sleep(500 * time.Millisecond)
	for range 11 {
		b.streams(100, http.MethodPost, "/")
	}
	b.awaitFull("open_requests")
	expect(t, b.getBy(nil, ""), "200 welcome")
	select {
	case <-b.ended:
	case <-time.After(testkit.Patience):
		t.Error("a stream whose client reads nothing was never ended")
	}
}

func TestHandshakesAreThrottled(t *testing.T) {
	frozen := time.Now()
	b := besiege(t, true, func(cfg *daemon.Config) { cfg.Host.Now = func() time.Time { return frozen } })
	for range 799 {
		b.stranger.Send(b.SOAP, "")
	}
	expect(t, b.getBy(b.stranger.Dial, ""), "200 welcome")
	if got := b.getBy(b.stranger.Dial, ""); got == "200 welcome" || b.Metric(t, "ecl_handshakes_refused_total") != 1 {
		t.Errorf("one more connection got %s", got)
	}
	expect(t, b.getBy(nil, ""), "200 welcome")
}
