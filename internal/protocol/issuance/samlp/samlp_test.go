package samlp

import (
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func signer(t testing.TB) pki.Identity {
	return must(pki.SelfSigned("signer", pkitest.ECKey(t), pki.ValidFor(time.Now(), time.Hour)))
}

func example() *Query {
	return &Query{
		ID: "_1", Issued: time.UnixMilli(1_800_000_000_123), Destination: "https://laa.north.example/?a&b", Requester: "urn:sp",
		Subject:    saml.NameID{Value: "<handle>", Format: saml.FormatTransient},
		Attributes: []*eclv1.Attribute{{Name: "urn:example:colour"}}, Provider: "urn:provider", Consented: []string{"mail"},
	}
}

func TestQueryReadsAsItWasWritten(t *testing.T) {
	got := must(ReadQuery(must(xmltree.Parse(must(example().Sign(signer(t))), 100))))
	if diff := cmp.Diff(example(), got, protocmp.Transform()); diff != "" {
		t.Error(diff)
	}
}

func TestRefusalKeepsItsCodeAndLosesControlCharacters(t *testing.T) {
	response := Response{Query: example(), Refusal: fault.New(fault.Replay, "seen\nbefore")}
	err := example().CheckAnswer(must(xmltree.Parse(response.Bytes(), 100)))
	if !fault.Is(err, fault.Replay) || err.Error() != "seen before" {
		t.Errorf("got %#v", err)
	}
}

// response returns a signed answer, and an issuer that accepts it.
func response(t testing.TB, now time.Time) ([]byte, Issuer) {
	authority := signer(t)
	assertion := must(saml.Issue(saml.Assertion{
		Issuer: "urn:idp", Subject: saml.NameID{Value: "alice"}, Audience: "urn:sp", Issued: now, Expires: now.Add(time.Minute),
	}, authority))
	issuer := Issuer{ID: "urn:idp", Role: samlmeta.AttributeAuthority("", authority.Certificate), Audience: "urn:sp", MaxDepth: 100}
	return must(Response{Query: example(), Issuer: "urn:idp", Issued: now, Assertion: assertion}.Sign(authority)), issuer
}

func TestOpenAcceptsOnlyTheIssuersWordToUs(t *testing.T) {
	now := time.Now()
	data, good := response(t, now)
	for name, change := range map[string]func(*Issuer){
		"":                 func(*Issuer) {},
		"another key":      func(i *Issuer) { i.Role = samlmeta.AttributeAuthority("", signer(t).Certificate) },
		"another issuer":   func(i *Issuer) { i.ID = "urn:other" },
		"another audience": func(i *Issuer) { i.Audience = "urn:other" },
	} {
		issuer := good
		change(&issuer)
		if _, _, err := issuer.Open(must(xmltree.Parse(data, 100)), now); (err == nil) != (name == "") {
			t.Errorf("%q: got %v", name, err)
		}
	}
}

func TestOpenNeedsTheIssuersSignatureOnTheResponseOrItsAssertion(t *testing.T) {
	now, authority := time.Now(), signer(t)
	issuer := Issuer{ID: "urn:idp", Role: samlmeta.AttributeAuthority("", authority.Certificate), Audience: "urn:sp", MaxDepth: 100}
	claims := saml.Assertion{Issuer: "urn:idp", Subject: saml.NameID{Value: "alice"}, Audience: "urn:sp", Issued: now, Expires: now.Add(time.Minute)}
	signed := must(saml.Issue(claims, authority))
	unsigned := regexp.MustCompile(`(?s)<ds:Signature .*</ds:Signature>`).ReplaceAll(signed, nil)
	holding := func(assertion []byte) Response {
		return Response{Query: example(), Issuer: "urn:idp", Issued: now, Assertion: assertion}
	}
	for name, c := range map[string]struct {
		xml  []byte
		want fault.Code
	}{
		"on the assertion": {holding(signed).Bytes(), ""},
		"on the response":  {must(holding(unsigned).Sign(authority)), ""},
		"on neither":       {holding(unsigned).Bytes(), fault.InvalidSecurity},
		"a stranger's":     {holding(must(saml.Issue(claims, signer(t)))).Bytes(), fault.FailedCheck},
		"on one of two":    {holding(slices.Concat(unsigned, signed)).Bytes(), fault.InvalidToken},
	} {
		if _, _, err := issuer.Open(must(xmltree.Parse(c.xml, 100)), now); c.want == "" && err != nil || c.want != "" && !fault.Is(err, c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func FuzzMessages(f *testing.F) {
	now := time.Now()
	data, issuer := response(f, now)
	f.Add(data)
	f.Add(must(example().Sign(signer(f))))
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := xmltree.Parse(data, 100)
		if err != nil {
			return
		}
		if query, err := ReadQuery(root); err == nil {
			if _, err := xmltree.Parse(Response{Query: query}.Bytes(), 100); err != nil {
				t.Errorf("the answer is not XML: %v", err)
			}
		}
		if _, claims, err := issuer.Open(root, now); err == nil && claims.Subject.Value != "alice" {
			t.Errorf("accepted an assertion about %q", claims.Subject.Value)
		}
	})
}
