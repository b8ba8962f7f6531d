// Package trusttest makes trust files and stores for the federations of package pkitest.
package trusttest

import (
	"crypto/x509"
	"path/filepath"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
)

// Federation lists both members of f. Each has its ID for its scope, and no CRL.
func Federation(f *pkitest.Federation) *trust.Federation {
	return &trust.Federation{
		Name:    pkitest.Network,
		Serial:  1,
		Anchors: []*x509.Certificate{f.Root.Certificate},
		Members: []*trust.Member{trust.NewMember(f.North.CA.Certificate), trust.NewMember(f.South.CA.Certificate)},
	}
}

// Config writes a trust file for f and returns the section that names it.
func Config(t testing.TB, f *pkitest.Federation) trust.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trust.yaml")
	if err := Federation(f).Save(path); err != nil {
		t.Fatal(err)
	}
	return trust.Config{File: config.Path(path)}
}

// Store returns a store that trusts both members of f.
func Store(t testing.TB, f *pkitest.Federation) *trust.Store {
	t.Helper()
	store, err := trust.Open(Config(t, f), trust.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return store
}
