package soap

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fair"
)

// lastWord is how long a client has to send what will not be read, or to read why it was evicted.
const lastWord = time.Second

// Paced holds the client of any other handler to a [Server]'s pace, for which a zero stall takes
// the default. It replaces the request's body, and returns where to write the response's. Call
// abandon once no more will be read, and before writing.
func Paced(w http.ResponseWriter, r *http.Request, stall time.Duration) (out io.Writer, abandon func()) {
	client := newPacedClient(w, r, stall)
	r.Body = io.NopCloser(client)
	return client, client.abandon
}

// pacedClient reads a request's body and writes the response's, each at its pace. It tells the
// request's tenant of every wait, and ends the wait if the tenant is evicted.
//
// Errors in setting a deadline are ignored: they mean a recorder in a test, or a connection that
// is already lost.
type pacedClient struct {
	src    io.Reader
	dst    http.ResponseWriter
	conn   *http.ResponseController
	tenant *fair.Tenant

	// An attachment that is being passed on is read by another goroutine, which can outlast the handler.
	mu               sync.Mutex
	pace             pace
	done, abandoned  bool
	evicted, writing bool
	cutoff           time.Time // for all writing, once evicted
}

func newPacedClient(w http.ResponseWriter, r *http.Request, stall time.Duration) *pacedClient {
	c := &pacedClient{
		src: r.Body, dst: w, conn: http.NewResponseController(w), tenant: fair.TenantOf(r.Context()),
		pace: newPace(stall), done: r.ContentLength == 0,
	}
	c.tenant.OnEviction(c.interrupt)
	return c
}

func (c *pacedClient) Read(p []byte) (int, error) {
	start := time.Now()
	if err := c.beginRead(start); err != nil {
		return 0, err
	}
	n, err := c.src.Read(p)
	return n, c.endRead(start, n, err)
}

func (c *pacedClient) beginRead(now time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.done:
		return io.EOF
	case c.abandoned || c.evicted:
		return http.ErrBodyReadAfterClose
	}
	_ = c.conn.SetReadDeadline(now.Add(c.pace.left()))
	c.tenant.Waiting(now.Add(-c.pace.waited))
	return nil
}

func (c *pacedClient) endRead(start time.Time, n int, err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.abandoned {
		return err
	}
	c.tenant.Waiting(time.Time{})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.pace.waited = c.pace.stall
		return c.pace.tooSlow("request")
	}
	_ = c.conn.SetReadDeadline(time.Time{}) // else it could pass while the handler is working
	c.pace.record(n, start)
	c.done = errors.Is(err, io.EOF)
	return err
}

// abandon bounds the time that net/http spends on whatever of the body was not read.
func (c *pacedClient) abandon() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.abandoned = true; c.evicted {
		// An interrupted read can leave net/http taking the connection for lost.
		c.dst.Header().Set("Connection", "close")
	}
	if !c.done {
		_ = c.conn.SetReadDeadline(time.Now().Add(min(c.pace.left(), lastWord)))
	}
}

// Write gives each stride of a response its own deadline.
func (c *pacedClient) Write(p []byte) (written int, err error) {
	defer c.tenant.Waiting(time.Time{})
	for len(p) > 0 && err == nil {
		c.beginWrite(time.Now())
		var n int
		n, err = c.dst.Write(p[:min(len(p), stride)])
		written, p = written+n, p[n:]
	}
	return written, err
}

func (c *pacedClient) beginWrite(now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	deadline := now.Add(c.pace.stall)
	if c.evicted {
		if !c.writing {
			c.cutoff = now.Add(lastWord)
		}
		deadline = c.cutoff
	}
	c.writing = true
	_ = c.conn.SetWriteDeadline(deadline)
	c.tenant.Waiting(now)
}

// interrupt spares a response that has not begun, so that the client can be told.
func (c *pacedClient) interrupt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	past := time.Unix(1, 0)
	if c.evicted = true; !c.done && !c.abandoned {
		_ = c.conn.SetReadDeadline(past)
	}
	if c.writing {
		c.cutoff = past
		_ = c.conn.SetWriteDeadline(past)
	}
}
