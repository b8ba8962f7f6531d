package saml_test

import (
	"crypto/rsa"
	"encoding/base64"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const audience = "urn:ecl:provider:south.example:library"

type fixture struct {
	*pkitest.Federation
	t         testing.TB
	store     *trust.Store
	verifier  *saml.Verifier
	cnc, laac pki.Identity
	good      saml.Assertion
}

func newFixture(t testing.TB, version saml.Version) *fixture {
	f := &fixture{Federation: pkitest.New(t), t: t}
	f.store = trusttest.Store(t, f.Federation)
	f.verifier = saml.NewVerifier(f.store, audience, xmlsig.Policy{})
	f.cnc, f.laac = f.North.CNC("faculty"), f.North.LAAC()
	f.good = saml.Assertion{
		Version: version, Issuer: trust.DefaultEntityID("north.example"), Audience: audience,
		Subject: saml.NameID{Value: pki.HolderOf(f.cnc.Certificate).Handle}, Holder: f.cnc.Certificate,
		Issued: f.Now, Expires: f.Now.Add(time.Hour).Truncate(time.Second),
		Attributes: []*eclv1.Attribute{
			{Name: saml.ScopedAffiliation, Values: []string{"faculty@north.example", "member@north.example"}},
			{Name: "ou", Values: []string{"Géologie <&>\r\n\"Sud\""}},
			{Name: "https://north.example/attribute/course", Values: []string{"GEO-101"}},
		},
	}
	return f
}

func eachVersion(t *testing.T, test func(*testing.T, *fixture)) {
	t.Run("2.0", func(t *testing.T) { test(t, newFixture(t, saml.V20)) })
	t.Run("1.1", func(t *testing.T) { test(t, newFixture(t, saml.V11)) })
}

func (f *fixture) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) issue(signer pki.Identity, change func(*saml.Assertion)) string {
	f.t.Helper()
	assertion := f.good
	if change != nil {
		change(&assertion)
	}
	xml, err := saml.Issue(assertion, signer)
	f.ok(err)
	return string(xml)
}

func (f *fixture) parse(xml string) *xmltree.Element {
	f.t.Helper()
	e, err := xmltree.Parse([]byte(xml), 100)
	f.ok(err)
	return e
}

var signaturePattern = regexp.MustCompile(`(?s)<ds:Signature\b.*</ds:Signature>`)

// rewritten has the LAAC sign a good assertion in which a pattern has been replaced.
func (f *fixture) rewritten(pattern, replacement string) string {
	f.t.Helper()
	unsigned := signaturePattern.ReplaceAllString(f.issue(f.laac, nil), "")
	changed := regexp.MustCompile(pattern).ReplaceAllString(unsigned, replacement)
	if changed == unsigned {
		f.t.Fatalf("%s changes nothing", pattern)
	}
	id := map[saml.Version]string{saml.V20: "ID", saml.V11: "AssertionID"}[f.good.Version]
	xml, err := xmlsig.SignEnveloped(f.parse(changed).Canonical(), xmlsig.Enveloped{Key: f.laac.Key, Certificate: f.laac.Certificate, IDAttribute: id, Position: -1})
	f.ok(err)
	return string(xml)
}

func (f *fixture) verify(xml string, now time.Time) error {
	_, err := f.verifier.Verify(f.parse(xml), f.cnc.Certificate, now)
	return err
}

func wantRefusal(t *testing.T, err error, part string) {
	t.Helper()
	if !fault.Is(err, fault.InvalidToken) || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want InvalidToken with %q", err, part)
	}
}

func TestAssertionIsAcceptedWhereverItIsEmbedded(t *testing.T) {
	eachVersion(t, func(t *testing.T, f *fixture) {
		header := f.parse(`<Security xmlns="urn:other" xmlns:saml2="urn:a" xmlns:saml1="urn:b" xmlns:xsi="urn:c" xmlns:ds="urn:d" xml:lang="fr">` + f.issue(f.laac, nil) + `</Security>`)
		got, err := f.verifier.Verify(header.Elements()[0], f.cnc.Certificate, f.Now)
		f.ok(err)
		if diff := cmp.Diff(f.good.Attributes, got.Attributes, protocmp.Transform()); diff != "" {
			t.Error(diff)
		}
		if got.Handle != f.good.Subject.Value || got.Role != "faculty" || got.Member.ID != "north.example" || !got.Expires.Equal(f.good.Expires) {
			t.Errorf("got %+v", got)
		}
		f.ok(f.verify(f.issue(f.laac, func(a *saml.Assertion) { a.Attributes = nil }), f.Now))
	})
}

