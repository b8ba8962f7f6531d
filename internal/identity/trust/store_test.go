package trust_test

import (
	"crypto/rand"
	"crypto/x509"
	"net/url"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
)

const endpoint = "https://library.example/ecl"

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

func wantFault(t *testing.T, err error, code fault.Code, part string) {
	t.Helper()
	if !fault.Is(err, code) || !strings.Contains(fault.From(err).Message, part) {
		t.Errorf("got %v, want %s with %q", err, code, part)
	}
}

func verify(store *trust.Store, cert *x509.Certificate, now time.Time) error {
	_, err := store.Verify(cert, pki.RoleOf(cert), now)
	return err
}

// reissue has a CA sign a changed copy of cert, as pki.Issuer would refuse to.
func reissue(t *testing.T, cert *x509.Certificate, by pki.Issuer, change func(*x509.Certificate)) *x509.Certificate {
	t.Helper()
	template := *cert
	template.RawSubject = nil
	change(&template)
	der, err := x509.CreateCertificate(rand.Reader, &template, by.Certificate, cert.PublicKey, by.Key)
	ok(t, err)
	changed, err := x509.ParseCertificate(der)
	ok(t, err)
	return changed
}

func TestEachCertificateCountsOnlyInItsRole(t *testing.T) {
	f := pkitest.New(t)
	store := trusttest.Store(t, f)
	named, err := f.South.CA.Named(pkitest.ECKey(t).Public(), "alice", pki.ValidFor(f.Now, time.Hour))
	ok(t, err)
	certs := []*x509.Certificate{f.South.CNC("staff").Certificate, f.South.LAAC().Certificate, f.South.PNC("library", endpoint).Certificate, named}
	for _, cert := range certs {
		if member, err := store.Verify(cert, pki.RoleOf(cert), f.Now); err != nil || member.ID != "south.example" {
			t.Errorf("%s: got %v, %v", pki.RoleOf(cert), member, err)
		}
		for role := pki.NoRole; role <= pki.MetadataSigner; role++ {
			if role != pki.RoleOf(cert) {
				_, err := store.Verify(cert, role, f.Now)
				wantFault(t, err, fault.InvalidToken, "is needed here")
			}
		}
	}
}

func TestOnlyMembersVouchAndOnlyForThemselves(t *testing.T) {
	f, stranger := pkitest.New(t), pkitest.New(t)
	store := trusttest.Store(t, f)
	cnc, pnc := f.North.CNC("staff").Certificate, f.South.PNC("library", endpoint).Certificate
	same := func(*x509.Certificate) {}
	ok(t, verify(store, reissue(t, cnc, f.North.CA, same), f.Now))

	impostor := pki.Issuer{Certificate: new(*f.North.CA.Certificate), Key: stranger.North.CA.Key}
	impostor.Certificate.PublicKey = impostor.Key.Public()
	for want, cert := range map[string]*x509.Certificate{
		"not issued by a member":      stranger.North.CNC("staff").Certificate,
		"not issued by a member of":   f.NewMember("west.example").CNC("staff").Certificate,
		"was not issued":              reissue(t, cnc, f.Root, same),
		"does not bear the signature": reissue(t, cnc, impostor, same),
		`names the member "north`:     reissue(t, cnc, f.South.CA, same),
		`names the member "south`:     reissue(t, pnc, f.North.CA, func(c *x509.Certificate) { c.Subject.Organization = []string{"north.example"} }),
		`names the member ""`:         reissue(t, pnc, f.South.CA, func(c *x509.Certificate) { c.URIs = []*url.URL{c.URIs[0], c.URIs[0]} }),
		"is needed here":              reissue(t, cnc, f.North.CA, func(c *x509.Certificate) { c.IsCA = true }),
	} {
		wantFault(t, verify(store, cert, f.Now), fault.InvalidToken, want)
	}
}

func TestPNCMustNameTheProviderAndItsEndpoint(t *testing.T) {
	f := pkitest.New(t)
	store, pnc, id := trusttest.Store(t, f), f.North.PNC("library", endpoint).Certificate, pki.ProviderID("north.example", "library")
	_, err := store.VerifyProvider(pnc, id, endpoint, f.Now)
	ok(t, err)
	_, err = store.VerifyProvider(pnc, pki.ProviderID("south.example", "library"), endpoint, f.Now)
	wantFault(t, err, fault.InvalidToken, "not for urn:ecl:provider:south")
	_, err = store.VerifyProvider(pnc, id, "https://elsewhere.example/ecl", f.Now)
	wantFault(t, err, fault.InvalidToken, "not for https://elsewhere")
}

