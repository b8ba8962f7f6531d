package soap_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
)

func TestFaultsCrossWhole(t *testing.T) {
	for _, v := range versions {
		for _, sent := range []*fault.Error{
			{Code: fault.Denied, Message: `needs <b> & "é"`, MissingAttributes: []string{"mail", "ou"}},
			{Code: fault.NeedsCredentials, Message: "sign up", SignupURL: "https://a.example/?a=1&b=2"},
			{Code: fault.Throttled, Message: "wait", RetryAfter: 3 * time.Second},
			{Code: fault.BadQuery, Message: "index", Diagnostic: 16},
			{Code: fault.Replay, Message: "seen"},
			{Code: fault.BadContext, Message: "ended"},
			fault.Exceeded("query", "long"),
		} {
			url, client := serve(t, &soap.Server{Handle: func(context.Context, *soap.Request) (*soap.Response, error) { return nil, sent }})
			_, err := client.Post(t.Context(), url, v, "", v.Envelope(nil, nil), nil)
			if diff := cmp.Diff(sent, fault.From(err), cmpopts.IgnoreUnexported(fault.Error{})); diff != "" {
				t.Errorf("SOAP %s: %s", v, diff)
			}
		}
	}
}

func TestForeignFaults(t *testing.T) {
	read := func(v soap.Version, content string) *fault.Error {
		envelope, err := soap.Parse(v.Envelope(nil, []byte("<soap:Fault>"+content+"</soap:Fault>")), limits.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		return envelope.Fault()
	}
	wantFault(t, read(soap.V11, "<faultcode> ns1:FailedCheck </faultcode><faultstring>bad\n  signature</faultstring>"), fault.FailedCheck, "bad signature")
	wantFault(t, read(soap.V11, "<faultcode>soap:Client.Schema</faultcode>"), fault.BadRequest, "no reason")
	wantFault(t, read(soap.V12, `<soap:Code><soap:Value>soap:Sender</soap:Value><soap:Subcode><soap:Value>w:MessageExpired</soap:Value></soap:Subcode></soap:Code>
		<soap:Reason><soap:Text>late</soap:Text></soap:Reason>`), fault.MessageExpired, "late")

	f := read(soap.V11, "<faultstring>a\u202e\u009bb"+strings.Repeat("x", 5000)+`</faultstring><detail>
		<Fault xmlns="urn:ecl:protocol:1" code="Invented" signupUrl="javascript:alert(1)" retryAfter="999999999">`+
		strings.Repeat("<MissingAttribute>a</MissingAttribute>", 1000)+"</Fault></detail>")
	if f.Code != fault.Internal || !strings.HasPrefix(f.Message, "a bx") || len(f.Message) > 700 ||
		f.SignupURL != "" || f.RetryAfter != time.Hour || len(f.MissingAttributes) != 32 {
		t.Errorf("an unruly fault was not bounded: %#v", f)
	}
}

func TestBadReplies(t *testing.T) {
	endless := func(chunk string, pause time.Duration) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/xml")
			for err := error(nil); err == nil; time.Sleep(pause) {
				_, _ = io.WriteString(w, chunk)
				err = http.NewResponseController(w).Flush()
			}
		}
	}
	fixed := func(status int, body []byte, headers ...string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/xml")
			for i := 0; i < len(headers); i += 2 {
				w.Header().Set(headers[i], headers[i+1])
			}
			w.WriteHeader(status)
			_, _ = w.Write(body)
		}
	}
	for name, tc := range map[string]struct {
		handler http.HandlerFunc
		code    fault.Code
		words   string
	}{
		"never ends":     {endless(strings.Repeat(" ", 8192), 0), fault.LimitExceeded, "limit envelope"},
		"drips":          {endless(" ", 10*time.Millisecond), fault.Timeout, "too slowly"},
		"large unpacked": {fixed(200, compress(envelopeOfSize(1<<20)), "Content-Encoding", "gzip"), fault.LimitExceeded, "limit envelope"},
		"not XML":        {fixed(200, []byte("hello")), fault.Unavailable, "reply cannot be read"},
		"cut short":      {fixed(200, []byte("<a"), "Content-Length", "99"), fault.Unavailable, "connection"},
		"a page":         {fixed(404, []byte("<html>"), "Content-Type", "text/html"), fault.Unavailable, "HTTP 404"},
		"a proxy":        {fixed(429, nil), fault.Throttled, "HTTP 429"},
	} {
		t.Run(name, func(t *testing.T) {
			url, client := serve(t, tc.handler)
			client.Limits.Envelope = 100 << 10
			if name == "drips" {
				client.Stall = 100 * time.Millisecond
			}
			_, err := client.Post(t.Context(), url, soap.V11, "", envelopeOfSize(200), nil)
			wantFault(t, err, tc.code, tc.words)
		})
	}
}

func TestNoAnswer(t *testing.T) {
	server := httptest.NewServer(&soap.Server{Handle: func(ctx context.Context, _ *soap.Request) (*soap.Response, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	}})
	defer server.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := (&soap.Client{HTTP: server.Client()}).Post(ctx, server.URL, soap.V11, "", envelopeOfSize(200), nil)
	wantFault(t, err, fault.Timeout, "in time")
}

func TestTraceStaysInside(t *testing.T) {
	url, client := serve(t, &soap.Server{Tracer: noop.Tracer{}, Handle: func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
		return req.Reply("", fmt.Appendf(nil, "<a>%s</a>", trace.SpanContextFromContext(ctx).TraceID())), nil
	}})
	id := trace.TraceID{1}
	ctx := trace.ContextWithSpanContext(t.Context(), trace.NewSpanContext(trace.SpanContextConfig{TraceID: id, SpanID: trace.SpanID{1}}))
	for name, inside := range map[string]func(string) bool{"unset": nil, "outside": func(string) bool { return false }, "inside": func(string) bool { return true }} {
		client.Inside = inside
		reply, err := client.Post(ctx, url, soap.V11, "", envelopeOfSize(200), nil)
		if err != nil {
			t.Fatal(err)
		}
		if crossed := reply.Envelope.Payload().Text() == id.String(); crossed != (name == "inside") {
			t.Errorf("%s: the trace crossed: %t", name, crossed)
		}
	}
}
