//go:build interop

package federation_test

import (
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/operator"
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

func (f *federation) tool() operator.Tool {
	return operator.Tool{HTTP: http.DefaultClient, TrustFile: f.path("operator/trust.yaml")}
}

func (f *federation) explain(p person) *eclv1.ProviderDescription {
	f.t.Helper()
	return f.tool().Explain(f.t, f.moved(p.url))
}

func (f *federation) pnc(p person) *x509.Certificate {
	f.t.Helper()
	pnc, err := x509.ParseCertificate(f.explain(p).GetCertificate())
	ok(f.t, err)
	return pnc
}

// call sends one search straight to a provider.
func (f *federation) call(provider *eclv1.ProviderDescription, held credentials) error {
	return f.tool().SearchForOne(f.t.Context(), provider, security.Credentials{Identity: held.cnc, Assertion: held.assertion}, "tectonics")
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
