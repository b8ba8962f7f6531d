package daemon

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fair"
)

// headerUnit is how much of an unfinished header counts as one more connection. Parsed, a header of
// short fields is twenty times its size.
const headerUnit = 1 << 10

// sharedListener gives each connection a place in a pool, from before its TLS handshake. One that
// gets no place is closed, since nothing can yet be said on it.
type sharedListener struct {
	net.Listener
	pool *fair.Pool
	// allow may refuse a peer before it has a place.
	allow func(remoteAddr string) bool
}

func (l sharedListener) Accept() (net.Conn, error) {
	for {
		raw, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if c := l.admit(raw); c != nil {
			return c, nil
		}
		_ = raw.Close()
	}
}

func (l sharedListener) admit(raw net.Conn) *connection {
	peer := raw.RemoteAddr().String()
	if !l.allow(peer) {
		return nil
	}
	ctx, tenant := fair.Arrive(context.Background(), peer)
	c := &connection{Conn: raw, tenant: tenant, place: l.pool.Open(ctx), header: l.pool.Open(ctx)}
	if c.place.Grow(1) != nil {
		tenant.Leave()
		return nil
	}
	tenant.Waiting(time.Now())
	tenant.OnEviction(c.sever)
	return c
}

// connection keeps us waiting whenever it has no request, so the longest idle is the first to go.
type connection struct {
	net.Conn
	tenant *fair.Tenant

	mu            sync.Mutex
	place, header *fair.Hold
	busy, closed  bool
	heard         int // bytes since it last had a request
}

func (c *connection) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.busy || c.closed || c.heard > maxHeaderBytes {
		return n, err
	}
	before := c.heard / headerUnit
	c.heard += n
	if refusal := c.header.Grow(c.heard/headerUnit - before); refusal != nil {
		c.sever()
		return 0, net.ErrClosed
	}
	return n, err
}

// sever ends all use of the connection. The server then closes it.
func (c *connection) sever() { _ = c.Conn.Close() }

func (c *connection) Close() error {
	c.tenant.Leave()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	c.place.Release()
	c.header.Release()
	return c.Conn.Close()
}

// CloseWrite is how net/http keeps a reset from overtaking its last response.
func (c *connection) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}

func connectionOf(conn net.Conn) *connection {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	return conn.(*connection)
}

// trackConnection is an [http.Server.ConnState].
func trackConnection(conn net.Conn, state http.ConnState) {
	if state != http.StateActive && state != http.StateIdle {
		return
	}
	c := connectionOf(conn)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy, c.heard = state == http.StateActive, 0
	c.header.Release()
	if c.busy {
		c.tenant.Waiting(time.Time{})
	} else {
		c.tenant.Waiting(time.Now())
	}
}
