//go:build interop

package institution_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

const protocol20 = "urn:oasis:names:tc:SAML:2.0:protocol"

// validate checks a document, whose root must be one that the standards' schemas declare.
func validate(t *testing.T, document []byte) {
	t.Helper()
	data, debian := testkit.Data(t, "schemas")+"/", "/usr/share/xml/"
	schema := `<schema xmlns="http://www.w3.org/2001/XMLSchema">`
	for _, imported := range [][2]string{
		{"http://www.w3.org/XML/1998/namespace", debian + "xmltooling/xml.xsd"},
		{xmlsig.URI, debian + "xmltooling/xmldsig-core-schema.xsd"},
		{"http://www.w3.org/2001/04/xmlenc#", debian + "xmltooling/xenc-schema.xsd"},
		{saml.URI20, debian + "opensaml/saml-schema-assertion-2.0.xsd"},
		{protocol20, debian + "opensaml/saml-schema-protocol-2.0.xsd"},
		{saml.URI11, debian + "opensaml/cs-sstc-schema-assertion-1.1.xsd"},
		{"urn:oasis:names:tc:SAML:1.0:protocol", debian + "opensaml/cs-sstc-schema-protocol-1.1.xsd"},
		{"urn:oasis:names:tc:SAML:2.0:metadata", debian + "opensaml/saml-schema-metadata-2.0.xsd"},
		{"http://www.w3.org/2004/08/xop/include", data + "soap-wss/xop-include.xsd"},
		{wss.UtilityURI, data + "soap-wss/oasis-200401-wss-wssecurity-utility-1.0.xsd"},
		{wss.URI, data + "soap-wss/oasis-200401-wss-wssecurity-secext-1.0.xsd"},
		{soap.WSA.URI, data + "ws-addressing/ws-addr200508.xsd"},
		{"http://schemas.xmlsoap.org/ws/2004/09/policy", data + "ws-policy/ws-policy-200409.xsd"},
		{wss.TrustURI, data + "ws-trust/ws-trust-1.3.xsd"},
	} {
		_, err := os.Stat(imported[1]) // xmllint would only warn
		must(t, err)
		schema += fmt.Sprintf(`<import namespace=%q schemaLocation=%q/>`, imported[0], imported[1])
	}
	testkit.Output(t, "xmllint", "--nonet", "--noout", "--schema", write(t, []byte(schema+"</schema>")), write(t, document))
}

// tap keeps every envelope that passes, either way.
type tap struct {
	next      http.RoundTripper
	envelopes [][]byte
}

func (p *tap) RoundTrip(request *http.Request) (*http.Response, error) {
	request.Header.Del("Accept-Encoding")
	request.Body = p.keep(request.Body)
	response, err := p.next.RoundTrip(request)
	if err == nil {
		response.Body = p.keep(response.Body)
	}
	return response, err
}

func (p *tap) keep(body io.ReadCloser) io.ReadCloser {
	defer body.Close()
	data, _ := io.ReadAll(body) // a short body fails to parse
	p.envelopes = append(p.envelopes, data)
	return io.NopCloser(bytes.NewReader(data))
}

