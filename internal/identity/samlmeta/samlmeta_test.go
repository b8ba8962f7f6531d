package samlmeta_test

import (
	"bytes"
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/samlmeta"
)

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

func sign(t testing.TB, d *samlmeta.Document, signer pki.Identity) []byte {
	t.Helper()
	data, err := samlmeta.Sign(d, signer)
	ok(t, err)
	return data
}

func TestSignedDocumentIsReadBack(t *testing.T) {
	f := pkitest.New(t)
	signer, old, next := f.MetadataSigner(), f.North.LAAC().Certificate, f.North.LAAC().Certificate
	now := f.Now.Truncate(time.Second)
	end := now.Add(time.Hour)
	authority := samlmeta.AttributeAuthority("https://laa.north.example/", old, next)
	authority.Encryption, authority.Scopes = []*x509.Certificate{next}, samlmeta.Scopes{{Value: `.+\.north\.example`, Regexp: true}}
	want := &samlmeta.Document{Name: "Example", Created: now, Publication: "7", ValidUntil: end, Entities: []*samlmeta.Entity{
		{ID: "urn:north", Name: "Nord & <Sud>", ValidUntil: end, AA: authority},
		{ID: "urn:south", ValidUntil: now, Scopes: samlmeta.Scopes{{Value: "south.example"}}, Member: &samlmeta.Member{
			ID: "south.example", CRL: "https://ca.south.example/?crl", CAs: []*x509.Certificate{f.South.CA.Certificate},
		}},
	}}
	data, signers := sign(t, want, signer), pkitest.WriteCertificates(t, old, signer.Certificate)
	got, err := samlmeta.Read(data, signers, false, limits.Limits{})
	ok(t, err)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}

	smuggled := bytes.Replace(data, []byte("</ds:Signature>"), []byte(`<ds:Object><md:EntityDescriptor entityID="urn:west"/></ds:Object></ds:Signature>`), 1)
	if got, err := samlmeta.Read(smuggled, signers, false, limits.Limits{}); err == nil && len(got.Entities) != 2 {
		t.Error("an entity inside the signature was read")
	}
	_, err = samlmeta.Read(bytes.Replace(data, []byte(">south.example<"), []byte(">north.example<"), 1), signers, false, limits.Limits{})
	wantError(t, err, "signature is not accepted")
	_, err = samlmeta.Read(data, pkitest.WriteCertificates(t, old), false, limits.Limits{})
	wantError(t, err, "signature is not accepted")
}

const nested = `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:s="urn:mace:shibboleth:metadata:1.0" validUntil="2040-01-01T00:00:00Z">
  <EntitiesDescriptor validUntil="2030-01-01T00:00:00">
    <EntityDescriptor entityID=" urn:inner " validUntil="2050-01-01T00:00:00Z"/>
  </EntitiesDescriptor>
  <EntityDescriptor entityID="urn:outer">
    <Extensions><s:Scope> north.example </s:Scope></Extensions>
    <IDPSSODescriptor validUntil="2030-01-01T01:00:00.5+01:00"/>
    <AttributeAuthorityDescriptor><Extensions><s:Scope regexp="1">law|[a-z]+\.north\.example</s:Scope></Extensions></AttributeAuthorityDescriptor>
  </EntityDescriptor>
</EntitiesDescriptor>`

func TestExpiryAndScopesAreInherited(t *testing.T) {
	path := filepath.Join(t.TempDir(), "metadata.xml")
	ok(t, os.WriteFile(path, []byte(nested), 0o600))
	year := func(n int) time.Time { return time.Date(n, 6, 1, 0, 0, 0, 0, time.UTC) }
	source, err := samlmeta.Open(samlmeta.Config{File: config.Path(path)}, samlmeta.Options{Now: func() time.Time { return year(2029) }})
	ok(t, err)

	_, err = source.Entity("urn:inner", year(2029))
	ok(t, err)
	if _, err := source.Entity("urn:inner", year(2030)); !fault.Is(err, fault.NotFound) {
		t.Errorf("past its group's expiry: got %v", err)
	}
	if _, err := source.Entity("urn:outer", year(2040)); !fault.Is(err, fault.Unavailable) {
		t.Errorf("past the document's expiry: got %v", err)
	}
	outer, err := source.Entity("urn:outer", year(2030))
	ok(t, err)
	if outer.IDP != nil {
		t.Error("an expired role was returned")
	}
	for scope, want := range map[string]bool{
		"north.example": true, "law.north.example": true,
		"North.example": false, "law.north.example.org": false, "a.b.north.example": false, "": false,
	} {
		if got := outer.AA.Scopes.Allow(scope); got != want {
			t.Errorf("Allow(%q) = %t", scope, got)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, text := range map[string]string{
		"not SAML 2.0 metadata":    "<html/>",
		`validUntil: "2030-01-01"`: strings.Replace(nested, "2030-01-01T00:00:00", "2030-01-01", 1),
		"entity 2 (): it has no":   strings.Replace(nested, `entityID="urn:outer"`, "", 1),
	} {
		_, err := samlmeta.Read([]byte(text), "", false, limits.Limits{})
		wantError(t, err, want)
	}
	wantError(t, samlmeta.Config{URL: "https://federation.example/"}.Validate(), "needs signer")
}

func TestSourceNeverGoesBack(t *testing.T) {
	f := pkitest.New(t)
	signer := f.MetadataSigner()
	var published atomic.Pointer[[]byte]
	publish := func(id string, validFor time.Duration, by pki.Identity) {
		published.Store(new(sign(t, &samlmeta.Document{ValidUntil: f.Now.Add(validFor), Entities: []*samlmeta.Entity{{ID: id}}}, by)))
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(*published.Load()) }))
	defer server.Close()
	cfg := samlmeta.Config{URL: server.URL, Signer: config.Path(pkitest.WriteCertificates(t, signer.Certificate))}
	options := samlmeta.Options{HTTP: server.Client(), CacheDir: t.TempDir()}
	source, err := samlmeta.Open(cfg, options)
	ok(t, err)
	if _, err := source.Entity("urn:first", f.Now); !fault.Is(err, fault.Unavailable) {
		t.Errorf("before the first fetch: got %v", err)
	}

	publish("urn:first", 2*time.Hour, signer)
	ok(t, source.Refresh(t.Context()))
	publish("urn:second", 3*time.Hour, signer)
	ok(t, source.Refresh(t.Context()))

	restarted, err := samlmeta.Open(cfg, options)
	ok(t, err)
	publish("urn:first", 2*time.Hour, signer)
	wantError(t, restarted.Refresh(t.Context()), "older than the copy in use")
	publish("urn:first", -time.Hour, signer)
	wantError(t, restarted.Refresh(t.Context()), "expired")
	publish("urn:first", 4*time.Hour, f.North.LAAC())
	wantError(t, restarted.Refresh(t.Context()), "signature is not accepted")
	_, err = restarted.Entity("urn:second", f.Now)
	ok(t, err)
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(nested))
	f.Fuzz(func(t *testing.T, data []byte) {
		document, err := samlmeta.Read(data, "", false, limits.Limits{})
		if err != nil {
			return
		}
		for _, entity := range document.Entities {
			if end := document.ValidUntil; entity.ID == "" || (!end.IsZero() && !entity.Expired(end)) {
				t.Errorf("%+v has no ID, or outlives its document", entity)
			}
		}
	})
}
