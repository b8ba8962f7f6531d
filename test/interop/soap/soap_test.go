//go:build interop

// Package soap_test checks faults with xmllint, and MTOM with Python's email package and zeep.
package soap_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/schema"
	"ecl.example/ecl/test/testkit"
)

func write(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.xml")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFaultsAreValid(t *testing.T) {
	for _, v := range []soap.Version{soap.V11, soap.V12} {
		all := write(t, fmt.Appendf(nil, `<schema xmlns="http://www.w3.org/2001/XMLSchema">
			<import namespace="http://www.w3.org/XML/1998/namespace" schemaLocation="%s"/>
			<import namespace="%s" schemaLocation="%s"/>
			<import namespace="urn:ecl:protocol:1" schemaLocation="%s"/></schema>`,
			testkit.Data(t, "schemas", "soap-wss", "xml.xsd"),
			v.Namespace().URI, testkit.Data(t, "schemas", "soap-wss", "soap-"+v.String()+".xsd"), write(t, schema.XSD())))
		addressed := v.Envelope(soap.Addressing{MessageID: soap.NewMessageID()}.Bytes(), nil)
		for _, tc := range []struct {
			request []byte
			fault   *fault.Error
		}{
			{addressed, &fault.Error{Code: fault.Denied, Message: "<no>", MissingAttributes: []string{"mail"}}},
			{addressed, &fault.Error{Code: fault.Throttled, Message: "wait", RetryAfter: time.Second}},
			{addressed, &fault.Error{Code: fault.FailedCheck, Message: "altered"}},
			{addressed, &fault.Error{Code: fault.BadContext, Message: "ended"}},
			{request: []byte(`<Envelope xmlns="urn:other"/>`)},
			{request: v.Envelope([]byte(`<h xmlns="urn:other" soap:mustUnderstand="1"/>`), nil)},
		} {
			request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", bytes.NewReader(tc.request))
			if v == soap.V12 {
				request.Header.Set("Content-Type", "application/soap+xml")
			}
			reply := httptest.NewRecorder()
			(&soap.Server{Handle: func(context.Context, *soap.Request) (*soap.Response, error) { return nil, tc.fault }}).ServeHTTP(reply, request)
			testkit.Output(t, "xmllint", "--noout", "--nonet", "--schema", all, write(t, reply.Body.Bytes()))
		}
	}
}

func TestMTOMBothWays(t *testing.T) {
	var stored atomic.Pointer[[]byte]
	endpoint := &soap.Server{Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
		if req.Attachment != nil {
			data, err := io.ReadAll(req.Attachment)
			stored.Store(&data)
			return req.Reply("", nil), err
		}
		response := req.Reply("", []byte(`<RequestResponse xmlns="urn:ecl:protocol:1"><Record id="a"/><Content>`+soap.Include+`</Content></RequestResponse>`))
		response.Attachment = bytes.NewReader(*stored.Load())
		return response, nil
	}}
	server := httptest.NewUnstartedServer(endpoint)
	url := "http://" + server.Listener.Addr().String() + "/"
	endpoint.Documents = map[string]soap.Document{"wsdl": soap.XMLDocument(schema.ProviderWSDL(url))}
	server.Start()
	defer server.Close()
	testkit.Output(t, "/usr/bin/python3", "testdata/mtom.py", url)
}
