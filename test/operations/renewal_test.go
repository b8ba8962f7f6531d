package operations

import (
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/services/ca"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

func TestInternalCertificatesAreRevokedAndReplaced(t *testing.T) {
	d := operator.Found(t, "library")
	d.Start("nats", "ca", "provider-library")
	calls := [][]string{d.Admin("records", "status"), d.Admin("certificates")}
	for _, call := range calls {
		d.Run(call...)
	}
	testkit.Holds(t, d.Run(d.Admin("revoke", "--certificate", d.Path("internal/admin.pem"))...), "internal", "admin")
	for _, call := range calls {
		testkit.Eventually(t, "the refusal", func() error {
			if outcome := d.Try(call...); !strings.Contains(outcome.Stderr, "has been revoked; replace it with `ecl rollover internal admin`") {
				return fmt.Errorf("%+v", outcome)
			}
			return nil
		})
	}
	testkit.Eventually(t, "the refusal by NATS", func() error {
		if outcome := d.Try(d.Admin("audit")...); !strings.Contains(outcome.Stderr, "`ecl rollover internal admin` mends") {
			return fmt.Errorf("%+v", outcome)
		}
		return nil
	})
	age(t, d, "admin", -day)
	d.Fails("expired on", calls[0]...)
	d.Run("rollover", "internal", "admin", "--dir", d.Dir)
	for _, call := range calls {
		d.Run(call...)
	}

	old := map[string]string{"internal/admin.pem": d.Read("internal/admin.pem"), "internal/admin.key": d.Read("internal/admin.key")}
	d.Run("rollover", "internal", "--new-ca", "--dir", d.Dir)
	d.Stop()
	d.Start("nats", "ca", "provider-library")
	for _, call := range append(calls, d.Admin("audit")) {
		d.Run(call...)
	}
	for name, content := range old {
		d.Write(name, content)
	}
	d.Fails("NATS", d.Admin("audit")...)
}

const day = 24 * time.Hour

// age gives a service an internal certificate that began nine days ago.
func age(t *testing.T, d *operator.Deployment, service string, left time.Duration) *x509.Certificate {
	issuer, err := pki.LoadIdentity(d.Path("keys/internal-ca.pem"), d.Path("keys/internal-ca.key"))
	testkit.Must(t, err)
	present := internalOf(t, d, service)
	aged, err := pki.Issuer(issuer).Internal(present.PublicKey, pki.ServiceIdentity(present), pki.Hosts(present),
		pki.Validity{NotBefore: time.Now().Add(-9 * day), NotAfter: time.Now().Add(left)})
	testkit.Must(t, err)
	testkit.Must(t, pki.WriteCertificates(d.Path("internal/"+service+".pem"), aged))
	return aged
}

func internalOf(t *testing.T, d *operator.Deployment, service string) *x509.Certificate {
	certificates, err := pki.LoadCertificates(d.Path("internal/" + service + ".pem"))
	testkit.Must(t, err)
	return certificates[0]
}

func expiryMetric(t *testing.T, scrape, certificate string) time.Time {
	t.Helper()
	found := captured(regexp.MustCompile(`ecl_certificate_expiry_timestamp_seconds\{certificate="`+certificate+`"\} (.+)`), scrape)
	seconds, err := strconv.ParseFloat(strings.Join(found, " "), 64)
	testkit.Must(t, err)
	return time.Unix(int64(seconds), 0)
}

func TestInternalCertificatesRenewThemselves(t *testing.T) {
	d, services := operator.Found(t, "library"), append(operator.Centre(), "provider-library")
	aged := map[string]*x509.Certificate{}
	for _, service := range services {
		aged[service] = age(t, d, service, day)
	}
	d.Start(services...)
	for _, service := range services[1:] {
		testkit.Eventually(t, service+"'s renewal", func() error {
			if expires := expiryMetric(t, d.Scrape(service), "internal"); !expires.After(aged[service].NotAfter) {
				return fmt.Errorf("it expires at %s", expires)
			}
			return nil
		})
	}
	d.Import("library", "geo-1,Plate tectonics\n")
	d.Await("Plate tectonics", d.As("alice", "search", "tectonics")...)

	// NATS does not renew its own, and so must say that it needs to be.
	testkit.Equal(t, "NATS's expiry", expiryMetric(t, d.Scrape("nats"), "internal"), aged["nats"].NotAfter)
	d.Running["nats"].AwaitOutput("a certificate is near or past its end")
	testkit.Equal(t, "a warning about a new PNC", strings.Contains(d.Running["provider-library"].Output(), "certificate=pnc expires"), false)

	// The certificate from before a renewal is on the same key, and still valid.
	revoked := d.Run(d.Admin("revoke", "--serial", internalOf(t, d, "laa").SerialNumber.Text(16))...)
	testkit.Holds(t, revoked, aged["laa"].SerialNumber.Text(16))
}

func TestLAACRenewsItselfAtTheCA(t *testing.T) {
	north := institution.New(t)
	north.CAConfig.InternalIssuer = ca.KeyPair{} // TLS goes by the real clock, and would refuse a renewal from this one
	north.Start()
	expiry := func() time.Time {
		return expiryMetric(t, string(north.Get("http://"+north.LAA.Admin+"/metrics")), "laac")
	}
	first := expiry()
	north.Advance(200 * 24 * time.Hour)
	testkit.Eventually(t, "a new LAAC", func() error {
		north.Advance(time.Minute) // toward the end of the overlap
		if !expiry().After(first) {
			return errors.New("the first is in use")
		}
		return nil
	})
	alice := institution.Login(t, north.GRPC(), "alice")
	testkit.Equal(t, "an assertion is given", len(institution.Released(t, north.GRPC(), alice, "eduPersonAffiliation")), 1)
}