func TestOnlyTheHomeLAACMaySign(t *testing.T) {
	eachVersion(t, func(t *testing.T, f *fixture) {
		wantRefusal(t, f.verify(f.issue(f.cnc, nil), f.Now), "role is: CNC")
		wantRefusal(t, f.verify(f.issue(f.North.PNC("library", "https://library.example/"), nil), f.Now), "role is: PNC")
		wantRefusal(t, f.verify(f.issue(pkitest.New(t).North.LAAC(), nil), f.Now), "not issued by a member")
		south := f.issue(f.South.LAAC(), func(a *saml.Assertion) { a.Issuer, a.Attributes = trust.DefaultEntityID("south.example"), nil })
		wantRefusal(t, f.verify(south, f.Now), "but the CNC is from north.example")

		forged := f.issue(pki.Identity{Certificate: f.laac.Certificate, Key: f.cnc.Key}, nil)
		if err := f.verify(forged, f.Now); !fault.Is(err, fault.FailedCheck) {
			t.Errorf("signed by another key: got %v", err)
		}
		if f.verify(signaturePattern.ReplaceAllString(forged, ""), f.Now) == nil {
			t.Error("an unsigned assertion was accepted")
		}
	})
}

func TestAssertionIsForOnePersonAndOneProvider(t *testing.T) {
	eachVersion(t, func(t *testing.T, f *fixture) {
		other := f.North.CNC("student").Certificate
		for want, change := range map[string]func(*saml.Assertion){
			"holder of another key": func(a *saml.Assertion) { a.Holder = other },
			"another handle":        func(a *saml.Assertion) { a.Subject.Value = pki.HolderOf(other).Handle },
			"not holder-of-key":     func(a *saml.Assertion) { a.Holder = nil },
			"not for " + audience:   func(a *saml.Assertion) { a.Audience += "2" },
			"but the entity ID":     func(a *saml.Assertion) { a.Issuer = trust.DefaultEntityID("south.example") },
			"for another 2m":        func(a *saml.Assertion) { a.NotBefore = f.Now.Add(125 * time.Second) },
		} {
			wantRefusal(t, f.verify(f.issue(f.laac, change), f.Now), want)
		}
	})
}

func TestForeignScopeIsRefused(t *testing.T) {
	eachVersion(t, func(t *testing.T, f *fixture) {
		with := func(name, value string) error {
			return f.verify(f.issue(f.laac, func(a *saml.Assertion) { a.Attributes = []*eclv1.Attribute{{Name: name, Values: []string{value}}} }), f.Now)
		}
		for _, name := range []string{saml.ScopedAffiliation, saml.PrincipalName, saml.PairwiseID, "subject-id", "eduPersonUniqueId"} {
			f.ok(with(name, "staff@North.example"))
			for _, value := range []string{"staff@south.example", "staff", "@north.example", "staff@south.example@north.example", "staff@north.example@south.example"} {
				wantRefusal(t, with(name, value), "outside the scopes")
			}
		}
		f.ok(with("schacHomeOrganization", "north.example"))
		wantRefusal(t, with("schacHomeOrganization", "south.example"), "outside the scopes")
	})
}

func TestNoSpellingOfANameEscapesTheScopeCheck(t *testing.T) {
	f := newFixture(t, saml.V20)
	attribute := func(names string) string {
		return f.rewritten(`</saml2:AttributeStatement>`, `<saml2:Attribute `+names+`><saml2:AttributeValue>staff@south.example</saml2:AttributeValue></saml2:Attribute>$0`)
	}
	for _, name := range []string{"eduPersonScopedAffiliation", "EDUPERSONSCOPEDAFFILIATION", "urn:mace:dir:attribute-def:eduPersonScopedAffiliation"} {
		wantRefusal(t, f.verify(attribute(`Name="`+name+`"`), f.Now), "outside the scopes")
	}
	got, err := f.verifier.Verify(f.parse(attribute(`Name="urn:other" FriendlyName="eduPersonScopedAffiliation"`)), f.cnc.Certificate, f.Now)
	f.ok(err)
	if last := got.Attributes[len(got.Attributes)-1]; last.GetName() != "urn:other" {
		t.Errorf("the FriendlyName was believed: %v", got.Attributes)
	}
}

