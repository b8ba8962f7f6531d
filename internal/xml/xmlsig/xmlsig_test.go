package xmlsig_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"regexp"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

const document = `<a:Doc xmlns:a="urn:a" xmlns:xs="urn:xs" ID="d"><a:Issuer>north</a:Issuer><a:Role type="xs:string">guest&#13;</a:Role></a:Doc>`

func parse(t *testing.T, xml string) *xmltree.Element {
	t.Helper()
	root, err := xmltree.Parse([]byte(xml), 100)
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func sign(t *testing.T, xml string, key crypto.Signer) string {
	t.Helper()
	signed, err := xmlsig.SignEnveloped([]byte(xml), xmlsig.Enveloped{Key: key, IDAttribute: "ID", Position: 1, Prefixes: []string{"xs"}})
	if err != nil {
		t.Fatal(err)
	}
	return string(signed)
}

func TestEnvelopedSignatureVerifiesOnlyWithItsKey(t *testing.T) {
	other := pkitest.RSAKey(t, 1).Public()
	large := strings.Replace(document, "north", strings.Repeat("<group/>", 5000), 1)
	for name, key := range map[string]crypto.Signer{"RSA": pkitest.RSAKey(t, 0), "ECDSA": pkitest.ECKey(t)} {
		t.Run(name, func(t *testing.T) {
			root := parse(t, sign(t, large, key))
			if !root.Elements()[1].Is(xmlsig.URI, "Signature") {
				t.Error("the signature is not the second child")
			}
			if got, err := xmlsig.VerifyEnveloped(root, xmlsig.Policy{}, other, key.Public(), other); err != nil || got != root {
				t.Errorf("with its key: %v", err)
			}
			for _, keys := range [][]crypto.PublicKey{{other}, nil} {
				if _, err := xmlsig.VerifyEnveloped(root, xmlsig.Policy{}, keys...); !fault.Is(err, fault.FailedCheck) {
					t.Errorf("with %d other keys: %v", len(keys), err)
				}
			}
		})
	}
}

func TestChangesToASignedDocument(t *testing.T) {
	key := pkitest.RSAKey(t, 0)
	signed := sign(t, document, key)
	element := func(name string) string {
		return regexp.MustCompile(`<ds:` + name + `[ >].*</ds:` + name + `>`).FindString(signed)
	}
	value := element("SignatureValue")
	for name, c := range map[string]struct {
		old, new string
		want     fault.Code
	}{
		"comment":          {"guest", "gu<!-- -->est", ""},
		"indented base64":  {value, value[:40] + "&#13;\n\t  " + value[40:], ""},
		"text":             {"guest", "staff", fault.FailedCheck},
		"listed namespace": {"urn:xs", "urn:other", fault.FailedCheck},
		"other identifier": {`ID="d"`, `ID="e"`, fault.InvalidSecurity},
		"outside URI":      {`URI="#d"`, `URI="https://north.example/#d"`, fault.InvalidSecurity},
		"two signatures":   {"</a:Doc>", element("Signature") + "</a:Doc>", fault.InvalidSecurity},
		"two SignedInfo":   {value, element("SignedInfo") + value, fault.InvalidSecurity},
		"two references":   {"</ds:SignedInfo>", element("Reference") + "</ds:SignedInfo>", fault.InvalidSecurity},
		"33 references":    {"</ds:SignedInfo>", strings.Repeat(element("Reference"), 32) + "</ds:SignedInfo>", fault.LimitExceeded},
		"XSLT":             {xmlsig.URI + "enveloped-signature", "http://www.w3.org/TR/1999/REC-xslt-19991116", fault.UnsupportedAlgorithm},
		"MD5":              {"rsa-sha256", "rsa-md5", fault.UnsupportedAlgorithm},
		"SHA-1 digest":     {"http://www.w3.org/2001/04/xmlenc#sha256", xmlsig.URI + "sha1", fault.UnsupportedAlgorithm},
		"HMAC for RSA":     {"rsa-sha256", "hmac-sha256", fault.FailedCheck},
	} {
		t.Run(name, func(t *testing.T) {
			if !strings.Contains(signed, c.old) {
				t.Fatalf("the document has no %q", c.old)
			}
			_, err := xmlsig.VerifyEnveloped(parse(t, strings.Replace(signed, c.old, c.new, 1)), xmlsig.Policy{}, key.Public())
			if c.want == "" && err != nil || c.want != "" && !fault.Is(err, c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func TestASignatureCannotVouchForItsWrapper(t *testing.T) {
	key := pkitest.RSAKey(t, 0)
	signature := regexp.MustCompile(`<ds:Signature.*</ds:Signature>`).FindString(sign(t, document, key))
	forged := `<a:Doc xmlns:a="urn:a" ID="d">` + signature + `<a:Role>staff</a:Role>` + document + `</a:Doc>`
	if _, err := xmlsig.VerifyEnveloped(parse(t, forged), xmlsig.Policy{}, key.Public()); !fault.Is(err, fault.FailedCheck) {
		t.Errorf("got %v", err)
	}
	if _, err := xmlsig.ParseEnveloped(parse(t, document), xmlsig.Policy{}); !errors.Is(err, xmlsig.ErrUnsigned) {
		t.Errorf("an unsigned document gave %v", err)
	}
}

// withSHA1 signs again, by rsa-sha1.
func withSHA1(t *testing.T, signed string, key crypto.Signer) string {
	t.Helper()
	signed = strings.Replace(signed, "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256", xmlsig.URI+"rsa-sha1", 1)
	signature := parse(t, signed).Child(xmlsig.URI, "Signature")
	digest := sha1.Sum(signature.Child(xmlsig.URI, "SignedInfo").Canonical())
	value, err := key.Sign(rand.Reader, digest[:], crypto.SHA1)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Replace(signed, signature.Child(xmlsig.URI, "SignatureValue").Text(), base64.StdEncoding.EncodeToString(value), 1)
}

func TestWeakAlgorithmsNeedTheLegacySetting(t *testing.T) {
	strong := pkitest.RSAKey(t, 0)
	short, err := rsa.GenerateKey(rand.Reader, 1024)
	if err != nil {
		t.Fatal(err)
	}
	for signed, key := range map[string]crypto.Signer{withSHA1(t, sign(t, document, strong), strong): strong, sign(t, document, short): short} {
		if _, err := xmlsig.VerifyEnveloped(parse(t, signed), xmlsig.Policy{Legacy: true}, key.Public()); err != nil {
			t.Errorf("with legacy: %v", err)
		}
		if _, err := xmlsig.VerifyEnveloped(parse(t, signed), xmlsig.Policy{}, key.Public()); !fault.Is(err, fault.UnsupportedAlgorithm) {
			t.Errorf("without legacy: %v", err)
		}
	}
}

func TestCertificatesAreReadAsMetadataWrapsThem(t *testing.T) {
	laac := pkitest.New(t).North.LAAC().Certificate
	wrapped := regexp.MustCompile(`.{64}`).ReplaceAllString(base64.StdEncoding.EncodeToString(laac.Raw), "$0  \r\n\t")
	got := xmlsig.Certificates(parse(t, `<KeyInfo xmlns="`+xmlsig.URI+`"><X509Data><X509Certificate>junk</X509Certificate>`+
		`<X509Certificate>`+wrapped+`</X509Certificate></X509Data></KeyInfo>`))
	if len(got) != 1 || !got[0].Equal(laac) {
		t.Errorf("got %d certificates", len(got))
	}
}
