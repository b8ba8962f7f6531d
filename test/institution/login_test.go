package institution

import (
	"bytes"
	"crypto"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func overBoth(t *testing.T, i *Institution, test func(*testing.T, issuance.Authority)) {
	t.Helper()
	t.Run("gRPC", func(t *testing.T) { test(t, i.GRPC()) })
	t.Run("SOAP", func(t *testing.T) { test(t, i.SOAP()) })
}

func tryLogin(t *testing.T, client issuance.Authority, user, password string) error {
	_, err := client.Login(t.Context(), issuance.Credentials{User: user, Password: password}, pkitest.ECKey(t))
	return err
}

func tryAssert(t *testing.T, client issuance.Authority, holder pki.Identity) error {
	_, err := client.Assert(t.Context(), holder, issuance.AssertionRequest{Provider: Library})
	return err
}

func tryRenew(t *testing.T, client issuance.Authority, holder pki.Identity) error {
	_, err := client.Renew(t.Context(), holder, pkitest.ECKey(t), false)
	return err
}

func renewed(t *testing.T, client issuance.Authority, holder pki.Identity, unlinkable bool) pki.Identity {
	t.Helper()
	key := pkitest.ECKey(t)
	cnc, err := client.Renew(t.Context(), holder, key, unlinkable)
	testkit.Must(t, err)
	return pki.Identity{Certificate: cnc, Key: key}
}

// verified returns what a provider makes of an assertion.
func verified(t *testing.T, i *Institution, provider string, assertion []byte, holder pki.Identity) *saml.Verified {
	t.Helper()
	element, err := xmltree.Parse(assertion, 100)
	testkit.Must(t, err)
	result, err := saml.NewVerifier(trusttest.Store(t, i.Federation), provider, xmlsig.Policy{}).Verify(element, holder.Certificate, i.Now())
	testkit.Must(t, err)
	return result
}

func TestLoginLeadsToAnAssertionThatAProviderAccepts(t *testing.T) {
	i := New(t).Start()
	secrets := map[string]bool{}
	overBoth(t, i, func(t *testing.T, client issuance.Authority) {
		for _, key := range []crypto.Signer{pkitest.RSAKey(t, 1), pkitest.ECKey(t)} {
			grant, err := client.Login(t.Context(), issuance.Credentials{User: " Alice", Password: strings.Replace(Password, "â", "a\u0302", 1)}, key)
			testkit.Must(t, err)
			secrets[string(grant.Secret)] = true
			holder, shown := pki.Identity{Certificate: grant.Certificate, Key: key}, pki.HolderOf(grant.Certificate)
			if life := time.Until(grant.Certificate.NotAfter).Round(time.Hour); grant.User != "alice" || life != 8*time.Hour || shown.Network != pkitest.Network {
				t.Errorf("got %s for %s, in %s", grant.User, life, shown.Network)
			}
			assertion, err := client.Assert(t.Context(), holder, issuance.AssertionRequest{Provider: Library, Required: []string{saml.ScopedAffiliation}})
			testkit.Must(t, err)
			got := verified(t, i, Library, assertion.XML, holder)
			if got.Role != "faculty" || len(got.Attributes) != 1 || strings.Join(got.Attributes[0].GetValues(), " ") != "faculty@north.example member@north.example" {
				t.Errorf("the provider learns %s, %v", got.Role, got.Attributes)
			}
			if bytes.Contains(bytes.ToLower(append(assertion.XML, grant.Certificate.Raw...)), []byte("alice")) {
				t.Error("the CNC or the assertion names the user")
			}
		}
	})
	bob, err := i.GRPC().Login(t.Context(), issuance.Credentials{User: "bob", Password: Password}, pkitest.ECKey(t))
	testkit.Must(t, err)
	if len(secrets) != 1 || secrets[string(bob.Secret)] {
		t.Errorf("alice had %d secrets; want one, and not bob's", len(secrets))
	}
	if logins, releases := i.Audited(audit.Login), i.Audited(audit.Release); len(logins) != 5 || len(releases) != 4 || releases[0].Provider != Library {
		t.Errorf("audited %v and %v", logins, releases)
	}
}

func TestWrongPasswordAndUnknownUserLookAlike(t *testing.T) {
	overBoth(t, New(t).Start(), func(t *testing.T, client issuance.Authority) {
		wrong, unknown := tryLogin(t, client, "alice", "guess"), tryLogin(t, client, "no,body=", Password)
		Refused(t, "a wrong password", wrong, fault.FailedAuthentication)
		if unknown == nil || wrong.Error() != unknown.Error() {
			t.Errorf("%q differs from %q", unknown, wrong)
		}
	})
}

func TestSASLMessages(t *testing.T) {
	client := New(t).Start().GRPC().CA
	csr, err := pki.NewCSR(pkitest.ECKey(t))
	testkit.Must(t, err)
	for _, c := range []struct {
		mechanism, data string
		csr             []byte
		want            fault.Code
	}{
		{"PLAIN", "\x00alice\x00" + Password, csr, ""},
		{"PLAIN", "alice\x00alice\x00" + Password, csr, ""},
		{"PLAIN", "alice\x00bob\x00" + Password, csr, fault.BadRequest},
		{"PLAIN", "\x00alice\x00", csr, fault.FailedAuthentication},
		{"PLAIN", "alice", csr, fault.BadRequest},
		{"PLAIN", "\x00alice\x00" + Password, append(bytes.Clone(csr[:len(csr)-1]), ^csr[len(csr)-1]), fault.BadRequest},
		{"SCRAM-SHA-256", "n,a=alice,n=bob,r=nonce", csr, fault.BadRequest},
		{"SCRAM-SHA-256", "", csr, fault.BadRequest},
		{"ANONYMOUS", "", csr, fault.Unsupported},
		{issuance.MechanismKerberos, "x", csr, fault.Unsupported},
		{issuance.MechanismSAML, "x", csr, fault.Unsupported},
	} {
		stream, err := client.Login(t.Context())
		testkit.Must(t, err)
		testkit.Must(t, stream.Send(&eclv1.LoginRequest{Mechanism: c.mechanism, Data: []byte(c.data), Csr: c.csr}))
		response, err := stream.Recv()
		if c.want != "" {
			Refused(t, c.mechanism+" "+c.data, err, c.want)
		} else if len(response.GetCertificate()) == 0 {
			t.Errorf("%q gave no certificate: %v", c.data, err)
		}
	}
}

func TestFailedLoginsAreCountedAcrossReplicas(t *testing.T) {
	i := New(t)
	i.CAConfig.Throttle.Off, i.CAConfig.Throttle.AccountFailures = false, 3
	first := i.Start().SOAP()
	second := i.Start().SOAP()
	Refused(t, "guess 1", tryLogin(t, first, "alice", "1"), fault.FailedAuthentication)
	Refused(t, "guess 2", tryLogin(t, second, "ALICE", "2"), fault.FailedAuthentication)
	Refused(t, "guess 3", tryLogin(t, first, "Ａlice", "3"), fault.FailedAuthentication)
	Refused(t, "the right password", tryLogin(t, first, "alice", Password), fault.Throttled)
	Refused(t, "the right password at the other replica", tryLogin(t, second, "alice", Password), fault.Throttled)
	_, err := i.GRPC().Login(t.Context(), issuance.Credentials{User: "alice", Password: Password, Address: "127.0.0.1"}, pkitest.ECKey(t))
	Refused(t, "the right password by gRPC", err, fault.Throttled)
	LoginWith(t, i.GRPC(), issuance.Credentials{User: "alice", Password: Password, Address: "192.0.2.1"})
	Login(t, second, "bob")
}

func TestADirectoryThatIsDownLocksNobodyOut(t *testing.T) {
	i := New(t)
	i.CAConfig.Throttle.Off, i.CAConfig.Throttle.AccountFailures = false, 1
	roster, err := directory.ReadRoster(i.Users)
	testkit.Must(t, err)
	overBoth(t, i.Start(), func(t *testing.T, client issuance.Authority) {
		testkit.Must(t, pki.WriteFile(i.Users, []byte("{"), 0o600))
		Refused(t, "a login", tryLogin(t, client, "alice", Password), fault.Unavailable)
		testkit.Must(t, roster.Write(i.Users))
		Login(t, client, "alice")
	})
}

func TestNoCertificateLeavesUnrecorded(t *testing.T) {
	i := New(t).Start()
	client := i.GRPC()
	alice := Login(t, client, "alice")
	i.StopNATS()
	if err := tryLogin(t, client, "alice", Password); err == nil || !fault.From(err).Retryable() {
		t.Errorf("with no store, a login gave %v", err)
	}
	i.StartNATS()
	testkit.Eventually(t, "the login outlives the outage", func() error { return tryAssert(t, client, alice) })
}

func TestRenewalIsBoundedByTheLoginAndTheDirectory(t *testing.T) {
	i := New(t)
	i.CAConfig.Lifetimes.CNC, i.CAConfig.Lifetimes.Login = 30*time.Second, 40*time.Second
	client := i.Start().GRPC()
	alice, bob := Login(t, client, "alice"), Login(t, client, "bob")
	testkit.Must(t, directory.Edit(i.Users, func(r *directory.Roster) error {
		r.Users["alice"].Role, r.Users["bob"].Disabled = "staff", true
		return nil
	}))
	Refused(t, "a disabled user's renewal", tryRenew(t, client, bob), fault.InvalidToken)
	Refused(t, "a disabled user's assertion", tryAssert(t, client, bob), fault.InvalidToken)

	i.Advance(15 * time.Second)
	next := renewed(t, i.SOAP(), alice, false)
	before, after := pki.HolderOf(alice.Certificate), pki.HolderOf(next.Certificate)
	if gained := next.Certificate.NotAfter.Sub(alice.Certificate.NotAfter); after.Handle == before.Handle || after.Role != "staff" || gained > 11*time.Second {
		t.Errorf("renewal gave %+v and %s more", after, gained)
	}
	i.Advance(26 * time.Second)
	Refused(t, "renewal after the login's end", tryRenew(t, client, next), fault.InvalidToken)
	Refused(t, "an expired CNC", tryAssert(t, client, alice), fault.InvalidToken)
}

func TestNamedCertificateIsNeverACNC(t *testing.T) {
	i := New(t)
	namedKey := pkitest.ECKey(t)
	credentials := issuance.Credentials{User: "alice", Password: Password, NamedKey: namedKey}
	_, err := i.Start().GRPC().Login(t.Context(), credentials, pkitest.ECKey(t))
	Refused(t, "by default", err, fault.Unsupported)

	i.CAConfig.NamedCertificates = true
	overBoth(t, i.Start(), func(t *testing.T, client issuance.Authority) {
		_, err := client.Login(t.Context(), credentials, namedKey)
		Refused(t, "one key for both", err, fault.BadRequest)
		grant, err := client.Login(t.Context(), credentials, pkitest.ECKey(t))
		testkit.Must(t, err)
		named := pki.Identity{Certificate: grant.Named, Key: namedKey}
		_, err = trusttest.Store(t, i.Federation).Verify(grant.Named, pki.Named, i.Now())
		if err != nil || grant.Named.Subject.CommonName != "alice" || !grant.Named.NotAfter.Equal(grant.Named.NotAfter.Truncate(time.Hour)) {
			t.Errorf("named %s until %s: %v", grant.Named.Subject, grant.Named.NotAfter, err)
		}
		Refused(t, "renewal", tryRenew(t, client, named), fault.InvalidToken)
		if tryAssert(t, client, named) == nil {
			t.Error("the laa took a named certificate for a CNC")
		}
	})
}

func TestPasswordsNeedTLSOffLoopback(t *testing.T) {
	i := New(t)
	i.CAConfig.Throttle.TrustedProxies = []throttle.Network{{Prefix: netip.MustParsePrefix("127.0.0.1/32")}}
	from := func(address string) error {
		client := i.SOAP()
		client.Client.HTTP = &http.Client{Transport: forwarded{address, client.Client.HTTP.Transport}}
		return tryLogin(t, client, "alice", Password)
	}
	i.Start()
	testkit.Must(t, from("127.0.0.2"))
	Refused(t, "plain HTTP from afar", from("192.0.2.1"), fault.WeakProtection)
	Refused(t, "a client told to use plain HTTP", tryLogin(t, &issuance.SOAP{CA: "http://ca.north.example/"}, "alice", Password), fault.WeakProtection)

	i.CAConfig.SOAP.TLS = daemon.TLS(KeyPair(t, i.Federation.Internal("ca")))
	i.Start()
	testkit.Must(t, from("192.0.2.1"))
}

// forwarded is a proxy's word for where a request came from.
type forwarded struct {
	address string
	next    http.RoundTripper
}

func (f forwarded) RoundTrip(request *http.Request) (*http.Response, error) {
	request.Header.Set("X-Forwarded-For", f.address)
	return f.next.RoundTrip(request)
}

func TestNamesAndPasswordsBeyondASCII(t *testing.T) {
	i := New(t)
	testkit.Must(t, directory.Edit(i.Users, func(r *directory.Roster) error {
		return r.Add("Élodie,=Жук", "пароль\u00a0été", directory.Entry{})
	}))
	// SCRAM goes by gRPC, and the password itself by SOAP.
	overBoth(t, i.Start(), func(t *testing.T, client issuance.Authority) {
		testkit.Must(t, tryLogin(t, client, "élodie,=жук", "пароль\u00a0été"))
		testkit.Must(t, tryLogin(t, client, "E\u0301LODIE,=ЖУК", "пароль e\u0301te\u0301"))
		Refused(t, "a password in another case", tryLogin(t, client, "élodie,=жук", "ПАРОЛЬ ÉTÉ"), fault.FailedAuthentication)
		Refused(t, "a huge password", tryLogin(t, client, "élodie,=жук", strings.Repeat("ﷺ", 1<<18)), fault.FailedAuthentication)
	})
}
