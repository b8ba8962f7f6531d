package institution

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// awaitCRL waits until the published list holds exactly these certificates.
func awaitCRL(t *testing.T, i *Institution, want ...*x509.Certificate) {
	t.Helper()
	testkit.Eventually(t, "the CRL", func() error {
		lists, err := pki.ParseCRLs(i.Get(i.CA.URL + "?crl"))
		testkit.Must(t, err)
		testkit.Must(t, lists[0].CheckSignatureFrom(i.Federation.North.CA.Certificate))
		entries := lists[0].RevokedCertificateEntries
		for _, cert := range want {
			if !slices.ContainsFunc(entries, func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(cert.SerialNumber) == 0 }) {
				return errors.New("a certificate is missing")
			}
		}
		if len(entries) != len(want) {
			return fmt.Errorf("it has %d entries, want %d", len(entries), len(want))
		}
		return nil
	})
}

func revoke(t *testing.T, i *Institution, request *eclv1.RevokeRequest) int {
	t.Helper()
	response, err := i.As(mtls.Admin).Revoke(t.Context(), request)
	testkit.Must(t, err)
	return len(response.GetCertificates())
}

func TestLogoutEndsOneLoginWithoutPublishingItsUnlinkableCNCs(t *testing.T) {
	i := New(t).Start()
	var published []*x509.Certificate
	overBoth(t, i, func(t *testing.T, client issuance.Authority) {
		alice, elsewhere := Login(t, client, "alice"), Login(t, client, "alice")
		next, unlinkable := renewed(t, client, alice, false), renewed(t, client, alice, true)
		testkit.Must(t, tryAssert(t, client, unlinkable))
		testkit.Must(t, client.Logout(t.Context(), next))
		for _, holder := range []pki.Identity{alice, next, unlinkable} {
			Refused(t, "an assertion", tryAssert(t, client, holder), fault.InvalidToken)
			Refused(t, "a renewal", tryRenew(t, client, holder), fault.InvalidToken)
		}
		testkit.Must(t, tryAssert(t, client, elsewhere))
		published = append(published, alice.Certificate, next.Certificate)
		awaitCRL(t, i, published...)
	})
}

func TestRevocationBySerialHandleAndUser(t *testing.T) {
	i := New(t)
	client := i.Start().GRPC()
	i.Start() // the operator and the CRL's readers reach another replica
	first, second, bob := Login(t, client, "alice"), Login(t, client, "alice"), Login(t, client, "bob")
	next, unlinkable := renewed(t, client, first, false), renewed(t, client, first, true)

	bySerial := revoke(t, i, &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_Serial{Serial: fmt.Sprintf("% X", first.Certificate.SerialNumber.Bytes())}})
	Refused(t, "the revoked CNC", tryRenew(t, client, first), fault.InvalidToken)
	testkit.Must(t, tryAssert(t, client, next))

	byHandle := revoke(t, i, &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_Handle{Handle: pki.HolderOf(unlinkable.Certificate).Handle}})
	Refused(t, "a CNC of the revoked login", tryAssert(t, client, next), fault.InvalidToken)
	testkit.Must(t, tryAssert(t, client, second))

	byUser := revoke(t, i, &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_User{User: "Alice"}})
	Refused(t, "the revoked user's CNC", tryAssert(t, client, second), fault.InvalidToken)
	Refused(t, "the revoked user's login", tryLogin(t, client, "alice", Password), fault.Denied)
	testkit.Must(t, tryAssert(t, client, bob))
	if bySerial != 1 || byHandle != 2 || byUser != 1 || len(i.Audited(audit.Revoke)) != 3 {
		t.Errorf("revoked %d, %d and %d; audited %v", bySerial, byHandle, byUser, i.Audited(audit.Revoke))
	}
	awaitCRL(t, i, first.Certificate, next.Certificate, unlinkable.Certificate, second.Certificate)

	_, err := i.As(mtls.Admin).Reinstate(t.Context(), &eclv1.ReinstateRequest{User: "alice"})
	testkit.Must(t, err)
	testkit.Must(t, tryAssert(t, client, Login(t, client, "alice")))
	Refused(t, "an old CNC after reinstatement", tryAssert(t, client, second), fault.InvalidToken)
}

func TestNoCertificateSlipsPastARevocation(t *testing.T) {
	i := New(t).Start()
	client, key := i.GRPC(), pkitest.ECKey(t)
	alice := Login(t, client, "alice")
	issued := make(chan *x509.Certificate, 1000)
	var renewers sync.WaitGroup
	for range 8 {
		renewers.Go(func() {
			for range 100 {
				cnc, err := client.Renew(t.Context(), alice, key, true)
				if err != nil {
					return
				}
				issued <- cnc
			}
		})
	}
	<-issued
	response, err := i.As(mtls.Admin).Revoke(t.Context(), &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_User{User: "alice"}})
	testkit.Must(t, err)
	renewers.Wait()
	close(issued)
	for cnc := range issued {
		if !slices.ContainsFunc(response.GetCertificates(), func(c *eclv1.IssuedCertificate) bool { return c.GetSerial() == cnc.SerialNumber.Text(16) }) {
			t.Errorf("%x was returned, and not revoked", cnc.SerialNumber)
		}
	}
}

func TestTracingAHandleNeedsAReasonAndIsAudited(t *testing.T) {
	i := New(t).Start()
	alice := Login(t, i.GRPC(), "alice")
	testkit.Must(t, i.GRPC().Logout(t.Context(), alice))
	trace := func(caller, reason string) (string, error) {
		response, err := i.As(caller).Resolve(t.Context(), &eclv1.ResolveRequest{Handle: pki.HolderOf(alice.Certificate).Handle, Reason: reason})
		return response.GetCertificate().GetSubject(), err
	}
	_, err := trace(mtls.Admin, " ")
	Refused(t, "no reason", err, fault.BadRequest)
	_, err = trace("provider/library", "curious")
	Refused(t, "a provider", err, fault.Denied)
	_, err = trace(mtls.LAA, "")
	Refused(t, "the laa, after logout", err, fault.InvalidToken)

	user, err := trace(mtls.Admin, "complaint 17")
	testkit.Must(t, err)
	if events := i.Audited(audit.Resolve); user != "alice" || len(events) != 1 || events[0].Details["reason"] != "complaint 17" {
		t.Errorf("traced %q; audited %v", user, events)
	}
}
