package soap_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
)

var versions = []soap.Version{soap.V11, soap.V12}

// echo answers with the payload that it was sent.
func echo(_ context.Context, req *soap.Request) (*soap.Response, error) {
	return req.Reply("urn:echoed", req.Envelope.Payload().Canonical()), nil
}

func serve(t *testing.T, handler http.Handler) (string, *soap.Client) {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL, &soap.Client{HTTP: server.Client()}
}

type answer struct {
	*httptest.ResponseRecorder
	*soap.Envelope
}

// post sends raw bytes, with header names and values in turn.
func post(t *testing.T, server *soap.Server, body []byte, headers ...string) answer {
	t.Helper()
	req := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", bytes.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	recorder := httptest.NewRecorder()
	server.ServeHTTP(recorder, req)
	envelope, err := soap.Parse(recorder.Body.Bytes(), limits.Limits{})
	if err != nil {
		t.Fatalf("the answer is not SOAP: %v\n%s", err, recorder.Body)
	}
	return answer{recorder, envelope}
}

func (a answer) err() error {
	if f := a.Fault(); f != nil {
		return f
	}
	return nil
}

func wantFault(t *testing.T, err error, code fault.Code, words string) {
	t.Helper()
	if !fault.Is(err, code) || !strings.Contains(fault.From(err).Message, words) {
		t.Errorf("got %v, want %s with %q", err, code, words)
	}
}

func TestAnswersInKind(t *testing.T) {
	for _, v := range versions {
		url, client := serve(t, &soap.Server{Handle: func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
			if req.Action != "urn:echo" {
				t.Errorf("SOAP %s: action %q", v, req.Action)
			}
			return echo(ctx, req)
		}})
		id := soap.NewMessageID()
		reply, err := client.Post(t.Context(), url, v, "urn:echo", v.Envelope(soap.Addressing{MessageID: id}.Bytes(), []byte("<a>é</a>")), nil)
		if err != nil {
			t.Fatal(err)
		}
		addressing, _ := reply.Envelope.Addressing()
		if reply.Envelope.Version != v || reply.Envelope.Payload().Text() != "é" || addressing != (soap.Addressing{Action: "urn:echoed", RelatesTo: id}) {
			t.Errorf("SOAP %s: got %s", v, reply.Envelope.Root.Canonical())
		}
	}
}

func TestUnsoundEnvelopes(t *testing.T) {
	const wsa = ` xmlns="http://www.w3.org/2005/08/addressing"`
	message := func(v soap.Version, header string) string { return string(v.Envelope([]byte(header), []byte("<a/>"))) }
	server := &soap.Server{Handle: echo, Understands: []string{"urn:known"}, Limits: limits.Limits{XMLDepth: 5}}
	for name, tc := range map[string]struct {
		body   string
		status int
		holds  string
	}{
		"empty":               {"", 500, "is empty"},
		"no envelope":         {"<Explain/>", 500, "wrap it in a SOAP Envelope"},
		"other version":       {`<Envelope xmlns="urn:other"/>`, 500, "soap:VersionMismatch"},
		"two bodies":          {strings.Replace(message(soap.V11, ""), "<soap:Body>", "<soap:Body/><soap:Body>", 1), 500, "one Body"},
		"too deep":            {message(soap.V11, "<a><a><a><a/></a></a></a>"), 500, `limit="xml_depth"`},
		"mandatory header":    {message(soap.V11, `<h xmlns="urn:a&amp;b" soap:mustUnderstand="1"/>`), 500, "soap:MustUnderstand"},
		"mandatory in 1.2":    {message(soap.V12, `<h xmlns="urn:x" soap:mustUnderstand="true"/>`), 500, `qname="h:h"`},
		"understood header":   {message(soap.V12, `<h xmlns="urn:known" soap:mustUnderstand="true"/>`), 200, "<a>"},
		"optional header":     {message(soap.V11, `<h xmlns="urn:x" soap:mustUnderstand="0"/>`), 200, "<a>"},
		"another's header":    {message(soap.V11, `<h xmlns="urn:x" soap:mustUnderstand="1" soap:actor="urn:gateway"/>`), 200, "<a>"},
		"repeated addressing": {message(soap.V12, "<To"+wsa+">a</To><To"+wsa+">b</To>"), 400, "more than one wsa:To"},
		"reply elsewhere":     {message(soap.V12, "<ReplyTo"+wsa+"><Address>http://a.example/</Address></ReplyTo>"), 400, "anonymous"},
		"anonymous reply":     {message(soap.V12, "<ReplyTo"+wsa+"><Address>"+soap.WSA.URI+"/anonymous</Address></ReplyTo>"), 200, "<a>"},
	} {
		got := post(t, server, []byte(tc.body)).ResponseRecorder
		if got.Code != tc.status || !strings.Contains(got.Body.String(), tc.holds) {
			t.Errorf("%s: got %d %s, want %d with %q", name, got.Code, got.Body, tc.status, tc.holds)
		}
	}
	if got := post(t, server, []byte("{}"), "Content-Type", "application/json"); got.Code != http.StatusUnsupportedMediaType {
		t.Errorf("JSON: got %d", got.Code)
	}
}