func TestCachedCertificateStillExpiresAndIsRevoked(t *testing.T) {
	f := pkitest.New(t)
	store, cnc, other := trusttest.Store(t, f), f.North.CNC("staff").Certificate, f.North.CNC("staff").Certificate
	ok(t, verify(store, cnc, f.Now))
	ok(t, verify(store, cnc, cnc.NotBefore.Add(-trust.ClockSkew)))
	wantFault(t, verify(store, cnc, cnc.NotBefore.Add(-2*time.Minute)), fault.InvalidToken, "not valid for another 2m0s")
	wantFault(t, verify(store, cnc, cnc.NotAfter.Add(time.Second)), fault.InvalidToken, "the CNC expired")

	end := f.North.CA.Certificate.NotAfter
	lasting := reissue(t, cnc, f.North.CA, func(c *x509.Certificate) { c.NotAfter = end.Add(time.Hour) })
	wantFault(t, verify(store, lasting, end.Add(time.Minute)), fault.InvalidToken, "the member CA expired")

	store.Revoke(cnc.AuthorityKeyId, cnc.SerialNumber, cnc.NotAfter)
	store.Revoke(f.South.CA.Certificate.SubjectKeyId, other.SerialNumber, other.NotAfter)
	wantFault(t, verify(store, cnc, f.Now), fault.InvalidToken, "revoked")
	ok(t, verify(store, other, f.Now))
}

func TestStoreFollowsTheTrustFileWithinASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := pkitest.New(t)
		cfg, list, cnc := trusttest.Config(t, f), trusttest.Federation(f), f.South.CNC("staff").Certificate
		store, err := trust.Open(cfg, trust.Options{})
		ok(t, err)
		after := func(change func()) error {
			change()
			ok(t, list.Save(string(cfg.File)))
			time.Sleep(time.Second)
			return verify(store, cnc, f.Now)
		}
		ok(t, verify(store, cnc, f.Now))
		wantFault(t, after(func() { list.Members[1].Suspended = true }), fault.InvalidToken, "suspended")
		if members := store.Members(); len(members) != 1 || store.Member("south.example") != nil {
			t.Errorf("members = %v", members)
		}
		ok(t, after(func() { list.Members[1].Suspended = false }))
		wantFault(t, after(func() { list.ValidUntil = f.Now.Add(-time.Hour) }), fault.Unavailable, "expired")
		wantFault(t, after(func() { list.ValidUntil, list.Members = time.Time{}, list.Members[:1] }), fault.InvalidToken, "not issued by a member")

		ok(t, os.WriteFile(string(cfg.File), []byte("version: ["), 0o600))
		wantError(t, store.Reload(), "not a trust file")
		ok(t, verify(store, f.North.CNC("staff").Certificate, f.Now))
	})
}

func TestDeniedMemberIsRefused(t *testing.T) {
	f := pkitest.New(t)
	cfg := trusttest.Config(t, f)
	cfg.Deny = []string{"south.example"}
	store, err := trust.Open(cfg, trust.Options{})
	ok(t, err)
	ok(t, verify(store, f.North.CNC("staff").Certificate, f.Now))
	wantFault(t, verify(store, f.South.CNC("staff").Certificate, f.Now), fault.InvalidToken, "suspended")
}

func BenchmarkVerify(b *testing.B) {
	f := pkitest.New(b)
	store, cnc := trusttest.Store(b, f), f.North.CNC("staff").Certificate
	b.Run("store", func(b *testing.B) {
		for b.Loop() {
			_, err := store.Verify(cnc, pki.CNC, f.Now)
			ok(b, err)
		}
	})
	b.Run("x509", func(b *testing.B) {
		options := x509.VerifyOptions{Roots: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
		options.Roots.AddCert(f.North.CA.Certificate)
		for b.Loop() {
			_, err := cnc.Verify(options)
			ok(b, err)
		}
	})
}
