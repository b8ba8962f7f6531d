package connector

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
)

var base64Run = regexp.MustCompile(`[A-Za-z0-9+/]{40,}={0,2}`)

// legible is a capture with its base64, and so its certificates, decoded. The providers of these
// tests ask for no encryption, so the capture is all that they themselves can read.
func legible(capture [][]byte) string {
	return strings.ToLower(string(base64Run.ReplaceAllFunc(bytes.Join(capture, nil), func(run []byte) []byte {
		decoded, _ := base64.StdEncoding.DecodeString(string(run))
		return decoded
	})))
}

func releaseEverything(w *world) {
	for _, name := range []string{"eduPersonAffiliation", "eduPersonScopedAffiliation", "eduPersonEntitlement", "eduPersonPrincipalName", "mail"} {
		w.LAAConfig.Release = append(w.LAAConfig.Release, laa.Rule{Attribute: name})
	}
}

func TestAFederatedProviderLearnsOnlyWhatItRequires(t *testing.T) {
	w := newWorld(t)
	releaseEverything(w)
	w.Start()
	library := w.addProvider("library", "federated", "signed")
	w.addProvider("museum", "anonymous", "")
	alice := w.startEdge().login("alice")

	ctx := t.Context()
	answered(t, search(t, alice), "ok", "ok")
	_, err := alice.Search(ctx, &eclv1.SearchRequest{Query: "tides", Providers: []string{"library", "museum"}})
	must(t, err)
	_, err = alice.Gather(ctx, &eclv1.GatherRequest{Provider: "library"})
	must(t, err)
	_, _, err = alice.Request(ctx, &eclv1.RequestRequest{Provider: "library", Id: "library"})
	must(t, err)
	disclosed, err := alice.Disclose(ctx, "library")
	must(t, err)
	must(t, alice.Logout(ctx))

	capture := legible(library.received)
	for _, shown := range []string{"faculty@north.example", disclosed[0].GetCaller().GetHandle(), "tides"} {
		if !strings.Contains(capture, strings.ToLower(shown)) {
			t.Errorf("the capture lacks %q, so it would hide a leak too", shown)
		}
	}
	for _, secret := range []string{"alice", institution.Password, alice.Token(), "urn:example:library", "payroll", "museum", "traceparent", "x-forwarded"} {
		if strings.Contains(capture, strings.ToLower(secret)) {
			t.Errorf("the provider was sent %q", secret)
		}
	}
	equal(t, "attributes sent", regexp.MustCompile(`friendlyname="(\w+)"`).FindAllString(capture, -1), []string{`friendlyname="edupersonscopedaffiliation"`})
}

func TestConsentIsAskedGivenAndWithdrawn(t *testing.T) {
	w := newWorld(t)
	releaseEverything(w)
	w.Start()
	library := w.addProvider("library", "federated", "signed", func(c *provider.Config) {
		c.RequiredAttributes = []string{"mail"}
		(&site{world: w, cfg: *c}).allow(`attributes.mail.exists(m, m.endsWith("@north.example"))`)
	})
	first, second := w.startEdge(), w.startEdge()
	alice := first.login("alice")
	refused := func() {
		t.Helper()
		page := search(t, alice)
		answered(t, page, "denied")
		equal(t, "missing", page.GetProviders()[0].GetMissingAttributes(), []string{"mail"})
		equal(t, "remedy", strings.Contains(page.GetProviders()[0].GetMessage(), "consent"), true)
		equal(t, "mail sent", strings.Contains(legible(library.requests("Search")), "alice@"), false)
	}
	consent := func(attributes ...string) error {
		_, err := second.resume(alice).UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "library", Consent: &eclv1.Consent{Attributes: attributes}})
		return err
	}

	refused()
	equal(t, "consent to what is not asked for", connector.FaultOf(consent("eduPersonPrincipalName")).GetCode(), "BadRequest")
	must(t, consent("mail"))
	answered(t, search(t, alice), "ok")
	equal(t, "mail sent", strings.Contains(legible(library.requests("Search")), "alice@north.example"), true)
	must(t, consent())
	refused()
}

