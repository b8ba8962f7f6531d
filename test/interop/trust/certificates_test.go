//go:build interop

// Package trust_test holds certificates, assertions and metadata against other implementations.
package trust_test

import (
	"bytes"
	"crypto/x509"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/testkit"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	ok(t, os.WriteFile(path, data, 0o600))
	return path
}

// refused runs a program that must fail, and say why.
func refused(t *testing.T, why, program string, args ...string) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), testkit.Tool(t, program), args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); err == nil || !strings.Contains(stderr.String(), why) {
		t.Errorf("%s %v: got %v, want a failure with %q:\n%.1000s%.1000s", program, args, err, why, &stdout, &stderr)
	}
}

type issued struct{ root, ca, crl, cnc, revoked, laac, pnc string }

func issue(t *testing.T, f *pkitest.Federation) issued {
	file := func(id pki.Identity) string { return pkitest.WriteCertificates(t, id.Certificate) }
	revoked := f.North.CNC("student")
	crl, err := f.North.CA.CRL([]x509.RevocationListEntry{{SerialNumber: revoked.Certificate.SerialNumber, RevocationTime: f.Now}}, pki.ValidFor(f.Now, time.Hour))
	ok(t, err)
	return issued{
		root: file(pki.Identity(f.Root)), ca: file(pki.Identity(f.North.CA)), crl: write(t, pki.EncodeCRL(crl)),
		cnc: file(f.North.CNC("étudiant")), revoked: file(revoked), laac: file(f.North.LAAC()), pnc: file(f.North.PNC("library", "https://library.example/")),
	}
}

func TestJavaValidatesEachCertificateInItsRole(t *testing.T) {
	i := issue(t, pkitest.New(t))
	got := testkit.Output(t, "java", "testdata/Validate.java", i.root, i.ca, i.crl,
		i.cnc, pki.CNC.Policy(), i.laac, pki.LAAC.Policy(), i.pnc, pki.PNC.Policy(), i.revoked, pki.CNC.Policy(), i.cnc, pki.LAAC.Policy())
	if want := "valid\nvalid\nvalid\nrevoked\nINVALID_POLICY\n"; got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}

func TestOpenSSLValidatesEachCertificateInItsRole(t *testing.T) {
	f := pkitest.New(t)
	i := issue(t, f)
	verify := func(cert string, role pki.Role, more ...string) []string {
		args := []string{"verify", "-x509_strict", "-auth_level", "2", "-CAfile", i.root, "-untrusted", i.ca, "-crl_check", "-CRLfile", i.crl, "-explicit_policy", "-policy", role.Policy()}
		return append(append(args, more...), cert)
	}
	testkit.Output(t, "openssl", verify(i.cnc, pki.CNC, "-purpose", "sslclient")...)
	testkit.Output(t, "openssl", verify(i.laac, pki.LAAC)...)
	testkit.Output(t, "openssl", verify(i.pnc, pki.PNC)...)
	refused(t, "no explicit policy", "openssl", verify(i.cnc, pki.LAAC)...)
	refused(t, "certificate purpose", "openssl", verify(i.pnc, pki.PNC, "-purpose", "sslserver")...)
	refused(t, "certificate revoked", "openssl", verify(i.revoked, pki.CNC)...)

	testkit.Output(t, "openssl", "verify", "-x509_strict", "-purpose", "sslserver", "-verify_hostname", "localhost",
		"-CAfile", pkitest.WriteCertificates(t, f.InternalCA.Certificate), pkitest.WriteCertificates(t, f.Internal("nats").Certificate))
}

func TestKeysAndRequestsFromOpenSSLAreRead(t *testing.T) {
	for _, generate := range [][]string{{"genrsa", "2048"}, {"genrsa", "-traditional", "2048"}, {"ecparam", "-genkey", "-name", "prime256v1"}} {
		path := write(t, []byte(testkit.Output(t, "openssl", generate...)))
		key, err := pki.LoadKey(path)
		ok(t, err)
		public, err := pki.ParseCSR([]byte(testkit.Output(t, "openssl", "req", "-new", "-text", "-subj", "/CN=anyone", "-key", path)))
		if err != nil || !pki.SameKey(public, key.Public()) {
			t.Errorf("%v: %v", generate, err)
		}
	}
}
