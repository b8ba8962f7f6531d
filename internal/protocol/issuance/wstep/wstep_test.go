package wstep

import (
	"bytes"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
)

func read(data []byte) (*Request, Credentials, error) {
	envelope, err := soap.Parse(data, limits.Default())
	if err != nil {
		return nil, Credentials{}, err
	}
	request, err := ReadRequest(envelope.Payload())
	if err != nil {
		return nil, Credentials{}, err
	}
	credentials, err := ReadCredentials(envelope)
	return request, credentials, err
}

func TestRequestsReadAsTheyWereWritten(t *testing.T) {
	for request, credentials := range map[*Request]Credentials{
		{Type: Issue, CSR: []byte{1}, NamedCSR: []byte{2}}: {User: "zoë", Password: " <&>\r\n "},
		{Type: Renew, CSR: []byte{1}, Unlinkable: true}:    {Kerberos: []byte{3}},
		{Type: Cancel, Target: []byte{4}}:                  {SAMLResponse: []byte("<Response/>")},
	} {
		gotRequest, gotCredentials, err := read(soap.V12.Envelope(credentials.Header(), request.Bytes()))
		if diff := cmp.Diff(request, gotRequest) + cmp.Diff(credentials, gotCredentials); err != nil || diff != "" {
			t.Errorf("%v\n%s", err, diff)
		}
	}
}

func login() []byte {
	return soap.V11.Envelope(Credentials{User: "alice", Password: "secret"}.Header(), (&Request{Type: Issue, CSR: []byte{1}}).Bytes())
}

func TestWhatIsNotOfferedIsRefused(t *testing.T) {
	for _, c := range []struct {
		from, to string
		want     fault.Code
	}{
		{"#PasswordText", "#PasswordDigest", fault.Unsupported},
		{"200512/Issue", "200512/Validate", fault.Unsupported},
		{"#X509v3", "#SAMLV2.0", fault.Unsupported},
		{"#PKCS10", "#PKCS7", fault.BadRequest},
		{"AQ==", "not base64!", fault.BadRequest},
		{"</wsse:Security>", "<wsse:UsernameToken/></wsse:Security>", fault.FailedAuthentication},
	} {
		if _, _, err := read(bytes.Replace(login(), []byte(c.from), []byte(c.to), 1)); !fault.Is(err, c.want) {
			t.Errorf("%s: got %v, want %s", c.to, err, c.want)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(login())
	f.Fuzz(func(t *testing.T, data []byte) {
		request, _, err := read(data)
		if err != nil {
			if fault.Is(err, fault.Internal) {
				t.Errorf("no public cause: %v", err)
			}
			return
		}
		if _, err := soap.Parse(soap.V11.Envelope(nil, request.Response(nil)), limits.Default()); err != nil {
			t.Errorf("the answer is not XML: %v", err)
		}
	})
}