// values returns every header, attribute value and text of a capture, and the parts of its certificates.
func values(t *testing.T, capture [][]byte) map[string]bool {
	found := map[string]bool{}
	for _, request := range capture {
		head, body, _ := bytes.Cut(request, []byte("\r\n\r\n"))
		for line := range strings.Lines(string(head)) {
			if !strings.HasPrefix(line, "Content-Length") {
				found[strings.TrimSpace(line)] = true
			}
		}
		root, err := xmltree.Parse(body, 100)
		must(t, err)
		for e := range root.Walk() {
			for _, attr := range e.Attributes() {
				found[attr.Value] = true
			}
			// When a request was sent is no secret from the provider that has just received it.
			if e.Parent() == nil || e.Parent().Local != "Timestamp" {
				found[e.Trimmed()] = true
			}
			der, _ := e.Base64()
			if c, err := x509.ParseCertificate(der); err == nil {
				for _, part := range []string{c.SerialNumber.String(), c.Subject.CommonName, hex.EncodeToString(c.RawSubjectPublicKeyInfo), c.NotBefore.String(), c.NotAfter.String()} {
					found[part] = true
				}
			}
		}
	}
	return found
}

// linking returns the values by which two providers could tell that the same person has called both:
// those that both see from one login, and that a second person of the same standing does not show too.
func linking(t *testing.T, unlinkable bool) []string {
	w := newWorld(t)
	// Half past, so that the two logins do not straddle an hour, on which validity is rounded.
	w.Advance(w.Now().Truncate(time.Hour).Add(90 * time.Minute).Sub(w.Now()))
	must(t, directory.Edit(w.Users, func(roster *directory.Roster) error {
		alice, err := roster.Find("alice")
		must(t, err)
		return roster.Add("carol", institution.Password, *alice)
	}))
	w.Start()
	w.edge.Connector.Unlinkable = unlinkable
	sites := []*site{w.addProvider("library", "federated", "signed"), w.addProvider("museum", "federated", "signed")}
	e := w.startEdge()

	answered(t, search(t, e.login("alice")), "ok", "ok")
	atLibrary, atMuseum := values(t, sites[0].requests("Search")), values(t, sites[1].requests("Search"))
	w.Advance(3 * time.Second)
	answered(t, search(t, e.login("carol")), "ok", "ok")
	another := values(t, slices.Concat(sites[0].requests("Search"), sites[1].requests("Search")))

	maps.DeleteFunc(atLibrary, func(value string, _ bool) bool { return !atMuseum[value] || another[value] || isDigest(value) })
	return slices.Collect(maps.Keys(atLibrary))
}

// isDigest passes over digests: each is of an element whose own values are compared.
func isDigest(value string) bool { return len(value) == 44 && strings.HasSuffix(value, "=") }

func TestUnlinkableLeavesProvidersNothingToMatch(t *testing.T) {
	equal(t, "linking values", linking(t, true), nil)
	if len(linking(t, false)) == 0 {
		t.Error("nothing links the ordinary mode's requests, so the comparison is blind")
	}
}

func TestAUsernameProviderNeverSeesTheCNCsKey(t *testing.T) {
	w := newWorld(t)
	w.Start()
	library := w.addProvider("library", "federated", "signed")
	club := w.addProvider("club", "username", "signed", func(c *provider.Config) { c.Accounts.File = config.Path(w.Users) })
	alice := w.startEdge().login("alice")
	_, err := alice.UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "club", Account: &eclv1.Account{Username: "bob", Password: institution.Password}})
	must(t, err)
	answered(t, search(t, alice), "ok", "ok")

	keys := func(s *site) (found []string) {
		for value := range values(t, s.requests("Search")) {
			if strings.HasPrefix(value, "30820122") { // an RSA public key
				found = append(found, value)
			}
		}
		return found
	}
	atClub, atLibrary := keys(club), keys(library)
	if len(atClub) != 1 || len(atLibrary) == 0 || slices.Contains(atLibrary, atClub[0]) {
		t.Errorf("the club saw the keys %.40q and the library %.40q", atClub, atLibrary)
	}
}
