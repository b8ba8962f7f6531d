package soap_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/test/testkit"
)

const (
	large           = 1 << 20
	greedy, another = "192.0.2.1:1", "192.0.2.2:1"
)

// crowded is a server on a real listener, at which a request's path is its client's address.
type crowded struct {
	*soap.Server
	t      *testing.T
	url    string
	client *soap.Client
}

func newCrowded(t *testing.T, maxRequests int, handle func(context.Context, *soap.Request) (*soap.Response, error)) *crowded {
	lim := limits.Limits{Envelope: large}
	c := &crowded{t: t, Server: &soap.Server{Handle: handle, Limits: lim, Load: soap.NewLoad("the test", maxRequests, lim), Stall: time.Hour}}
	c.url, c.client = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.RemoteAddr = r.URL.Path[1:]
		c.ServeHTTP(w, r)
	}))
	return c
}

func (c *crowded) post(from, action string, body []byte) error {
	_, err := c.client.Post(c.t.Context(), c.url+"/"+from, soap.V11, action, body, nil)
	return err
}

// stall sends a body that claims to be longer by missing, and reads nothing.
func (c *crowded) stall(from, headers string, body []byte, missing int) net.Conn {
	conn, err := new(net.Dialer).DialContext(c.t.Context(), "tcp", strings.TrimPrefix(c.url, "http://"))
	testkit.Must(c.t, err)
	c.t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, "POST /%s HTTP/1.1\r\nHost: a\r\n%sContent-Length: %d\r\n\r\n%s", from, headers, len(body)+missing, body)
	testkit.Must(c.t, errors.Join(err, conn.SetDeadline(time.Now().Add(testkit.Patience))))
	return conn
}

func TestOverloadIsShedFromWhoeverHoldsMost(t *testing.T) {
	for name, tc := range map[string]struct {
		maxRequests int
		body        []byte
		refusal     string
	}{
		"requests": {4, envelopeOfSize(200), "soap.max_requests"},
		"bytes":    {100, envelopeOfSize(large), "large requests"},
		"elements": {100, soap.V11.Envelope(nil, bytes.Repeat([]byte("<a>some text</a>"), 25_000)), "large requests"},
	} {
		entered, leave, left := make(chan bool), make(chan bool), make(chan error, 100)
		c := newCrowded(t, tc.maxRequests, func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
			if req.Action == "wait" {
				entered <- true
				select {
				case <-leave:
				case <-ctx.Done():
					return nil, ctx.Err()
				}
			}
			return req.Reply("", nil), nil
		})
		waiting := 0
		for shed := error(nil); shed == nil; {
			go func() { left <- c.post(greedy, "wait", tc.body) }()
			select {
			case <-entered:
				waiting++
			case shed = <-left:
			}
		}
		if shed := post(t, c.Server, tc.body); waiting < 2 || waiting > 4 || shed.ResponseRecorder.Header().Get("Retry-After") != "1" {
			t.Errorf("%s: %d were let in, and then %v", name, waiting, shed.err())
		} else {
			wantFault(t, shed.err(), fault.Unavailable, tc.refusal)
		}
		if err := c.post(greedy, "", envelopeOfSize(200)); name != "requests" && err != nil {
			t.Errorf("large requests shut out a small one: %v", err)
		}
		if err := c.post(another, "", tc.body); err != nil {
			t.Fatalf("%s, from another address: %v", name, err)
		}
		wantFault(t, <-left, fault.Unavailable, "had to make room")
		close(leave)
		for range waiting - 1 {
			if err := <-left; err != nil {
				wantFault(t, err, fault.Unavailable, "had to make room")
			}
		}
		testkit.Until(t, "all to be given back", func() bool { return c.Load.Requests.Usage().Held+c.Load.Received.Usage().Held == 0 })
		testkit.Must(t, c.post(greedy, "", tc.body))
	}
}

