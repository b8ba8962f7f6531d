package soap

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"syscall"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// Client calls SOAP endpoints. Only HTTP is required.
type Client struct {
	// HTTP normally comes from package outbound.
	HTTP   *http.Client
	Limits limits.Limits
	// Stall is how long an endpoint may take over each 32KiB of a transfer. Default 15s.
	Stall time.Duration
	// Inside reports whether a URL belongs to our own deployment. Only such an endpoint is sent
	// the trace context, which would let others link a user's requests.
	Inside func(url string) bool
	// Reading, if set, holds the bytes of replies while they are read. See [NewReading].
	Reading *fair.Pool
}

// Reply is an endpoint's answer.
type Reply struct {
	Envelope *Envelope
	// Attachment is nil if there is none. Otherwise it must be closed, and can be read only while
	// the call's context lasts.
	Attachment io.ReadCloser
	TLS        *tls.ConnectionState
}

// Post sends an envelope, by MTOM if attachment is not nil. A SOAP fault, and any failure to
// get an answer, is returned as a fault. If reading the attachment fails, its error is returned.
func (c *Client) Post(ctx context.Context, url string, v Version, action string, envelope []byte, attachment io.Reader) (*Reply, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	call := &call{ctx: ctx, cancel: cancel, pace: newPace(c.Stall)}
	req, err := call.request(url, v, action, envelope, attachment)
	if err != nil {
		cancel(nil)
		return nil, fault.Wrap(err, fault.BadRequest, "%.200q is not the URL of an endpoint", url)
	}
	if c.Inside != nil && c.Inside(url) {
		propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(req.Header))
	}
	var peer atomic.Value
	if c.Reading != nil {
		req = req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
			GotConn: func(got httptrace.GotConnInfo) { peer.Store(got.Conn.RemoteAddr().String()) },
		}))
	}
	if call.response, err = c.HTTP.Do(req); err != nil { //nolint:bodyclose // call.Close does
		err = call.failure(err)
		cancel(nil)
		return nil, err
	}
	endpoint, _ := peer.Load().(string)
	reply, err := call.sharedReply(c.Limits.OrDefault(), c.Reading, endpoint)
	if err != nil || reply.Attachment == nil {
		_ = call.Close()
	}
	if call.resent.Load() && fault.Is(err, fault.Replay) {
		return nil, fault.New(fault.Unavailable, "the connection failed after the request had arrived, so it may have been carried out; try again")
	}
	return reply, err
}

// call is one exchange. It is also the reply's attachment.
type call struct {
	io.Reader
	ctx      context.Context
	cancel   context.CancelCauseFunc
	pace     pace
	response *http.Response
	resent   atomic.Bool // net/http sent the message a second time
}

func (c *call) Close() error {
	defer c.cancel(nil)
	return c.response.Body.Close()
}

// watchdog returns a stopped timer that ends the call.
func (c *call) watchdog(what string) *time.Timer {
	timer := time.AfterFunc(time.Hour, func() { c.cancel(c.pace.tooSlow(what)) })
	timer.Stop()
	return timer
}

func (c *call) request(url string, v Version, action string, envelope []byte, attachment io.Reader) (*http.Request, error) {
	header, body := v.mediaType()+"; charset=utf-8"+actionParameter(v, action), io.Reader(bytes.NewReader(envelope))
	if attachment != nil {
		header, body = writeMTOM(v, action, envelope, attachment)
		body = &upload{body, c.pace.stall, c.watchdog("upload"), func(err error) { c.cancel(attachmentError{err}) }}
	}
	req, err := http.NewRequestWithContext(c.ctx, http.MethodPost, url, body)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", header)
	req.Header.Set("User-Agent", "ecl")
	if v == V11 {
		req.Header["SOAPAction"] = []string{`"` + action + `"`}
	}
	// This sends nothing. It lets net/http try again when a kept connection proves to be closed,
	// as in a rolling restart. A message that did arrive is then refused as a replay, or is harmless.
	req.Header["Idempotency-Key"] = nil
	if rewind := req.GetBody; rewind != nil {
		req.GetBody = func() (io.ReadCloser, error) {
			c.resent.Store(true)
			return rewind()
		}
	}
	return req, nil
}

