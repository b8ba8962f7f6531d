package institution

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/protocol/issuance/wstep"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestOnlyTheHolderOfACNCIsServed(t *testing.T) {
	i := New(t).Start()
	alice := Login(t, i.GRPC(), "alice")
	// Alice's handle under another member's CA, and under none.
	copied := func(issuer pki.Issuer) pki.Identity {
		key := pkitest.ECKey(t)
		cnc, err := issuer.CNC(key.Public(), pki.HolderOf(alice.Certificate), pki.ValidFor(i.Now(), time.Hour))
		testkit.Must(t, err)
		return pki.Identity{Certificate: cnc, Key: key}
	}
	overBoth(t, i, func(t *testing.T, client issuance.Authority) {
		testkit.Must(t, tryAssert(t, client, alice))
		for name, holder := range map[string]pki.Identity{
			"another member's CNC": copied(i.Federation.South.CA), "another federation's": copied(pkitest.New(t).North.CA),
			"a CNC that is not on record": i.Federation.North.CNC("faculty"),
		} {
			Refused(t, name+" at the laa", tryAssert(t, client, holder), fault.InvalidToken)
			Refused(t, name+" at the ca", tryRenew(t, client, holder), fault.InvalidToken)
		}
		keyless := pki.Identity{Certificate: alice.Certificate, Key: pkitest.ECKey(t)}
		Refused(t, "the CNC without its key", tryAssert(t, client, keyless), fault.FailedAuthentication)
		if tryRenew(t, client, keyless) == nil || client.Logout(t.Context(), keyless) == nil {
			t.Error("the ca served someone who has the CNC without its key")
		}
	})
}

func TestAProofServesOnceAndForOnePurpose(t *testing.T) {
	i := New(t)
	first := i.Start().GRPC()
	second := i.Start().GRPC()
	alice := Login(t, first, "alice")
	prove := func(at time.Time) *eclv1.Proof {
		query := &eclv1.Statement_Assertion{Assertion: &eclv1.AssertionQuery{Provider: Library}}
		proof, err := issuance.Prove(alice, &eclv1.Statement{Request: query}, at)
		testkit.Must(t, err)
		return proof
	}
	ask := func(client *issuance.GRPC, proof *eclv1.Proof) error {
		_, err := client.LAA.Assert(t.Context(), &eclv1.AssertRequest{Proof: proof})
		return err
	}
	proof := prove(i.Now())
	testkit.Must(t, ask(first, proof))
	Refused(t, "again", ask(first, proof), fault.Replay)
	Refused(t, "again at another replica", ask(second, proof), fault.Replay)
	Refused(t, "none", ask(first, nil), fault.FailedAuthentication)
	Refused(t, "old", ask(first, prove(i.Now().Add(-2*time.Minute))), fault.MessageExpired)
	Refused(t, "early", ask(first, prove(i.Now().Add(80*time.Second))), fault.MessageExpired)

	proof = prove(i.Now())
	proof.Statement = bytes.Replace(proof.GetStatement(), []byte("library"), []byte("gallery"), 1)
	Refused(t, "altered", ask(first, proof), fault.FailedAuthentication)
	_, err := first.CA.Logout(t.Context(), &eclv1.LogoutRequest{Proof: prove(i.Now())})
	Refused(t, "for another purpose", err, fault.BadRequest)
}

func TestSignedAttributeQueries(t *testing.T) {
	i := New(t).Start()
	alice, bob := Login(t, i.GRPC(), "alice"), Login(t, i.GRPC(), "bob")
	sign := func(change func(*samlp.Query)) func(...string) error {
		query := &samlp.Query{
			ID: saml.NewID(), Issued: i.Now(), Destination: i.LAA.URL, Provider: Library,
			Subject: saml.NameID{Value: pki.HolderOf(bob.Certificate).Handle},
		}
		change(query)
		signed, err := query.Sign(bob)
		testkit.Must(t, err)
		return func(replace ...string) error {
			response, err := samlp.Post(t.Context(), i.SOAP().Client, i.LAA.URL, []byte(strings.NewReplacer(replace...).Replace(string(signed))))
			testkit.Must(t, err)
			return query.CheckAnswer(response)
		}
	}
	good := sign(func(*samlp.Query) {})
	Refused(t, "altered", good("library", "museum"), fault.FailedAuthentication)
	Refused(t, "unsigned", good("ds:Signature ", "ds:Other ", "ds:Signature>", "ds:Other>"), fault.FailedAuthentication)
	testkit.Must(t, good())
	Refused(t, "replayed", good(), fault.Replay)
	Refused(t, "about someone else", sign(func(q *samlp.Query) { q.Subject.Value = pki.HolderOf(alice.Certificate).Handle })(), fault.Denied)
	Refused(t, "meant for another", sign(func(q *samlp.Query) { q.Destination = "https://laa.south.example/" })(), fault.InvalidSecurity)
	Refused(t, "stale", sign(func(q *samlp.Query) { q.Issued = q.Issued.Add(-time.Hour) })(), fault.MessageExpired)
	Refused(t, "for no provider", sign(func(q *samlp.Query) { q.Provider = "" })(), fault.BadRequest)
}

