package daemontest

import (
	"context"
	"io"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"sync"
	"testing"

	"ecl.example/ecl/internal/hosting/daemon"
)

// Stranger connects to services over loopback, and is seen by them at an address of its own. Not
// every system has a second loopback address to send from.
type Stranger struct {
	t testing.TB

	mu    sync.Mutex
	links map[[2]string]bool // the two ends of each connection that is not yet accepted
	open  []net.Conn
}

// NewStranger returns a stranger whose connections end with the test.
func NewStranger(t testing.TB) *Stranger {
	s := &Stranger{t: t, links: map[[2]string]bool{}}
	t.Cleanup(s.HangUp)
	return s
}

// Visits has the service that cfg configures tell the stranger from others. Its sockets are made to
// hold little, so that a reader who stops is soon felt.
func (s *Stranger) Visits(cfg *daemon.Config) {
	cfg.Host.Listen = func(address string) (net.Listener, error) {
		listener, err := net.Listen("tcp", address)
		return strangersListener{listener, s}, err
	}
}

// Dial is an [http.Transport.DialContext].
func (s *Stranger) Dial(ctx context.Context, network, address string) (net.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	_ = conn.(*net.TCPConn).SetLinger(0) // or thousands of ports would stay in use
	s.links[[2]string{conn.LocalAddr().String(), conn.RemoteAddr().String()}] = true
	s.open = append(s.open, conn)
	return conn, nil
}

// Send opens a connection, sends text if the service will take it, and leaves the connection open.
func (s *Stranger) Send(address, text string) net.Conn {
	s.t.Helper()
	conn, err := s.Dial(s.t.Context(), "tcp", address)
	if err != nil {
		s.t.Fatal(err)
	}
	_, _ = io.WriteString(conn, text)
	return conn
}

// HangUp closes every connection.
func (s *Stranger) HangUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, conn := range s.open {
		_ = conn.Close()
	}
	s.open = nil
}

type strangersListener struct {
	net.Listener
	stranger *Stranger
}

func (l strangersListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	_ = conn.(*net.TCPConn).SetWriteBuffer(64 << 10)
	s, link := l.stranger, [2]string{conn.RemoteAddr().String(), conn.LocalAddr().String()}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.links[link] {
		return conn, nil
	}
	delete(s.links, link)
	return strangersConn{conn.(*net.TCPConn)}, nil
}

type strangersConn struct{ *net.TCPConn }

func (c strangersConn) RemoteAddr() net.Addr {
	return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2), Port: c.TCPConn.RemoteAddr().(*net.TCPAddr).Port}
}

// Metric returns the value of a sample, such as ecl_pool_used_ratio{pool="requests"}.
func (r *Running) Metric(t testing.TB, sample string) float64 {
	t.Helper()
	response, err := http.Get("http://" + r.Admin + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	scrape, _ := io.ReadAll(response.Body) // what is missing shows below
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(sample) + ` (\S+)$`).FindSubmatch(scrape)
	if match == nil {
		t.Fatalf("there is no metric %s", sample)
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}
