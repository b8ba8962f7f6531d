//go:build interop

package federation_test

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// credentials are what `ecl enroll` gives a person for another SOAP tool.
type credentials struct {
	cnc       pki.Identity
	laac      *x509.Certificate
	assertion []byte
}

func (f *federation) enrol(p person) credentials {
	f.t.Helper()
	ok(f.t, pki.WriteKeys(f.path("own.key"), pkitest.RSAKey(f.t, 0)))
	f.run(fmt.Sprintf("ecl enroll --config %s/client.yaml --user %s --key own.key --provider %s --out enrolled", p.home, p.user, p.provider))
	cnc, err := pki.LoadIdentity(f.path("enrolled/cnc.pem"), f.path("own.key"))
	ok(f.t, err)
	assertion, err := os.ReadFile(f.path("enrolled/assertion.xml"))
	ok(f.t, err)
	element, err := xmltree.Parse(assertion, 100)
	ok(f.t, err)
	signature, err := xmlsig.ParseEnveloped(element, xmlsig.Policy{})
	ok(f.t, err)
	return credentials{cnc: cnc, laac: signature.Certificates()[0], assertion: assertion}
}

func (f *federation) explain(p person) *eclv1.ProviderDescription {
	f.t.Helper()
	envelope := soap.V11.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{}))
	reply, err := (&soap.Client{HTTP: http.DefaultClient}).Post(f.t.Context(), f.moved(p.url), soap.V11, protocol.Explain.Action(), envelope, nil)
	ok(f.t, err)
	response, err := protocol.Explain.ReadResponse(reply.Envelope.Payload())
	ok(f.t, err)
	return response.Providers[0]
}

func (f *federation) pnc(p person) *x509.Certificate {
	f.t.Helper()
	pnc, err := x509.ParseCertificate(f.explain(p).GetCertificate())
	ok(f.t, err)
	return pnc
}

// call sends one search straight to a provider, with no retry and no secure conversation.
func (f *federation) call(provider *eclv1.ProviderDescription, held credentials) error {
	store, err := trust.Open(trust.Config{File: config.Path(f.path("operator/trust.yaml"))}, trust.Options{})
	if err != nil {
		return err
	}
	client := &security.Client{SOAP: &soap.Client{HTTP: http.DefaultClient}, Trust: store, Now: time.Now}
	reply, err := client.Call(f.t.Context(), security.Call{
		Provider: provider, Credentials: security.Credentials{Identity: held.cnc, Assertion: held.assertion},
		Action: protocol.Search.Action(), Body: protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: "tectonics"}),
	})
	if err != nil {
		return err
	}
	defer reply.Close()
	response, err := protocol.Search.ReadResponse(reply.Payload)
	if err == nil && len(response.GetResults()) != 1 {
		return fmt.Errorf("found %d results", len(response.GetResults()))
	}
	return err
}

func refusal(err error, why string) error {
	if !fault.Is(err, fault.InvalidToken) || !strings.Contains(err.Error(), why) {
		return fmt.Errorf("want InvalidToken with %q, got: %w", why, err)
	}
	return nil
}

func (f *federation) wantRefusal(err error, why string) {
	f.t.Helper()
	ok(f.t, refusal(err, why))
}

func (f *federation) awaitRefusal(p person, held credentials, why string) {
	f.t.Helper()
	testkit.Eventually(f.t, p.user+" is refused", func() error { return refusal(f.call(f.explain(p), held), why) })
}

// scopes has each member sign, with its own laa's key, what its laa would not.
func (f *federation) scopes() {
	for p, other := range map[person]string{nora: "south.example", sam: "north.example"} {
		held, provider, own := f.enrol(p), f.explain(p), p.home+".example"
		key, err := pki.LoadKey(f.path(p.home + "/keys/laa.key"))
		ok(f.t, err)
		assert := func(issuer, scope string) error {
			held.assertion, err = saml.Issue(saml.Assertion{
				Issuer: trust.DefaultEntityID(issuer), Audience: provider.GetId(), Issued: time.Now(), Expires: time.Now().Add(time.Hour),
				Subject: saml.NameID{Value: pki.HolderOf(held.cnc.Certificate).Handle}, Holder: held.cnc.Certificate,
				Attributes: []*eclv1.Attribute{{Name: saml.ScopedAffiliation, Values: []string{"faculty@" + scope}}},
			}, pki.Identity{Certificate: held.laac, Key: key})
			ok(f.t, err)
			return f.call(provider, held)
		}
		ok(f.t, assert(own, own))
		f.wantRefusal(assert(own, other), "outside the scopes of "+own)
		f.wantRefusal(assert(other, other), "but the entity ID of "+own)
	}
}
