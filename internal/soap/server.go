package soap

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// Request is a message that a server has received.
type Request struct {
	Envelope *Envelope
	// Action is the SOAPAction header or the action parameter. Nothing protects it.
	Action     string
	Path       string
	RemoteAddr string
	TLS        *tls.ConnectionState
	// Attachment is nil if there is none. It can be read until the handler returns, and fails
	// with a fault if it passes the package limit, stalls or is cut short.
	Attachment io.Reader

	// Operation is set by the handler, once it knows, and names the request in metrics, spans and
	// logs. It must come from a fixed set of names.
	Operation string
}

// Reply returns an unprotected answer in the request's version, related to the request if that
// had a message ID.
func (r *Request) Reply(action string, payload []byte) *Response {
	return &Response{Envelope: r.Envelope.Version.Envelope(r.Envelope.answerHeader(action), payload)}
}

// Response is a server's answer.
type Response struct {
	Envelope []byte
	// Attachment, if set, is streamed by MTOM, and then closed if it is an io.Closer.
	Attachment io.Reader
	// Sent, if set, is called once the server has no more use for Envelope.
	Sent func()
}

func (r *Response) close() {
	if closer, ok := r.Attachment.(io.Closer); ok {
		_ = closer.Close() // it was only read
	}
	if r.Sent != nil {
		r.Sent()
	}
}

// Server is a SOAP endpoint. Only Handle is required. It must not be copied after first use.
type Server struct {
	// Handle answers a request. Its error goes out as a fault, and a private cause is logged here.
	Handle func(context.Context, *Request) (*Response, error)
	// Understands lists the namespaces of the headers that Handle processes, besides WS-Addressing.
	Understands []string
	// Documents are served by GET. A key is a query, such as "wsdl", or a path, such as "/root.crl".
	Documents map[string]Document

	Limits limits.Limits
	// Load is the room that requests share. By default the server has its own.
	Load *Load
	// Stall is how long a client may take over each 32KiB. Default 15s.
	Stall time.Duration
	// Throttle may refuse a request before any of it is read.
	Throttle func(ctx context.Context, remoteAddr string) error

	Log *slog.Logger
	// Observe is told of every POST. The code is empty for a success.
	Observe func(operation string, code fault.Code, took time.Duration)
	// Tracer, if set, records a span for every POST.
	Tracer trace.Tracer

	once sync.Once
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.once.Do(func() {
		if s.Load == nil {
			s.Load = NewLoad("the service", 0, s.Limits)
		}
	})
	if fair.TenantOf(r.Context()) == nil {
		ctx, tenant := fair.Arrive(r.Context(), r.RemoteAddr)
		defer tenant.Leave()
		r = r.WithContext(ctx)
	}
	client := newPacedClient(w, r, s.Stall)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.Method != http.MethodPost {
		client.abandon()
		s.serveDocument(w, r, client)
		return
	}

	start, ctx := time.Now(), r.Context()
	if s.Tracer != nil {
		ctx = propagation.TraceContext{}.Extract(ctx, propagation.HeaderCarrier(r.Header))
		ctx, _ = s.Tracer.Start(ctx, "soap", trace.WithSpanKind(trace.SpanKindServer))
	}
	share := s.Load.open(ctx)
	defer share.release()
	content := parseContentType(r.Header.Get("Content-Type"))
	req := &Request{
		Action: strings.Trim(cmp.Or(content.params["action"], r.Header.Get("Soapaction")), `"`),
		Path:   r.URL.Path, RemoteAddr: r.RemoteAddr, TLS: r.TLS, Operation: "unknown",
	}

	var response *Response
	err := s.receive(ctx, req, r, client, content, share)
	if err == nil {
		response, err = s.Handle(ctx, req)
	}
	if err == nil {
		if err = share.reply.Grow(len(response.Envelope)); err != nil {
			response.close()
		}
	}
	client.abandon()
	version := content.version()
	if req.Envelope != nil {
		version = req.Envelope.Version
	}
	if err = client.tenant.Explain(err); err != nil {
		s.report(ctx, req, err, start)
		writeFault(w, client, version, req.Envelope, content, err)
		return
	}
	err = writeResponse(w, client, version, response)
	s.report(ctx, req, client.tenant.Explain(err), start)
	if err != nil {
		panic(http.ErrAbortHandler) // the only way to tell the client that a 200 was not whole
	}
}

