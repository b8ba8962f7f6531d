package pki_test

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
)

func TestPEMAsPeopleSaveIt(t *testing.T) {
	laac := pkitest.New(t).North.LAAC()
	key := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(laac.Key.(*rsa.PrivateKey))})
	clean := string(pki.EncodeCertificates(laac.Certificate)) + string(key)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean":           clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"text before":     "Bag Attributes\n  friendlyName: caf\xe9\n" + clean,
		"byte-order mark": "\uFEFF" + clean,
		"UTF-16":          utf16,
		"indented":        "  " + strings.ReplaceAll(clean, "\n", " \n\n    "),
		"no last newline": strings.TrimSpace(clean),
		"joined marks":    strings.ReplaceAll(clean, "-----BEGIN", "\uFEFF-----BEGIN"),
		"joined lines":    strings.ReplaceAll(clean, "\n-----BEGIN", "-----BEGIN"),
	} {
		certs, err := pki.ParseCertificates([]byte(text))
		if err != nil || len(certs) != 1 || !certs[0].Equal(laac.Certificate) {
			t.Errorf("%s: certificates: %v", name, err)
		}
		keys, err := pki.ParseKeys([]byte(text))
		if err != nil || len(keys) != 1 || !pki.SameKey(keys[0].Public(), laac.Key.Public()) {
			t.Errorf("%s: keys: %v", name, err)
		}
	}
	if _, err := pki.ParseCertificates(laac.Certificate.Raw); err != nil {
		t.Errorf("DER: %v", err)
	}

	_, err := pki.ParseCertificates([]byte(clean + clean[:200]))
	wantError(t, err, "cut short")
	_, err = pki.ParseCertificates(key)
	wantError(t, err, "no certificate found")
	_, err = pki.ParseKeys(pki.EncodeCertificates(laac.Certificate))
	wantError(t, err, "no private key found")
	_, err = pki.ParseKeys(pem.EncodeToMemory(&pem.Block{Type: "ENCRYPTED PRIVATE KEY"}))
	wantError(t, err, "passphrase")
}

func TestKeyFilesArePrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "a.key")
	if err := pki.WriteKeys(path, pkitest.ECKey(t)); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestKeyringFollowsItsFiles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := pkitest.New(t)
		old, next := f.Internal("ca"), f.Internal("ca")
		certificatePath, keyPath := pkitest.WriteIdentity(t, old)
		ring, err := pki.OpenKeyring(certificatePath, keyPath)
		if err != nil {
			t.Fatal(err)
		}

		if err := pki.WriteCertificates(certificatePath, next.Certificate, old.Certificate, f.InternalCA.Certificate); err != nil {
			t.Fatal(err)
		}
		wantError(t, ring.Reload(), "does not hold the key")
		if !ring.Current().Certificate.Equal(old.Certificate) {
			t.Error("a certificate came into use before its key")
		}

		if err := pki.WriteKeys(keyPath, old.Key, next.Key); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
		if all := ring.All(); len(all) != 2 || !all[0].Certificate.Equal(next.Certificate) || !pki.SameKey(all[0].Key.Public(), next.Key.Public()) {
			t.Errorf("the keyring has %d identities, or the wrong one first", len(all))
		}
		if chain := ring.TLS().Certificate; len(chain) != 2 {
			t.Errorf("the TLS chain has %d certificates, want the leaf and its CA", len(chain))
		}
	})
}

func FuzzPEM(f *testing.F) {
	f.Add(pki.EncodeCertificates(pkitest.New(f).Root.Certificate))
	f.Fuzz(func(t *testing.T, data []byte) {
		// A URI could make a build with PKCS#11 load any library.
		if keys, err := pki.ParseKeys(bytes.ReplaceAll(data, []byte(":"), nil)); err == nil && len(keys) == 0 {
			t.Error("no key and no error")
		}
		certs, err := pki.ParseCertificates(data)
		if err != nil {
			return
		}
		again, err := pki.ParseCertificates(pki.EncodeCertificates(certs...))
		if err != nil || len(again) != len(certs) {
			t.Errorf("%d certificates were read back as %d: %v", len(certs), len(again), err)
		}
	})
}
