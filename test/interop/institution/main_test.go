//go:build interop

// Package institution_test sets the ca and the laa against Shibboleth, SimpleSAMLphp, MIT Kerberos,
// OpenLDAP, xmllint and xmlsec1.
package institution_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/testkit"
)

var must = testkit.Must

func write(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.xml")
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

func selfSigned(t *testing.T, key int) pki.Identity {
	t.Helper()
	identity, err := pki.SelfSigned("peer", pkitest.RSAKey(t, key), pki.ValidFor(time.Now(), time.Hour))
	must(t, err)
	return identity
}
