//go:build interop

// Package wss checks our secured messages against WSS4J, xmlsec1 and the standard schemas.
package wss

import (
	"os"
	"path/filepath"
	"testing"

	"ecl.example/ecl/internal/exchange/exchangetest"
	"ecl.example/ecl/internal/pki"
	"ecl.example/ecl/internal/pki/pkitest"
	"ecl.example/ecl/internal/trust/trusttest"
)

type options = exchangetest.Options

const (
	anonymous = exchangetest.Anonymous
	account   = exchangetest.Account
	federated = exchangetest.Federated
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
func authorities(t *testing.T, s *exchangetest.Site) string {
	return pkitest.WriteCertificates(t, trusttest.Federation(s.Federation).Certificates()...)
}
