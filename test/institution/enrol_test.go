package institution

import (
	"crypto"
	"crypto/x509"
	"slices"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

const endpoint = "https://library.north.example/"

func enrol(t *testing.T, client eclv1.CAServiceClient, key crypto.Signer, url string) (*x509.Certificate, error) {
	csr, err := pki.NewCSR(key)
	if err != nil {
		return nil, err
	}
	response, err := client.Enrol(t.Context(), &eclv1.EnrolRequest{Csr: csr, Endpoint: url})
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(response.GetCertificate())
}

func TestReplicasOfAProviderAreGivenOnePNC(t *testing.T) {
	i, key := New(t), pkitest.RSAKey(t, 1)
	i.CAConfig.Lifetimes.Service = time.Minute
	replicas := []eclv1.CAServiceClient{i.Start().As("provider/library"), i.Start().As("provider/library")}
	var certs [6]*x509.Certificate
	var errs [6]error
	var group sync.WaitGroup
	for n := range certs {
		group.Go(func() { certs[n], errs[n] = enrol(t, replicas[n%2], key, endpoint) })
	}
	group.Wait()
	for n := range certs {
		if testkit.Must(t, errs[n]); !certs[n].Equal(certs[0]) {
			t.Errorf("replica %d has another PNC", n)
		}
	}
	_, err := trusttest.Store(t, i.Federation).VerifyProvider(certs[0], "urn:ecl:provider:north.example:library", endpoint, i.Now())
	testkit.Must(t, err)

	other, err := enrol(t, i.As("provider/museum"), key, endpoint)
	testkit.Must(t, err)
	if id, _ := pki.ProviderOf(other); id != "urn:ecl:provider:north.example:museum" {
		t.Errorf("the museum was certified as %s", id)
	}
	i.Advance(31 * time.Second)
	if next, err := enrol(t, replicas[0], key, endpoint); err != nil || next.Equal(certs[0]) {
		t.Errorf("no new PNC after half its life: %v", err)
	}
}

func TestEnrolmentRefusals(t *testing.T) {
	i, key := New(t).Start(), pkitest.RSAKey(t, 1)
	library := i.As("provider/library")
	_, err := enrol(t, i.As(mtls.ClientEdge), key, "")
	Refused(t, "a client-edge", err, fault.Denied)
	_, err = enrol(t, library, key, "")
	Refused(t, "a provider that wants a LAAC", err, fault.BadRequest)
	_, err = enrol(t, library, key, Library)
	Refused(t, "another's id for an endpoint", err, fault.BadRequest)

	first, err := enrol(t, library, key, endpoint)
	testkit.Must(t, err)
	moved, err := enrol(t, library, key, endpoint+"moved")
	testkit.Must(t, err)
	revoke(t, i, &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_Serial{Serial: first.SerialNumber.Text(16)}})
	awaitCRL(t, i, first, moved)
	_, err = enrol(t, library, key, endpoint)
	Refused(t, "a revoked key", err, fault.Denied)
	_, err = enrol(t, library, pkitest.RSAKey(t, 2), endpoint)
	testkit.Must(t, err)
}

func TestANewIssuingCATakesOverWithoutARestart(t *testing.T) {
	i, key := New(t).Start(), pkitest.RSAKey(t, 1)
	library, alice := i.As("provider/library"), Login(t, i.GRPC(), "alice")
	_, err := enrol(t, library, key, endpoint)
	testkit.Must(t, err)
	old, next := i.Federation.North.CA, i.Federation.NewMember("north.example").CA
	testkit.Must(t, pki.WriteKeys(string(i.CAConfig.Issuer.Key), next.Key, old.Key))
	testkit.Must(t, pki.WriteCertificates(string(i.CAConfig.Issuer.Certificate), next.Certificate, old.Certificate))
	testkit.Eventually(t, "a PNC from the new CA", func() error {
		pnc, err := enrol(t, library, key, endpoint)
		testkit.Must(t, err)
		return pnc.CheckSignatureFrom(next.Certificate)
	})
	testkit.Must(t, renewed(t, i.GRPC(), alice, false).Certificate.CheckSignatureFrom(next.Certificate))
	if lists, err := pki.ParseCRLs(i.Get(i.CA.URL + "?crl")); err != nil || len(lists) != 2 {
		t.Errorf("got %d CRLs, want one for each CA: %v", len(lists), err)
	}
}

func TestInternalRenewalKeepsTheCallersIdentity(t *testing.T) {
	i := New(t).Start()
	csr, err := pki.NewCSR(pkitest.ECKey(t))
	testkit.Must(t, err)
	response, err := i.As("repository/moodle").RenewInternal(t.Context(), &eclv1.RenewInternalRequest{Csr: csr})
	testkit.Must(t, err)
	cert, err := x509.ParseCertificate(response.GetCertificate())
	testkit.Must(t, err)
	testkit.Must(t, cert.CheckSignatureFrom(i.Federation.InternalCA.Certificate))
	if pki.ServiceIdentity(cert) != "repository/moodle" || !slices.Contains(pki.Hosts(cert), "127.0.0.1") {
		t.Errorf("renewed as %s at %v", pki.ServiceIdentity(cert), pki.Hosts(cert))
	}
}