func TestConditionsOfOtherIssuers(t *testing.T) {
	f := newFixture(t, saml.V20)
	past := saml.FormatTime(f.Now.Add(-time.Hour))
	for want, xml := range map[string]string{
		"must name its audience":   f.rewritten(`<saml2:AudienceRestriction>.*</saml2:AudienceRestriction>`, ""),
		"and its expiry":           f.rewritten(` NotOnOrAfter="[^"]*"`, ""),
		"is not a time":            f.rewritten(` NotOnOrAfter="[^"]*"`, ` NotOnOrAfter="soon"`),
		`is for "urn:other"`:       f.rewritten(`</saml2:Conditions>`, `<saml2:AudienceRestriction><saml2:Audience>urn:other</saml2:Audience></saml2:AudienceRestriction>$0`),
		"which is not supported":   f.rewritten(`</saml2:Conditions>`, `<saml2:Condition/>$0`),
		"one use only":             f.rewritten(`</saml2:Conditions>`, `<saml2:OneTimeUse/>$0`),
		"more than one Conditions": f.rewritten(`</saml2:Conditions>`, `$0<saml2:Conditions/>`),
		"not holder-of-key":        f.rewritten(`cm:holder-of-key`, "cm:bearer"),
		"expired 1h":               f.rewritten(`<saml2:SubjectConfirmationData`, `$0 NotOnOrAfter="`+past+`"`),
		"not a SAML 2.0":           f.rewritten(`Version="2.0"`, `Version="3.0"`),
	} {
		wantRefusal(t, f.verify(xml, f.Now), want)
	}
	modulus := base64.StdEncoding.EncodeToString(f.cnc.Key.Public().(*rsa.PublicKey).N.Bytes())
	f.ok(f.verify(f.rewritten(`<ds:X509Data>.*</ds:X509Data>`, `<ds:KeyValue><ds:RSAKeyValue><ds:Modulus>`+modulus+`</ds:Modulus><ds:Exponent>AQAB</ds:Exponent></ds:RSAKeyValue></ds:KeyValue>`), f.Now))
	f.ok(f.verify(f.rewritten(`(NotOnOrAfter="[^"]*)Z"`, `$1.123"`), f.Now))
	f.ok(f.verify(f.rewritten(`><`, ">\n  <"), f.Now))
}

func TestEveryStatementOfSAML11IsAboutTheHolder(t *testing.T) {
	f := newFixture(t, saml.V11)
	second := func(subject string) string {
		return f.rewritten(`(?s)(<saml1:Subject>.*</saml1:Subject>).*</saml1:AttributeStatement>`, `$0<saml1:AttributeStatement>`+subject+`</saml1:AttributeStatement>`)
	}
	f.ok(f.verify(second(`$1`), f.Now))
	wantRefusal(t, f.verify(second(""), f.Now), "more than one subject")
	wantRefusal(t, f.verify(second(`<saml1:Subject><saml1:NameIdentifier>other</saml1:NameIdentifier></saml1:Subject>`), f.Now), "more than one subject")
}

func TestCacheHidesNoChange(t *testing.T) {
	eachVersion(t, func(t *testing.T, f *fixture) {
		xml := f.issue(f.laac, nil)
		verified, err := f.verifier.Verify(f.parse(xml), f.cnc.Certificate, f.Now)
		f.ok(err)
		f.ok(f.verify(xml, f.good.Expires.Add(59*time.Second)))
		wantRefusal(t, f.verify(xml, f.good.Expires.Add(time.Minute)), "expired 1m0s ago")
		if err := f.verify(strings.Replace(xml, "GEO-101", "GEO-102", 1), f.Now); !fault.Is(err, fault.FailedCheck) {
			t.Errorf("an altered attribute: got %v", err)
		}
		_, err = f.verifier.Verify(f.parse(xml), f.North.CNC("student").Certificate, f.Now)
		wantRefusal(t, err, "holder of another key")

		f.ok(f.verifier.Recheck(verified, f.Now))
		for _, revoked := range []pki.Identity{f.laac, f.cnc} {
			cert := revoked.Certificate
			f.store.Revoke(cert.AuthorityKeyId, cert.SerialNumber, cert.NotAfter)
			wantRefusal(t, f.verify(xml, f.Now), pki.RoleOf(cert).String()+" has been revoked")
			wantRefusal(t, f.verifier.Recheck(verified, f.Now), "revoked")
		}
	})
}

func TestKeepInScope(t *testing.T) {
	member := &trust.Member{Scopes: []string{"north.example"}}
	got := saml.KeepInScope([]*eclv1.Attribute{
		{Name: "edupersonscopedaffiliation", Values: []string{"staff@south.example", "staff@north.example"}},
		{Name: saml.PrincipalName, Values: []string{"alice@south.example"}},
		{Name: "mail", Values: []string{"alice@mail.example"}},
	}, member.InScope)
	want := []*eclv1.Attribute{
		{Name: saml.ScopedAffiliation, Values: []string{"staff@north.example"}},
		{Name: "mail", Values: []string{"alice@mail.example"}},
	}
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Error(diff)
	}
}

// FuzzVerify holds that no input is accepted with other attributes than those that were signed.
func FuzzVerify(f *testing.F) {
	fixture := newFixture(f, saml.V20)
	f.Add(fixture.issue(fixture.laac, nil))
	f.Add(fixture.issue(fixture.laac, func(a *saml.Assertion) { a.Version = saml.V11 }))
	f.Fuzz(func(t *testing.T, xml string) {
		e, err := xmltree.Parse([]byte(xml), 100)
		if err != nil {
			return
		}
		if claims, err := saml.Read(e); err == nil && (claims.ID == "" || claims.Issuer == "") {
			t.Errorf("read %+v", claims)
		}
		if got, err := fixture.verifier.Verify(e, fixture.cnc.Certificate, fixture.Now); err == nil {
			if diff := cmp.Diff(fixture.good.Attributes, got.Attributes, protocmp.Transform()); diff != "" {
				t.Error(diff)
			}
		}
	})
}
