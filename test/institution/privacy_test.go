package institution

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/xml/xmltree"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/test/testkit"
)

func TestReleasePolicy(t *testing.T) {
	i := New(t)
	i.LAAConfig.Release = []laa.Rule{
		{Attribute: "eduPersonScopedAffiliation"},
		{Attribute: "eduPersonScopedAffiliation", Providers: []string{Museum}, Values: []string{"Faculty@*"}, Deny: true},
		{Attribute: "edupersonentitlement", Providers: []string{"urn:ecl:provider:south.example:*"}, Values: []string{"urn:example:library"}},
		{Attribute: "mail", Providers: []string{Library}},
		{Attribute: "eduPersonPrincipalName"},
		{Attribute: "ou"},
	}
	testkit.Must(t, directory.Edit(i.Users, func(r *directory.Roster) error {
		r.Users["alice"].Attributes["eduPersonPrincipalName"] = directory.Values{"dean@south.example"}
		return nil
	}))
	overBoth(t, i.Start(), func(t *testing.T, client issuance.Authority) {
		alice := Login(t, client, "alice")
		for _, c := range []struct{ provider, required, consented, want string }{
			{Library, "", "mail", ""},
			{Library, "eduPersonScopedAffiliation", "", "eduPersonScopedAffiliation=[faculty@north.example member@north.example]"},
			{Museum, "eduPersonScopedAffiliation", "", "eduPersonScopedAffiliation=[member@north.example]"},
			{Museum, "eduPersonEntitlement urn:oid:1.3.6.1.4.1.5923.1.1.1.7", "", "eduPersonEntitlement=[urn:example:library]"},
			{"urn:ecl:provider:north.example:library", "eduPersonEntitlement", "", "eduPersonEntitlement:policy"},
			{Library, "mail ou pairwise-id", "ou", "mail:consent ou:absent pairwise-id:policy"},
			{Library, "mail", "MAIL", "mail=[alice@north.example]"},
			{Museum, "mail", "mail", "mail:policy"},
			{Museum, "eduPersonPrincipalName", "eduPersonPrincipalName", "eduPersonPrincipalName=[alice@north.example]"},
		} {
			request := issuance.AssertionRequest{Provider: c.provider, Required: strings.Fields(c.required), Consented: strings.Fields(c.consented)}
			assertion, err := client.Assert(t.Context(), alice, request)
			testkit.Must(t, err)
			var got []string
			for _, attribute := range verified(t, i, c.provider, assertion.XML, alice).Attributes {
				got = append(got, fmt.Sprintf("%s=%v", attribute.GetName(), attribute.GetValues()))
			}
			if len(got) != len(assertion.Released) {
				t.Errorf("the user is told of %v, and the provider learns %v", assertion.Released, got)
			}
			for _, withheld := range assertion.Withheld {
				got = append(got, withheld.GetName()+":"+withheld.GetReason())
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("%+v: got %q, want %q", request, got, c.want)
			}
		}
	})
}

func TestByDefaultOnlyAffiliationIsReleased(t *testing.T) {
	client := New(t).Start().GRPC()
	var all []string
	for _, definition := range saml.Definitions() {
		all = append(all, definition.Name)
	}
	want := map[string][]string{saml.Affiliation: {"guest"}, saml.ScopedAffiliation: {"guest@north.example"}}
	if diff := cmp.Diff(want, Released(t, client, Login(t, client, "bob"), all...)); diff != "" {
		t.Error(diff)
	}
}

func TestRulesThatCouldMatchNothingAreRefused(t *testing.T) {
	cfg := New(t).LAAConfig
	cfg.Release = []laa.Rule{{Attribute: "eduPersonEntitelment", Providers: []string{"library"}, Values: []string{"*:payroll"}, Deny: true}}
	for _, want := range []string{"check the spelling", "by its id", "before its end"} {
		if err := config.Validate(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v does not say %q", err, want)
		}
	}
}

func TestPairwiseIDIsStableAndDiffersByProvider(t *testing.T) {
	i := New(t)
	i.LAAConfig.Release = []laa.Rule{{Attribute: saml.PairwiseID}}
	testkit.Must(t, pki.WriteFile(string(i.CAConfig.Secret), []byte("\ufeff0123456789abcdef0123456789abcdef\r\n"), 0o600))
	client := i.Start().GRPC()
	idOf := func(user, provider string) string {
		assertion, err := client.Assert(t.Context(), Login(t, client, user), issuance.AssertionRequest{Provider: provider, Required: []string{saml.PairwiseID}})
		testkit.Must(t, err)
		return assertion.Released[0].GetValues()[0]
	}
	// Providers keep these, so no release may change them. The value was computed with Python's hmac.
	const want = "e53a6v2xejx6zrpof2ocluduy66xmsxy@north.example"
	if got := idOf("ALICE", Library); got != want || idOf("alice", Museum) == want || idOf("bob", Library) == want {
		t.Errorf("got %s; want %s, for alice at the library alone", got, want)
	}
}

// seenBy returns every value that a provider could take from an unlinkable CNC and its assertion.
func seenBy(t *testing.T, client issuance.Authority, login pki.Identity, provider string) []string {
	t.Helper()
	holder := renewed(t, client, login, true)
	assertion, err := client.Assert(t.Context(), holder, issuance.AssertionRequest{Provider: provider, Required: []string{saml.PairwiseID}})
	testkit.Must(t, err)
	cnc := holder.Certificate
	values := []string{cnc.SerialNumber.String(), cnc.Subject.CommonName, cnc.NotBefore.String(), cnc.NotAfter.String(), string(cnc.RawSubjectPublicKeyInfo)}
	for _, extension := range cnc.Extensions {
		values = append(values, string(extension.Value))
	}
	root, err := xmltree.Parse(assertion.XML, 100)
	testkit.Must(t, err)
	for element := range root.Walk() {
		values = append(values, element.Text())
		for _, attribute := range element.Attributes() {
			values = append(values, attribute.Value)
		}
	}
	return values
}

func TestUnlinkableCNCsShareOnlyWhatEveryoneShares(t *testing.T) {
	i := New(t)
	i.LAAConfig.Release = []laa.Rule{{Attribute: saml.PairwiseID}}
	if time.Until(time.Now().Truncate(time.Hour).Add(time.Hour)) < 40*time.Second {
		i.Advance(45 * time.Second) // so that the hour does not turn during the test
	}
	client := i.Start().GRPC()
	alice := Login(t, client, "alice")
	library, museum := seenBy(t, client, alice, Library), seenBy(t, i.SOAP(), alice, Museum)
	i.Advance(5 * time.Second)
	bobs := seenBy(t, client, Login(t, client, "bob"), Library)
	for _, value := range library {
		if slices.Contains(museum, value) && !slices.Contains(bobs, value) {
			t.Errorf("both providers see %q, which is peculiar to alice", value)
		}
		if clock := regexp.MustCompile(`^\d{4}-.{6}\d\d:(\d\d:\d\d)`).FindStringSubmatch(value); clock != nil && clock[1] != "00:00" {
			t.Errorf("the time %s is not on the hour", value)
		}
	}

	_, err := client.Renew(t.Context(), alice, alice.Key, true)
	Refused(t, "an unlinkable CNC on the login's key", err, fault.BadRequest)
	Refused(t, "renewing an unlinkable CNC", tryRenew(t, client, renewed(t, client, alice, true)), fault.Denied)
}
