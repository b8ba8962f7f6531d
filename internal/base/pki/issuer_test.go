package pki_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
)

func pool(certs ...*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

func TestCertificatesSayWhatTheyAre(t *testing.T) {
	f := pkitest.New(t)
	cnc, pnc := f.North.CNC("faculty").Certificate, f.North.PNC("library", "https://Library.example/é").Certificate
	internal := f.Internal("provider/library").Certificate
	for role, cert := range map[pki.Role]*x509.Certificate{
		pki.CNC: cnc, pki.PNC: pnc, pki.LAAC: f.North.LAAC().Certificate, pki.Internal: internal,
		pki.Root: f.Root.Certificate, pki.MemberCA: f.North.CA.Certificate, pki.InternalCA: f.InternalCA.Certificate,
		pki.MetadataSigner: f.MetadataSigner().Certificate,
	} {
		if got := pki.RoleOf(cert); got != role {
			t.Errorf("the %s has the role %s", role, got)
		}
	}
	if holder := pki.HolderOf(cnc); holder.Handle == "" || holder.Role != "faculty" || holder.Network != pkitest.Network {
		t.Errorf("holder = %+v", holder)
	}
	if id, _ := pki.ProviderOf(pnc); id != "urn:ecl:provider:north.example:library" {
		t.Errorf("provider = %s", id)
	}
	if !pki.NamesEndpoint(pnc, "https://library.example/%C3%A9") || pki.NamesEndpoint(pnc, "https://library.example/e") {
		t.Errorf("the PNC names %v", pnc.URIs)
	}
	if got := pki.ServiceIdentity(internal); got != "provider/library" || pki.ServiceIdentity(pnc) != "" {
		t.Errorf("identity = %s", got)
	}
	if got := pki.Hosts(internal); !slices.Equal(got, []string{"localhost", "127.0.0.1", "::1"}) {
		t.Errorf("hosts = %v", got)
	}
	cnc.Policies = append(cnc.Policies, pnc.Policies...)
	if got := pki.RoleOf(cnc); got != pki.NoRole {
		t.Errorf("a certificate with two roles has the role %s", got)
	}
}

func TestIssuersKeepToTheirOwnRoles(t *testing.T) {
	f := pkitest.New(t)
	key, day := pkitest.RSAKey(t, 0).Public(), pki.ValidFor(f.Now, 24*time.Hour)
	_, err := f.North.CA.MemberCA(key, "west.example", day)
	wantError(t, err, "only the federation root may")
	_, err = f.North.CA.MetadataSigner(key, day)
	wantError(t, err, "only the federation root may")
	_, err = f.Root.LAAC(key, day)
	wantError(t, err, "only the member CA may")
	_, err = f.InternalCA.PNC(key, "library", "https://library.example/", day)
	wantError(t, err, "only the member CA may")
	_, err = f.North.CA.Internal(key, "ca", nil, day)
	wantError(t, err, "only the internal CA may")
}

func TestIssuersRefuseUnsoundRequests(t *testing.T) {
	f := pkitest.New(t)
	ca, key, day := f.North.CA, pkitest.RSAKey(t, 0).Public(), pki.ValidFor(f.Now, 24*time.Hour)
	weak, _ := rsa.GenerateKey(rand.Reader, 1024)
	edwards, _, _ := ed25519.GenerateKey(nil)
	refused := func(_ *x509.Certificate, err error) error { return err }

	wantError(t, refused(ca.LAAC(weak.Public(), day)), "1024 bits")
	wantError(t, refused(ca.LAAC(edwards, day)), "neither RSA nor ECDSA")
	wantError(t, refused(ca.CNC(key, pki.Holder{Handle: strings.Repeat("h", 65)}, day)), "65 characters")
	wantError(t, refused(ca.PNC(pkitest.ECKey(t).Public(), "library", "https://library.example/", day)), "needs an RSA key")
	wantError(t, refused(ca.PNC(key, "south.example:library", "https://library.example/", day)), "cannot name a provider")
	wantError(t, refused(ca.PNC(key, "library", "urn:ecl:provider:south.example:library", day)), "not an endpoint")
	wantError(t, refused(f.Root.MemberCA(key, "North Example", day)), "cannot name a member")
	wantError(t, refused(ca.LAAC(key, pki.ValidFor(ca.Certificate.NotAfter.Add(time.Hour), time.Hour))), "roll it over")
}

func TestNothingOutlivesItsIssuer(t *testing.T) {
	ca := pkitest.New(t).North.CA
	end := ca.Certificate.NotAfter
	cert, err := ca.LAAC(pkitest.RSAKey(t, 0).Public(), pki.ValidFor(end.Add(-time.Hour), 24*time.Hour))
	if err != nil || !cert.NotAfter.Equal(end) {
		t.Fatalf("got %v, want a certificate that ends at %s", err, end)
	}
}

func TestCNCIsATLSClientCertificateAndPNCIsNot(t *testing.T) {
	f := pkitest.New(t)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: pool(f.North.CA.Certificate)}
	server.StartTLS()
	defer server.Close()
	call := func(id pki.Identity) error {
		transport := server.Client().Transport.(*http.Transport).Clone()
		defer transport.CloseIdleConnections()
		transport.TLSClientConfig.Certificates = []tls.Certificate{id.TLS()}
		response, err := (&http.Client{Transport: transport}).Get(server.URL)
		if err != nil {
			return err
		}
		return response.Body.Close()
	}
	if err := call(f.North.CNC("student")); err != nil {
		t.Error(err)
	}
	if call(f.North.PNC("library", "https://library.example/")) == nil {
		t.Error("a PNC passed as a TLS client")
	}
}

func TestCSRMustBeSignedByItsKey(t *testing.T) {
	key := pkitest.ECKey(t)
	csr, err := pki.NewCSR(key)
	if err != nil {
		t.Fatal(err)
	}
	for _, form := range [][]byte{csr, pki.EncodeCSR(csr)} {
		if got, err := pki.ParseCSR(form); err != nil || !pki.SameKey(got, key.Public()) {
			t.Errorf("got %v, want the key", err)
		}
	}
	csr[len(csr)-1] ^= 1
	_, err = pki.ParseCSR(csr)
	wantError(t, err, "not signed by its own key")
}

func TestParseProviderID(t *testing.T) {
	member, name, err := pki.ParseProviderID(pki.ProviderID("north.example", "library"))
	if member != "north.example" || name != "library" || err != nil {
		t.Errorf("got %q, %q, %v", member, name, err)
	}
	for _, id := range []string{"", "north.example:library", "urn:ecl:provider:north.example", "urn:ecl:provider:north.example:a:b", "urn:ecl:provider:North:a"} {
		_, _, err := pki.ParseProviderID(id)
		wantError(t, err, "not a provider's ID")
	}
}
