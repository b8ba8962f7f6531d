//go:build interop

package xml

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// open opens a message at the time that it was made.
func open(t *testing.T, receiver wss.Receiver, xml string) (*wss.Received, error) {
	t.Helper()
	envelope, err := soap.Parse([]byte(xml), limits.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	created, _ := time.Parse(time.RFC3339, find(envelope.Root, "Created").Text())
	return receiver.Open(envelope, created)
}

func TestSignedMessageVectors(t *testing.T) {
	t.Setenv("GODEBUG", "x509negativeserial=1") // one certificate breaks RFC 5280 in that way
	block, _ := pem.Decode([]byte(vector(t, "wss-wcf/examples_server_public.pem")))
	wcf, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		t.Fatal(err)
	}
	receiver := wss.Receiver{Legacy: true, Known: []*x509.Certificate{wcf}}
	for _, name := range []string{"wss-wcf/test_unit_client_files_valid_wss_resp.xml", "wss-wss4j/valid_signature_with_unused_prefixes.xml"} {
		xml := vector(t, name)
		if got, err := open(t, receiver, xml); err != nil || got.Signer == nil {
			t.Errorf("%s: %v", name, err)
		}
		end := strings.LastIndex(xml[:strings.LastIndex(xml, ":Body>")], "<")
		if _, err := open(t, receiver, xml[:end]+" "+xml[end:]); !fault.Is(err, fault.FailedCheck) {
			t.Errorf("%s, altered: %v", name, err)
		}
		if _, err := open(t, wss.Receiver{Known: receiver.Known}, xml); !fault.Is(err, fault.UnsupportedAlgorithm) {
			t.Errorf("%s, without legacy: %v", name, err)
		}
	}
}

type bodyOnly struct {
	xmlsig.Resolver
	body *xmltree.Element
}

func (r bodyOnly) ByID(id string) (*xmltree.Element, error) {
	if id != r.body.AttrNS(wss.UtilityURI, "Id") {
		return nil, fmt.Errorf("%s is not the Body", id)
	}
	return r.body, nil
}

// This message has no Timestamp, so its signature is checked alone.
func TestSignatureVectorWithPrefixLists(t *testing.T) {
	xml := vector(t, "wss-wss4j/ekasa_request.xml")
	for text, good := range map[string]bool{xml: true, strings.Replace(xml, "Taxi", "Tram", 1): false} {
		root := parse(t, text)
		signature, err := xmlsig.Parse(find(root, "Signature"), xmlsig.Policy{}, bodyOnly{body: find(root, "Body")})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := signature.Verify(signature.Certificates()[0].PublicKey); (err == nil) != good {
			t.Errorf("unaltered is %v, and the result %v", good, err)
		}
	}
}

// These come without their keys, so the most they can show is that we find the key transport.
func TestEncryptedMessageVectors(t *testing.T) {
	for name, says := range map[string]string{"encrypted_body_content": "rsa-1_5", "encrypted_body_content_signed": "no private key"} {
		if _, err := open(t, wss.Receiver{Legacy: true}, vector(t, "wss-cxf/"+name+".xml")); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