// This is how a LionShare peer asked: SAML 1.1, unsigned, with its CNC as the TLS client certificate.
func TestSAML11QueryOverTLS(t *testing.T) {
	i := New(t)
	i.LAAConfig.SOAP.TLS = daemon.TLS(KeyPair(t, i.Federation.Internal("laa")))
	alice := Login(t, i.Start().GRPC(), "alice")
	ask := func(holder pki.Identity) []byte {
		client, err := outbound.WithCertificate(i.HTTP(), holder.TLS())
		testkit.Must(t, err)
		defer client.CloseIdleConnections()
		response, err := samlp.Post(t.Context(), &soap.Client{HTTP: client}, i.LAA.URL, fmt.Appendf(nil, query11,
			saml.NewID(), i.Now().UTC().Format(time.RFC3339Nano), Library, pki.HolderOf(alice.Certificate).Handle))
		testkit.Must(t, err)
		if assertion := response.Child(saml.URI11, "Assertion"); assertion != nil {
			return assertion.Canonical()
		}
		return nil
	}
	if got := verified(t, i, Library, ask(alice), alice); len(got.Attributes) != 1 {
		t.Errorf("the provider learns %v", got.Attributes)
	}
	if ask(Login(t, i.GRPC(), "bob")) != nil {
		t.Error("bob was told about alice")
	}
}

const query11 = `<Request xmlns="urn:oasis:names:tc:SAML:1.0:protocol" RequestID="%s" IssueInstant="%s" MajorVersion="1" MinorVersion="1">
  <AttributeQuery Resource="%s" xmlns:s="urn:oasis:names:tc:SAML:1.0:assertion">
    <s:Subject><s:NameIdentifier Format="urn:mace:shibboleth:1.0:nameIdentifier">%s</s:NameIdentifier></s:Subject>
    <s:AttributeDesignator AttributeName="urn:mace:dir:attribute-def:eduPersonScopedAffiliation" AttributeNamespace="urn:mace:shibboleth:1.0:attributeNamespace:uri"/>
  </AttributeQuery>
</Request>`

func TestSignedWSTrustRequests(t *testing.T) {
	i := New(t).Start()
	alice, bob := Login(t, i.GRPC(), "alice"), Login(t, i.GRPC(), "bob")
	csr, err := pki.NewCSR(pkitest.ECKey(t))
	testkit.Must(t, err)
	secure := func(request *wstep.Request, signer *pki.Identity, to string) func() error {
		addressing := soap.Addressing{To: to, Action: request.Type.Action(), MessageID: soap.NewMessageID()}
		secured, err := wss.Message{Addressing: addressing, Now: i.Now(), Body: request.Bytes(), Signer: signer}.Secure()
		testkit.Must(t, err)
		return func() error {
			_, err := i.SOAP().Client.Post(t.Context(), i.CA.URL, soap.V11, addressing.Action, secured.Envelope, nil)
			return err
		}
	}
	cancel := func(target *x509.Certificate) *wstep.Request {
		return &wstep.Request{Type: wstep.Cancel, Target: target.Raw}
	}
	renew := &wstep.Request{Type: wstep.Renew, CSR: csr}
	good := secure(renew, &bob, i.CA.URL)
	testkit.Must(t, good())
	Refused(t, "replayed", good(), fault.Replay)
	Refused(t, "unsigned", secure(renew, nil, i.CA.URL)(), fault.FailedAuthentication)
	Refused(t, "meant for a provider", secure(renew, &bob, "https://library.south.example/")(), fault.InvalidSecurity)
	Refused(t, "issue with no credentials", secure(&wstep.Request{Type: wstep.Issue, CSR: csr}, nil, i.CA.URL)(), fault.FailedAuthentication)
	Refused(t, "cancelling another's", secure(cancel(alice.Certificate), &bob, i.CA.URL)(), fault.Denied)
	testkit.Must(t, secure(cancel(bob.Certificate), &bob, i.CA.URL)())
}
