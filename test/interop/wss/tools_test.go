//go:build interop

package wss

import (
	"crypto/rsa"
	"crypto/sha1"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	"ecl.example/ecl/schema"
	"ecl.example/ecl/test/testkit"
)

func parse(t *testing.T, xml string) *xmltree.Element {
	t.Helper()
	root, err := xmltree.Parse([]byte(xml), 100)
	must(t, err)
	return root
}

// requestKey returns a message's EncryptedKeySHA1, and in hexadecimal the key that it names.
func requestKey(t *testing.T, xml string, recipient pki.Identity) (name, secret string) {
	t.Helper()
	envelope, err := soap.Parse([]byte(xml), limits.Limits{})
	must(t, err)
	wrapped, err := xmlenc.CipherValue(envelope.Header.Child(wss.URI, "Security").Child(xmlenc.URI, "EncryptedKey"))
	must(t, err)
	key, err := rsa.DecryptOAEP(sha1.New(), nil, recipient.Key.(*rsa.PrivateKey), wrapped, nil)
	must(t, err)
	sum := sha1.Sum(wrapped)
	return base64.StdEncoding.EncodeToString(sum[:]), hex.EncodeToString(key)
}

func exchanged(t *testing.T, s *securitytest.Site, call security.Call) securitytest.Exchange {
	t.Helper()
	_, err := s.Client.Call(t.Context(), call)
	must(t, err)
	return s.Last()
}

// xmlsecVerifies checks the signature that is a child of the element with that name.
func xmlsecVerifies(t *testing.T, xml, parent string, signer pki.Identity) bool {
	t.Helper()
	args := []string{
		"--verify", "--enabled-reference-uris", "same-doc", "--enabled-key-data", "key-name",
		"--pubkey-cert-pem", pkitest.WriteCertificates(t, signer.Certificate),
		"--node-xpath", "//*[local-name()='" + parent + "']/*[local-name()='Signature']",
		"--id-attr:ID", "Assertion", "--id-attr:AssertionID", "Assertion",
	}
	for name := range strings.FieldsSeq("Body Timestamp To Action MessageID RelatesTo UsernameToken BinarySecurityToken RequestSecurityToken IssuedTokens SignatureConfirmation") {
		args = append(args, "--id-attr:Id", name)
	}
	output, err := exec.CommandContext(t.Context(), testkit.Tool(t, "xmlsec1"), append(args, file(t, xml))...).CombinedOutput()
	t.Logf("xmlsec1: %s", output)
	return err == nil
}

func TestXmlsecVerifiesOurMessagesAndAssertions(t *testing.T) {
	for _, o := range []options{{Profile: federated, Signed: true, Conversation: true}, {Profile: account, Signed: true}} {
		s := securitytest.Start(t, o)
		for _, s.Client.Version = range []soap.Version{soap.V11, soap.V12} {
			call := s.Search()
			if call.Conversation = new(security.Conversation); o.Profile == federated && s.Client.Version == soap.V12 {
				claims := s.Claims(call.Credentials.Identity)
				claims.Version = saml.V11
				call.Credentials.Assertion = s.Assert(claims, s.LAAC)
			}
			wire := exchanged(t, s, call)
			for xml, signer := range map[string]pki.Identity{wire.Request: call.Credentials.Identity, wire.Reply: s.PNC} {
				if !xmlsecVerifies(t, xml, "Security", signer) || xmlsecVerifies(t, strings.Replace(xml, "tectonics", "armour", 1), "Security", signer) {
					t.Errorf("xmlsec1 cannot tell this from a forgery: %s", xml)
				}
			}
			if o.Profile == federated && !xmlsecVerifies(t, wire.Request, "Assertion", s.LAAC) {
				t.Errorf("xmlsec1 refuses the assertion in %s", wire.Request)
			}
		}
	}
}

func TestXmlsecDecryptsOurBody(t *testing.T) {
	s := securitytest.Start(t, both(options{Profile: federated}))
	request := exchanged(t, s, s.Search()).Request
	_, secret := requestKey(t, request, s.PNC)
	key, err := hex.DecodeString(secret)
	must(t, err)
	plain := testkit.Output(t, "xmlsec1", "--decrypt", "--aeskey", file(t, key), "--node-xpath", "//*[local-name()='Body']/*", file(t, request))
	if !strings.Contains(plain, "<Query>plate tectonics</Query>") {
		t.Errorf("xmlsec1 gave %s", plain)
	}
}

