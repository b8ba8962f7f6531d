package soap_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
)

// FuzzServer holds that whatever arrives, the answer is well-formed SOAP and never blames the server.
func FuzzServer(f *testing.F) {
	f.Add("text/xml; charset=latin1", "", string(soap.V12.Envelope([]byte(`<h xmlns="urn:x" soap:mustUnderstand="1"/>`), []byte("<a>\xe9</a>"))))
	f.Add("text/xml", "", string(soap.V11.Envelope(soap.Addressing{MessageID: "urn:a"}.Bytes(), []byte("<soap:Fault><faultcode>a:b</faultcode></soap:Fault>"))))
	f.Add("application/soap+xml;action=urn:a", "gzip", string(compress(soap.V12.Envelope(nil, []byte("<a/>")))))
	f.Add(multipart, "", rootPart("<a/>")+"--b--")
	server := &soap.Server{Limits: limits.Limits{Envelope: 64 << 10}, Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
		_ = req.Envelope.Fault()
		return req.Reply("urn:a", nil), nil
	}}
	f.Fuzz(func(t *testing.T, contentType, coding, body string) {
		if err := post(t, server, []byte(body), "Content-Type", contentType, "Content-Encoding", coding).err(); fault.Is(err, fault.Internal) {
			t.Error(err)
		}
	})
}

// FuzzMTOM holds that a handler gets no more than the limits allow, and the same however the bytes arrive.
func FuzzMTOM(f *testing.F) {
	token, key, zip := "<t>"+include("a%40b")+"</t>", mimePart("a@b", "key"), mimePart("content@ecl.invalid", "zip")
	f.Add(rootPart(token+content) + key + zip + "--b--")
	f.Add("preamble\r\n" + zip + key + rootPart(token+token+content) + "--b--\r\n")
	f.Add(rootPart(token) + key + "--b\nContent-Type: a/b; charset=utf-16\nContent-Transfer-Encoding: base64\n\nem\nlw\n--b--")
	f.Add(rootPart(content) + "--b\r\nContent-ID: <content@ecl.invalid>\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\nz=69=\r\np\r\n--b--")
	lim := limits.Limits{Envelope: 2 << 10, Package: 64}
	receive := func(t *testing.T, body io.Reader) (seen string) {
		t.Helper()
		req := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", body)
		req.Header.Set("Content-Type", multipart)
		server := &soap.Server{Limits: lim, Handle: func(_ context.Context, req *soap.Request) (_ *soap.Response, err error) {
			var attachment []byte
			if req.Attachment != nil {
				if attachment, err = io.ReadAll(req.Attachment); err != nil {
					return nil, err
				}
			}
			text := 0
			for e := range req.Envelope.Root.Walk() {
				text += len(e.Text())
			}
			// A byte of a code page may become three of UTF-8.
			if text > 3*int(lim.Envelope) || len(attachment) > int(lim.Package) {
				t.Errorf("got %d bytes of text and %d of attachment", text, len(attachment))
			}
			seen = fmt.Sprintf("%s with %q", req.Envelope.Root.Canonical(), attachment)
			return req.Reply("", nil), nil
		}}
		recorder := httptest.NewRecorder()
		if server.ServeHTTP(recorder, req); strings.Contains(recorder.Body.String(), `code="Internal"`) {
			t.Errorf("the server takes the blame: %s", recorder.Body)
		}
		return seen
	}
	f.Fuzz(func(t *testing.T, body string) {
		if whole, dripped := receive(t, strings.NewReader(body)), receive(t, iotest.OneByteReader(strings.NewReader(body))); whole != dripped {
			t.Errorf("at once it is %q, and byte by byte %q", whole, dripped)
		}
	})
}
