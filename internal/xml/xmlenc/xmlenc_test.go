package xmlenc_test

import (
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"io"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmltree"
)

const secret = "<p:Secret>é</p:Secret>"

// wrap encrypts plaintext in a wrapper that declares its prefix, with the key inside the data or beside it.
func wrap(t *testing.T, plaintext string, key []byte, to crypto.Signer, inside bool) string {
	t.Helper()
	writeKey := func(w *xmltree.Writer) {
		if _, err := (xmlenc.Key{Recipient: to.Public()}).Write(w, key); err != nil {
			t.Fatal(err)
		}
	}
	var w xmltree.Writer
	w.Open(xmltree.Namespace{Prefix: "p", URI: "urn:p"}, "Wrapper")
	data := xmlenc.Data{ID: "d", Type: xmlenc.Element}
	if inside {
		data.KeyInfo = writeKey
	}
	if err := data.Write(&w, key, []byte(plaintext)); err != nil {
		t.Fatal(err)
	}
	if !inside {
		writeKey(&w)
	}
	return string(w.Bytes())
}

func parse(t *testing.T, xml string) *xmltree.Element {
	t.Helper()
	root, err := xmltree.Parse([]byte(xml), 100)
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func open(t *testing.T, xml string, key crypto.Signer, legacy bool) error {
	t.Helper()
	e, err := xmlenc.Policy{Legacy: legacy, MaxDepth: 100}.DecryptWrapped(parse(t, xml), key)
	if err == nil && (!e.Is("urn:p", "Secret") || e.Text() != "é") {
		t.Errorf("decrypted %s", e.Canonical())
	}
	return err
}

// withCipherValue changes the ciphertext of the wrapper's child.
func withCipherValue(t *testing.T, xml, child string, change func([]byte) []byte) string {
	t.Helper()
	value, err := xmlenc.CipherValue(parse(t, xml).Child(xmlenc.URI, child))
	if err != nil {
		t.Fatal(err)
	}
	old := base64.StdEncoding.EncodeToString(value)
	return strings.Replace(xml, old, base64.StdEncoding.EncodeToString(change(value)), 1)
}

// inCBC has arbitrary padding that ends in last, as Java writes it.
func inCBC(t *testing.T, to crypto.Signer, last byte) string {
	t.Helper()
	key := xmlenc.NewKey()
	xml := strings.Replace(wrap(t, secret, key, to, false), "http://www.w3.org/2009/xmlenc11#aes256-gcm", xmlenc.URI+"aes256-cbc", 1)
	return withCipherValue(t, xml, "EncryptedData", func([]byte) []byte {
		value := make([]byte, 48)
		rand.Read(value)
		copy(value[16:], secret)
		value[47] = last
		block, _ := aes.NewCipher(key)
		cipher.NewCBCEncrypter(block, value[:16]).CryptBlocks(value[16:], value[16:])
		return value
	})
}

// module hides a key's type, as a hardware module does.
type module struct{ crypto.Signer }

func (m module) Decrypt(random io.Reader, ciphertext []byte, options crypto.DecrypterOpts) ([]byte, error) {
	return m.Signer.(crypto.Decrypter).Decrypt(random, ciphertext, options)
}

func TestKeyInsideOrBesideTheData(t *testing.T) {
	key := module{pkitest.RSAKey(t, 0)}
	for _, size := range []int{16, 32} {
		for _, inside := range []bool{true, false} {
			if err := open(t, wrap(t, secret, xmlenc.NewKey()[:size], key, inside), key, false); err != nil {
				t.Errorf("%d bytes, inside %v: %v", size, inside, err)
			}
		}
	}
}

func TestEveryFailureToDecryptLooksTheSame(t *testing.T) {
	key := pkitest.RSAKey(t, 0)
	good := wrap(t, secret, xmlenc.NewKey(), key, false)
	flip := func(value []byte) []byte { value[len(value)/2] ^= 1; return value }
	want := fault.From(xmlenc.Failure(nil))
	for name, xml := range map[string]string{
		"another's key":  wrap(t, secret, xmlenc.NewKey(), pkitest.RSAKey(t, 1), false),
		"altered key":    withCipherValue(t, good, "EncryptedKey", flip),
		"altered data":   withCipherValue(t, good, "EncryptedData", flip),
		"short data":     withCipherValue(t, good, "EncryptedData", func(value []byte) []byte { return value[:5] }),
		"wrong key size": strings.Replace(good, "aes256", "aes128", 1),
		"not XML":        wrap(t, "<password", xmlenc.NewKey(), key, false),
		"CBC padding":    inCBC(t, key, 0),
		"CBC plaintext":  inCBC(t, key, 16),
	} {
		err := open(t, xml, key, true)
		if err == nil || fault.From(err).Code != want.Code || fault.From(err).Message != want.Message || strings.Contains(err.Error(), "password") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWeakAlgorithms(t *testing.T) {
	key := pkitest.RSAKey(t, 0)
	cbc := inCBC(t, key, byte(32-len(secret)))
	if err := open(t, cbc, key, true); err != nil {
		t.Errorf("CBC with legacy: %v", err)
	}
	if err := open(t, cbc, key, false); !fault.Is(err, fault.UnsupportedAlgorithm) {
		t.Errorf("CBC without legacy: %v", err)
	}
	if err := open(t, strings.Replace(cbc, "rsa-oaep-mgf1p", "rsa-1_5", 1), key, true); !fault.Is(err, fault.UnsupportedAlgorithm) {
		t.Errorf("RSA 1.5 with legacy: %v", err)
	}
}