func TestAStalledSenderHoldsOnlyWhatItSent(t *testing.T) {
	c := newCrowded(t, 0, echo)
	arrived := make(chan bool, 100)
	c.Throttle = func(context.Context, string) error { arrived <- true; return nil }
	for contentType, start := range map[string]string{"text/xml": "", "multipart/related; boundary=b": "--b\r\n\r\n"} {
		var unfinished bytes.Buffer
		w := gzip.NewWriter(&unfinished)
		_, _ = io.WriteString(w, start+strings.Repeat(" ", large*3/4))
		testkit.Must(t, w.Flush())
		for range 8 {
			c.stall(greedy, "Content-Encoding: gzip\r\nContent-Type: "+contentType+"\r\n", unfinished.Bytes(), 1000)
			<-arrived
		}
	}
	for range 3 {
		testkit.Must(t, c.post(greedy, "", envelopeOfSize(large/2)))
	}
	testkit.Until(t, "no bytes to be held", func() bool { return c.Load.Received.Usage().Held == 0 })
	if usage := c.Load.Received.Usage(); usage.Refused+usage.Evicted != 0 {
		t.Errorf("the pool was full: %+v", usage)
	}
}

func TestStalledSendersGiveWayEvenAtTheSameAddress(t *testing.T) {
	c := newCrowded(t, 0, echo)
	answers := make(chan []byte, 4)
	for range cap(answers) {
		before := c.Load.Received.Usage().Held
		conn := c.stall(greedy, "", envelopeOfSize(large)[:large*3/4], large/8)
		go func() { answer, _ := io.ReadAll(conn); answers <- answer }()
		testkit.Until(t, "the bytes to be held", func() bool { return c.Load.Received.Usage().Held > before+large*3/4 })
	}
	testkit.Eventually(t, "a large request", func() error { return c.post(greedy, "", envelopeOfSize(large)) })
	if answer := <-answers; !bytes.Contains(answer, []byte("had to make room")) {
		t.Errorf("the stalled sender got %q", answer)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestSlowReadersGiveWay(t *testing.T) {
	// The reply is more than sockets hold.
	for name, reply := range map[string]soap.Response{"a reply": {Envelope: make([]byte, 32*large)}, "an attachment": {Attachment: endless{}}} {
		sent := make(chan bool, 2)
		reply.Sent = func() { sent <- true }
		c := newCrowded(t, map[string]int{"a reply": 100, "an attachment": 2}[name], func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
			if req.RemoteAddr == greedy {
				return &reply, nil
			}
			return echo(ctx, req)
		})
		for range 2 {
			_, err := c.stall(greedy, "", envelopeOfSize(200), 0).Read(make([]byte, 1))
			testkit.Must(t, err)
		}
		if err := c.post(another, "", envelopeOfSize(large/2)); err != nil {
			t.Fatalf("beside slow readers of %s: %v", name, err)
		}
		testkit.Until(t, "a reader of "+name+" to be cut off", func() bool { return len(sent) == 1 })
	}
}

func TestOneCallersSlowRepliesGiveWay(t *testing.T) {
	url, client := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "text/xml")
		if _, _ = w.Write(envelopeOfSize(large)); r.URL.Path == "/unfinished" {
			<-r.Context().Done()
		}
	}))
	client.Stall, client.Limits = time.Hour, limits.Limits{Envelope: large}
	client.Reading = soap.NewReading("the test", 2, client.Limits)
	call := func(from, path string) error {
		ctx, tenant := fair.Arrive(t.Context(), from)
		defer tenant.Leave()
		_, err := client.Post(ctx, url+path, soap.V11, "", envelopeOfSize(200), nil)
		return err
	}
	ended := make(chan error, 2)
	for range cap(ended) {
		go func() { ended <- call(greedy, "/unfinished") }()
	}
	testkit.Until(t, "the pool to fill", func() bool { return client.Reading.Usage().Held > large*7/4 })
	wantFault(t, call(greedy, "/"), fault.Unavailable, "too many large replies")
	testkit.Must(t, call(another, "/"))
	wantFault(t, <-ended, fault.Unavailable, "had to make room")
}