func TestMessagesAreValidAndTheirSignaturesVerify(t *testing.T) {
	north := institution.New(t)
	north.CAConfig.NamedCertificates = true
	client, wire := north.Start().SOAP(), &tap{next: http.DefaultTransport}
	client.Client.HTTP = &http.Client{Transport: wire}
	alice := institution.LoginWith(t, client, issuance.Credentials{User: "alice", Password: institution.Password, NamedKey: pkitest.ECKey(t)})
	_, err := client.Renew(t.Context(), alice, pkitest.ECKey(t), true)
	must(t, err)
	request := issuance.AssertionRequest{Provider: institution.Library, Required: []string{saml.ScopedAffiliation, "mail"}, Consented: []string{"mail"}}
	assertion, err := client.Assert(t.Context(), alice, request)
	must(t, err)
	must(t, client.Logout(t.Context(), alice))
	_, err = client.Assert(t.Context(), alice, request)
	institution.Refused(t, "after logout", err, fault.InvalidToken)

	chain := []string{"--verify", "--enabled-key-data", "x509", "--trusted-pem", pkitest.WriteCertificates(t, north.Federation.Root.Certificate),
		"--untrusted-pem", pkitest.WriteCertificates(t, north.Federation.North.CA.Certificate),
		"--id-attr:ID", saml.URI20 + ":Assertion", "--id-attr:ID", protocol20 + ":AttributeQuery"}
	var payloads []string
	for _, data := range wire.envelopes {
		envelope, err := soap.Parse(data, limits.Default())
		must(t, err)
		payloads = append(payloads, envelope.Payload().Local)
		for _, element := range append(envelope.Header.Elements(), envelope.Payload()) {
			validate(t, element.Standalone())
		}
		if envelope.Payload().Local == "AttributeQuery" {
			testkit.Output(t, "xmlsec1", append(chain, write(t, data))...)
		}
	}
	if len(payloads) != 10 {
		t.Errorf("saw only %v", payloads)
	}
	testkit.Output(t, "xmlsec1", append(chain, write(t, assertion.XML))...)
	altered := write(t, bytes.Replace(assertion.XML, []byte("member@"), []byte("staff@"), 1))
	if exec.CommandContext(t.Context(), "xmlsec1", append(chain, altered)...).Run() == nil {
		t.Error("xmlsec1 accepts an altered assertion")
	}
}

func TestResponsesToServiceProvidersAreValid(t *testing.T) {
	laac := pkitest.New(t).North.LAAC()
	for _, version := range []saml.Version{saml.V20, saml.V11} {
		assertion, err := saml.Issue(saml.Assertion{
			Version: version, Issuer: "urn:north", Subject: saml.NameID{Value: "handle"}, Audience: wiki, Issued: time.Now(), Expires: time.Now(),
		}, laac)
		must(t, err)
		response := samlp.Response{Query: &samlp.Query{Version: version, ID: "_1"}, Issuer: "urn:north", Issued: time.Now(), Assertion: assertion}
		signed, err := response.Sign(laac)
		must(t, err)
		validate(t, signed)
		response.Assertion, response.Refusal = nil, fault.New(fault.Denied, "no")
		validate(t, response.Bytes())
	}
}

// The request has the shape that MS-WSTEP clients send, and nothing of ECL's made it or reads the answer.
func TestEnrolmentWithOpenSSL(t *testing.T) {
	north, key := institution.New(t).Start(), write(t, nil)
	csr := testkit.Output(t, "openssl", "req", "-new", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-subj", "/CN=alice", "-addext", "subjectAltName=email:alice@north.example")
	lines := strings.Split(strings.TrimSpace(csr), "\n")
	request, err := os.ReadFile("testdata/wstep.xml")
	must(t, err)
	response, err := http.Post(north.CA.URL, "application/soap+xml; charset=utf-8",
		strings.NewReader(fmt.Sprintf(string(request), north.CA.URL, institution.Password, strings.Join(lines[1:len(lines)-1], "\r\n"))))
	must(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(t, err)
	der, err := base64.StdEncoding.DecodeString(testkit.Output(t, "xmllint", "--xpath", `string(//*[local-name()="RequestedSecurityToken"]/*)`, write(t, answer)))
	if err != nil || len(der) == 0 {
		t.Fatalf("no certificate in %s", answer)
	}
	cnc := write(t, []byte(testkit.Output(t, "openssl", "x509", "-inform", "der", "-in", write(t, der))))
	testkit.Output(t, "openssl", "verify", "-purpose", "sslclient", "-crl_check", "-CRLfile", write(t, north.Get(north.CA.URL+"?crl")),
		"-CAfile", pkitest.WriteCertificates(t, north.Federation.Root.Certificate, north.Federation.North.CA.Certificate), cnc)
	if bytes.Contains(der, []byte("alice")) {
		t.Error("a name from the request was copied into the CNC")
	}
	holder, err := pki.LoadIdentity(cnc, key)
	must(t, err)
	if got := institution.Released(t, north.SOAP(), holder, saml.Affiliation); len(got) != 1 {
		t.Errorf("released %v", got)
	}
}