// sharedReply makes the endpoint the tenant, and the caller its user. A provider that sends much, and
// slowly, then loses its own replies, and costs nobody another provider's.
func (c *call) sharedReply(lim limits.Limits, pool *fair.Pool, endpoint string) (*Reply, error) {
	if pool == nil {
		return c.reply(lim, nil)
	}
	ctx, tenant := fair.Arrive(c.ctx, endpoint)
	defer tenant.Leave()
	tenant.Identify(fair.TenantOf(c.ctx).Party())
	tenant.OnEviction(func() { c.cancel(context.Cause(ctx)) })
	held, reading := pool.Open(ctx), true
	defer func() { held.Release(); reading = false }()
	return c.reply(lim, func(n int) error {
		if !reading {
			return nil // what is made of the reply afterwards waits for nobody
		}
		return held.Grow(n)
	})
}

func (c *call) reply(lim limits.Limits, reserve func(int) error) (*Reply, error) {
	response := c.response
	content := parseContentType(response.Header.Get("Content-Type"))
	if !content.isSOAP() {
		return nil, statusFault(response)
	}
	body := &replyBody{c.pace, response.Body, c.watchdog("reply"), c.failure}
	message := reader{limits: lim, budget: lim.ReplyBudget(), reserve: reserve}
	envelope, attachment, err := message.read(body, response.ContentLength, content)
	if err != nil {
		return nil, unreadable(response, fault.From(err))
	}
	if f := envelope.Fault(); f != nil {
		return nil, f
	}
	if response.StatusCode != http.StatusOK {
		return nil, statusFault(response)
	}
	reply := &Reply{Envelope: envelope, TLS: response.TLS}
	if attachment != nil {
		c.Reader, reply.Attachment = attachment, c
	}
	return reply, nil
}

// unreadable makes it plain that the reply is at fault, and not the caller's request.
func unreadable(response *http.Response, f *fault.Error) error {
	switch {
	case response.StatusCode != http.StatusOK && !f.Retryable():
		return statusFault(response)
	case f.Code == fault.BadRequest:
		return fault.Wrap(f.Unwrap(), fault.Unavailable, "the endpoint's reply cannot be read: %s", printable(f.Message, maxFaultMessage))
	case f.Code == fault.LimitExceeded:
		f.Message = "the endpoint's reply was refused: " + f.Message
	}
	return f
}

// statusFault describes an answer that is not SOAP, such as a proxy's error page.
func statusFault(response *http.Response) error {
	status := response.StatusCode
	f := fault.New(fault.Unavailable, "the endpoint answered HTTP %d %s, not with a SOAP message", status, http.StatusText(status))
	f.RetryAfter = retryAfter(response.Header.Get("Retry-After"))
	switch {
	case status == http.StatusTooManyRequests:
		f.Code = fault.Throttled
	case status == http.StatusGatewayTimeout:
		f.Code = fault.Timeout
	case status == http.StatusRequestEntityTooLarge:
		f.Code = fault.LimitExceeded
	case status < http.StatusInternalServerError:
		f.Message += "; check its address"
	}
	return f
}

// attachmentError is the caller's own failure to supply its attachment.
type attachmentError struct{ error }

// failure says why the exchange broke off, in words that reveal nothing of our network.
func (c *call) failure(err error) error {
	if cause := context.Cause(c.ctx); cause != nil {
		if own, ok := errors.AsType[attachmentError](cause); ok {
			return own.error
		}
		return fault.From(cause)
	}
	if f, ok := errors.AsType[*fault.Error](err); ok {
		return f
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fault.Wrap(err, fault.Unavailable, "the endpoint's TLS certificate has expired, is for another host, or is from an unknown CA (see outbound.ca_file)")
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return fault.Wrap(err, fault.Unavailable, "the endpoint's host name cannot be resolved")
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fault.Wrap(err, fault.Timeout, "the endpoint did not answer in time")
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return fault.Wrap(err, fault.Unavailable, "the endpoint refused the connection; it may be down")
	}
	return fault.Wrap(err, fault.Unavailable, "the connection to the endpoint failed")
}