// receive fills in the request's envelope and attachment.
func (s *Server) receive(ctx context.Context, req *Request, r *http.Request, body io.Reader, content contentType, share share) (err error) {
	if s.Throttle != nil {
		if err := s.Throttle(ctx, r.RemoteAddr); err != nil {
			return err
		}
	}
	if !content.isSOAP() {
		return fault.New(fault.BadRequest, "the Content-Type is %.60q; send %s for SOAP 1.1 or %s for SOAP 1.2", content.media, mediaType11, mediaType12)
	}
	message := reader{limits: s.Limits.OrDefault(), reserve: share.received.Grow}
	length := r.ContentLength
	if coding := r.Header.Get("Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		if body, err = decompress(body, coding, content, message.limits, share.received); err != nil {
			return err
		}
		length = -1
	}
	if req.Envelope, req.Attachment, err = message.read(body, length, content); err != nil {
		return err
	}
	if err := share.place.Grow(1); err != nil {
		return err
	}
	if err := req.Envelope.checkUnderstood(s.Understands); err != nil {
		return err
	}
	_, err = req.Envelope.Addressing()
	return err
}

func writeFault(w http.ResponseWriter, out io.Writer, v Version, request *Envelope, content contentType, err error) {
	envelope, status := faultEnvelope(v, request, err)
	f := fault.From(err)
	if f.RetryAfter > 0 {
		w.Header().Set("Retry-After", wholeSeconds(f.RetryAfter))
	}
	if !content.isSOAP() && f.Code == fault.BadRequest {
		status = http.StatusUnsupportedMediaType
	}
	writeEnvelope(w, out, v, status, envelope)
}

func writeEnvelope(w http.ResponseWriter, out io.Writer, v Version, status int, envelope []byte) {
	w.Header().Set("Content-Type", v.pick(mediaType11+"; charset=utf-8", mediaType12+"; charset=utf-8"))
	w.Header().Set("Content-Length", strconv.Itoa(len(envelope)))
	w.WriteHeader(status)
	_, _ = out.Write(envelope) // the client has gone, and the length tells it what is missing
}

func writeResponse(w http.ResponseWriter, out io.Writer, v Version, response *Response) error {
	defer response.close()
	if response.Attachment == nil {
		writeEnvelope(w, out, v, http.StatusOK, response.Envelope)
		return nil
	}
	header, body := writeMTOM(v, "", response.Envelope, response.Attachment)
	w.Header().Set("Content-Type", header)
	if _, err := io.Copy(out, body); err != nil {
		return fault.Wrap(err, fault.Unavailable, "the attachment was cut short")
	}
	return nil
}

// report records how a request ended. A fault's public message may quote a query, so only its
// code and its private cause are logged.
func (s *Server) report(ctx context.Context, req *Request, err error, start time.Time) {
	var code fault.Code
	if err != nil {
		f := fault.From(err)
		code = f.Code
		if s.Log != nil {
			s.Log.Log(ctx, severity(f, ctx.Err() != nil), "request failed", "operation", req.Operation, "code", code, "cause", cause(f))
		}
	}
	if s.Observe != nil {
		s.Observe(req.Operation, code, time.Since(start))
	}
	if s.Tracer != nil {
		span := trace.SpanFromContext(ctx)
		span.SetName("soap " + req.Operation)
		if err != nil {
			span.SetStatus(codes.Error, string(code))
		}
		span.End()
	}
}

func cause(f *fault.Error) error {
	if f.Code == fault.Internal {
		return f // its message may be all that there is
	}
	return f.Unwrap()
}

// severity keeps what any stranger can cause, as by hanging up, out of the default log.
func severity(f *fault.Error, hungUp bool) slog.Level {
	switch {
	case f.Code == fault.Internal:
		return slog.LevelError
	case f.Unwrap() != nil && f.Retryable() && !hungUp:
		return slog.LevelWarn
	}
	return slog.LevelDebug
}