func TestCharsets(t *testing.T) {
	plain := string(soap.V11.Envelope(nil, []byte("<a>é</a>")))
	latin := strings.Replace(plain, "é", "\xe9", 1)
	declared := func(encoding, text string) string { return `<?xml version="1.0" encoding="` + encoding + `"?>` + text }
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(declared("UTF-16", plain))
		return text
	}
	for _, tc := range []struct{ contentType, body string }{
		{"text/xml", "\xef\xbb\xbf" + plain},
		{"text/xml; charset=iso-8859-1", "\xef\xbb\xbf" + plain},
		{"text/xml; charset=ISO-8859-1", latin},
		{`text/xml; charset="windows-1252"`, declared("UTF-8", latin)},
		{"text/xml", declared("ISO-8859-1", latin)},
		{"text/xml; charset=utf-8", declared("ISO-8859-1", latin)},
		{"text/xml; charset=utf-8", declared("utf-16", plain)},
		{"text/xml; charset=utf-16", utf16(unicode.LittleEndian, unicode.UseBOM)},
		{"text/xml; charset=utf-16", utf16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"text/xml; charset=UTF-16LE", utf16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"application/soap+xml;charset=latin1;action=urn:a:b", latin},
	} {
		if got := post(t, &soap.Server{Handle: echo}, []byte(tc.body), "Content-Type", tc.contentType); got.Payload().Text() != "é" {
			t.Errorf("%s, %q: %v", tc.contentType, tc.body, got.err())
		}
	}
	wantFault(t, post(t, &soap.Server{Handle: echo}, []byte(plain), "Content-Type", "text/xml; charset=koi8-r").err(), fault.BadRequest, "koi8-r")
}

func envelopeOfSize(n int) []byte {
	return soap.V11.Envelope(nil, []byte("<a>"+strings.Repeat("x", n-len(soap.V11.Envelope(nil, []byte("<a></a>"))))+"</a>"))
}

func compress(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func TestEnvelopeLimit(t *testing.T) {
	const limit = 100 << 10
	server := &soap.Server{Handle: echo, Limits: limits.Limits{Envelope: limit}}
	for coding, encode := range map[string]func([]byte) []byte{"": bytes.Clone, "gzip": compress} {
		if err := post(t, server, encode(envelopeOfSize(limit)), "Content-Encoding", coding).err(); err != nil {
			t.Errorf("%q at the limit: %v", coding, err)
		}
		wantFault(t, post(t, server, encode(envelopeOfSize(limit+1)), "Content-Encoding", coding).err(), fault.LimitExceeded, "limit envelope")
	}
	nothing := bytes.Repeat(compress(nil), 20_000)
	wantFault(t, post(t, server, nothing, "Content-Encoding", "gzip").err(), fault.LimitExceeded, "limit envelope")
}

func TestSlowSenderIsCutOff(t *testing.T) {
	url, _ := serve(t, &soap.Server{Handle: echo, Stall: 100 * time.Millisecond})
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(url, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, _ = io.WriteString(conn, "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\n")
	go func() { // never silent for as long as the stall, yet it would take hours
		for err := error(nil); err == nil; time.Sleep(20 * time.Millisecond) {
			_, err = io.WriteString(conn, " ")
		}
	}()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !bytes.Contains(body, []byte("too slowly")) {
		t.Errorf("got %s", body)
	}
}

func TestSlowHandlerIsNotCutOff(t *testing.T) {
	url, client := serve(t, &soap.Server{Stall: 500 * time.Millisecond, Handle: func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
		time.Sleep(700 * time.Millisecond)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return echo(ctx, req)
	}})
	if _, err := client.Post(t.Context(), url, soap.V11, "", envelopeOfSize(200), nil); err != nil {
		t.Error(err)
	}
}

func TestThrottleComesFirst(t *testing.T) {
	server := &soap.Server{Throttle: func(_ context.Context, address string) error { return fault.New(fault.Throttled, "%s", address) }}
	wantFault(t, post(t, server, []byte("not even XML")).err(), fault.Throttled, "192.0.2.1")
}

func TestPrivateCauseIsLoggedOnceAndNotSent(t *testing.T) {
	var log bytes.Buffer
	var observed string
	got := post(t, &soap.Server{
		Log:     slog.New(slog.NewTextHandler(&log, nil)),
		Observe: func(operation string, code fault.Code, _ time.Duration) { observed += fmt.Sprint(operation, code) },
		Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
			req.Operation = "Search"
			return nil, errors.New("disk on fire")
		},
	}, envelopeOfSize(200))
	if strings.Contains(got.ResponseRecorder.Body.String(), "fire") || strings.Count(log.String(), "disk on fire") != 1 || observed != "SearchInternal" {
		t.Errorf("sent %s, logged %q, observed %q", got.ResponseRecorder.Body, &log, observed)
	}
}

func TestDocuments(t *testing.T) {
	server := &soap.Server{Documents: map[string]soap.Document{
		"wsdl":      soap.XMLDocument([]byte("<definitions/>")),
		"/root.crl": {ContentType: "application/pkix-crl", Content: func() []byte { return nil }},
	}}
	for target, want := range map[string]string{
		"/ecl?WSDL": "200 <definitions/>", "/root.crl": "404 The operator", "/ecl": "405 This is a SOAP endpoint",
	} {
		recorder := httptest.NewRecorder()
		server.ServeHTTP(recorder, httptest.NewRequestWithContext(t.Context(), http.MethodGet, target, nil))
		if got := fmt.Sprint(recorder.Code, " ", recorder.Body); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q, want %q", target, got, want)
		}
	}
}

func BenchmarkServer(b *testing.B) {
	request, response := envelopeOfSize(3000), &soap.Response{Envelope: envelopeOfSize(12_000)}
	server := httptest.NewServer(&soap.Server{Handle: func(context.Context, *soap.Request) (*soap.Response, error) { return response, nil }})
	defer server.Close()
	client := &soap.Client{HTTP: server.Client()}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := client.Post(b.Context(), server.URL, soap.V11, "", request, nil); err != nil {
			b.Fatal(err)
		}
	}
}
