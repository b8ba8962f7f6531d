//go:build interop

// Package wss checks our secured messages against WSS4J, xmlsec1 and the standard schemas.
package wss

import (
	"os"
	"path/filepath"
	"testing"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol/security/securitytest"
)

type options = securitytest.Options

const (
	anonymous = securitytest.Anonymous
	account   = securitytest.Account
	federated = securitytest.Federated
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func file[T string | []byte](t *testing.T, content T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// holding returns the options that give WSS4J an identity.
func holding(t *testing.T, identity pki.Identity) []string {
	certificate, key := pkitest.WriteIdentity(t, identity)
	return []string{"--key", key, "--cert", certificate}
}

// authorities returns a file of the federation's CA certificates.
func authorities(t *testing.T, s *securitytest.Site) string {
	return pkitest.WriteCertificates(t, trusttest.Federation(s.Federation).Certificates()...)
}