// allSchemas returns one schema that imports the standards' and ours. Each is imported before any
// that needs it, so xmllint looks for none elsewhere.
func allSchemas(t *testing.T) string {
	standard := func(name string) string { return testkit.Data(t, "schemas", name+".xsd") }
	all := `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:example:all">`
	for _, imported := range [][2]string{
		{xmltree.XML.URI, standard("soap-wss/xml")},
		{xmlsig.URI, standard("soap-wss/xmldsig-core-schema")},
		{xmlenc.URI, standard("soap-wss/xenc-schema")},
		{wss.UtilityURI, standard("soap-wss/oasis-200401-wss-wssecurity-utility-1.0")},
		{wss.URI, standard("soap-wss/oasis-200401-wss-wssecurity-secext-1.0")},
		{wss.ConversationURI, standard("soap-wss/ws-secureconversation-1.3")},
		{soap.WSA.URI, standard("ws-addressing/ws-addr200508")},
		{"http://schemas.xmlsoap.org/ws/2004/09/policy", standard("ws-policy/ws-policy-200409")},
		{wss.TrustURI, standard("ws-trust/ws-trust-1.3")},
		{soap.V11.Namespace().URI, standard("soap-wss/soap-1.1")},
		{soap.V12.Namespace().URI, standard("soap-wss/soap-1.2")},
		{"http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd", standard("soap-wss/oasis-wss-wssecurity-secext-1.1")},
		{saml.URI20, "/usr/share/xml/opensaml/saml-schema-assertion-2.0.xsd"},
		{protocol.Namespace, file(t, schema.XSD())},
	} {
		all += fmt.Sprintf(`<import namespace=%q schemaLocation=%q/>`, imported[0], imported[1])
	}
	return file(t, all+"</schema>")
}

func TestOurMessagesAreValid(t *testing.T) {
	schemas := allSchemas(t)
	valid := func(xml string) (bool, []byte) {
		output, err := exec.CommandContext(t.Context(), testkit.Tool(t, "xmllint"), "--nonet", "--noout", "--schema", schemas, file(t, xml)).CombinedOutput()
		return err == nil, output
	}
	var all []securitytest.Exchange
	for _, o := range []options{
		{Profile: anonymous}, {Profile: account, Signed: true}, {Profile: account, Encrypted: true},
		{Profile: federated, Signed: true, Conversation: true}, both(options{Profile: federated, Conversation: true}),
	} {
		s := securitytest.Start(t, o)
		for _, s.Client.Version = range []soap.Version{soap.V11, soap.V12} {
			call := s.Search()
			if call.Conversation = new(security.Conversation); !o.Signed {
				call.Credentials.Identity = pki.Identity{}
			}
			all = append(all, exchanged(t, s, call), exchanged(t, s, call))
			must(t, s.Client.End(t.Context(), s.Provider, call.Conversation))
			all = append(all, s.Last())
		}
	}
	for _, wire := range all {
		for _, xml := range []string{wire.Request, wire.Reply} {
			if ok, output := valid(xml); !ok {
				t.Fatalf("%s\n%s", xml, output)
			}
		}
	}
	// The envelope's schema is lax, so see that each of the others is in force.
	for _, name := range []string{"Query", "ds:DigestValue", "xenc:CipherValue", "wsc:Nonce", "wsse:Username", "saml2:Issuer", "wst:IssuedTokens"} {
		caught := false
		for _, wire := range all {
			if xml := wire.Request + wire.Reply; !caught && strings.Contains(xml, "</"+name+">") {
				if xml = wire.Request; !strings.Contains(xml, "</"+name+">") {
					xml = wire.Reply
				}
				ok, _ := valid(strings.Replace(xml, "</"+name+">", "<stray/></"+name+">", 1))
				caught = !ok
			}
		}
		if !caught {
			t.Errorf("a stray element in %s was not noticed", name)
		}
	}
}
