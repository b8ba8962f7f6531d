package saml_test

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// FuzzSignedAssertion has the home LAAC sign whatever the fuzzer writes, so that the checks behind
// the signature are reached. Each fuzzing process has its own keys and clock, hence the placeholders.
func FuzzSignedAssertion(f *testing.F) {
	fixture := newFixture(f, saml.V20)
	holder, handle := base64.StdEncoding.EncodeToString(fixture.cnc.Certificate.Raw), fixture.good.Subject.Value
	now, expiry := saml.FormatTime(fixture.Now), saml.FormatTime(fixture.good.Expires)
	hide := strings.NewReplacer(holder, "$holder", handle, "$handle", now, "$now", expiry, "$expiry")
	fill := strings.NewReplacer("$holder", holder, "$handle", handle, "$now", now, "$expiry", expiry)
	verify := func(template string) (*saml.Verified, error) {
		unsigned, err := xmltree.Parse([]byte(fill.Replace(template)), 100)
		if err != nil {
			return nil, err
		}
		how := xmlsig.Enveloped{Key: fixture.laac.Key, Certificate: fixture.laac.Certificate, IDAttribute: "ID", Position: -1}
		if unsigned.Attr("ID") == "" {
			how.IDAttribute = "AssertionID"
		}
		xml, err := xmlsig.SignEnveloped(unsigned.Canonical(), how)
		if err != nil {
			return nil, fault.Wrap(err, fault.BadRequest, "it cannot be signed")
		}
		signed, err := xmltree.Parse(xml, 100)
		if err != nil {
			return nil, err
		}
		return fixture.verifier.Verify(signed, fixture.cnc.Certificate, fixture.Now)
	}
	for _, version := range []saml.Version{saml.V20, saml.V11} {
		xml := fixture.issue(fixture.laac, func(a *saml.Assertion) { a.Version = version })
		template := hide.Replace(signaturePattern.ReplaceAllString(xml, ""))
		if _, err := verify(template); err != nil {
			f.Fatalf("the seed is refused: %v", err)
		}
		f.Add(template)
	}
	f.Fuzz(func(t *testing.T, template string) {
		got, err := verify(template)
		if fault.Is(err, fault.Internal) {
			t.Errorf("no public cause: %v", err)
		}
		if err != nil {
			return
		}
		if got.Handle != handle || !got.Expires.After(fixture.Now.Add(-time.Minute)) {
			t.Errorf("accepted for %q until %v", got.Handle, got.Expires)
		}
		unsigned, _ := xmltree.Parse([]byte(fill.Replace(template)), 100)
		text := string(unsigned.Canonical())
		for _, required := range []string{audience, "holder-of-key", fixture.good.Issuer} {
			if !strings.Contains(text, required) && !strings.Contains(text, "<?") { // an instruction may divide a text
				t.Errorf("accepted without %s", required)
			}
		}
		for _, attribute := range got.Attributes {
			for _, value := range attribute.GetValues() {
				if strings.EqualFold(attribute.GetName(), saml.ScopedAffiliation) && !strings.HasSuffix(strings.ToLower(value), "@north.example") {
					t.Errorf("accepted the affiliation %q", value)
				}
			}
		}
	})
}
