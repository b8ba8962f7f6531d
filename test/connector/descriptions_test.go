package connector

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
)

func TestASwappedPNCInExplainIsRefused(t *testing.T) {
	w := newWorld(t)
	w.Start()
	library := w.addProvider("library", "federated", "")
	genuine, err := pki.LoadCertificates(library.cfg.PNC.Certificate.String())
	must(t, err)
	alice := w.startEdge().login("alice")

	for name, swapped := range map[string]pki.Identity{
		"another provider's":      w.Federation.South.PNC("museum", library.url()),
		"another member's":        w.Federation.North.PNC("library", library.url()),
		"one for another address": w.Federation.South.PNC("library", "https://library.example/"),
		"another federation's":    pkitest.New(t).South.PNC("library", library.url()),
		"a CNC":                   w.Federation.South.CNC("faculty"),
	} {
		library.forgeExplain(base64.StdEncoding.EncodeToString(genuine[0].Raw), base64.StdEncoding.EncodeToString(swapped.Certificate.Raw))
		_, err := alice.Gather(t.Context(), &eclv1.GatherRequest{Provider: "library"})
		institution.Refused(t, name, err, fault.InvalidToken)
		equal(t, name+": requests sent", len(library.requests("Gather")), 0)
	}
	library.answerWith(nil)
	answered(t, search(t, alice), "ok")
}

func TestDescriptionsLastAndFollowTheProvider(t *testing.T) {
	w := newWorld(t)
	releaseEverything(w)
	w.Start()
	library := w.addProvider("library", "federated", "", func(c *provider.Config) { c.NoSecureConversation = true })
	first := w.startEdge()
	alice := first.login("alice")
	explained := func(what string, want int) {
		t.Helper()
		answered(t, search(t, alice), "ok")
		equal(t, "Explains "+what, len(library.requests("Explain")), want)
	}
	explained("at first", 1)
	explained("once cached", 0)

	first.Stop()
	alice = w.startEdge().resume(alice)
	explained("after a restart", 0)

	library.newPNC()
	library.restart()
	explained("after a new key", 1)

	library.cfg.RequiredAttributes = []string{"eduPersonEntitlement"}
	library.allow(`"urn:example:library" in attributes.eduPersonEntitlement`)
	library.restart()
	explained("after a new requirement", 1)
	explained("in the end", 0)
}

func TestAnExpiredPNCIsRefreshed(t *testing.T) {
	w := newWorld(t)
	w.Start()
	library := w.addProvider("library", "federated", "")
	lasting := library.cfg.PNC
	key, err := pki.LoadKey(lasting.Key.String())
	must(t, err)
	brief, err := w.Federation.South.CA.PNC(key.Public(), "library", library.url(), pki.ValidFor(w.Now(), time.Hour))
	must(t, err)
	library.cfg.PNC.Certificate = config.Path(pkitest.WriteCertificates(t, brief))
	library.restart()
	alice := w.startEdge().login("alice")
	answered(t, search(t, alice), "ok")

	w.Advance(2 * time.Hour)
	answered(t, search(t, alice), "error")
	library.cfg.PNC = lasting
	library.restart()
	answered(t, search(t, alice), "ok")
}

func TestCredentialsNeverTravelUnderWeakerProtection(t *testing.T) {
	w := newWorld(t)
	w.Start()
	club := w.addProvider("club", "username", "signed-encrypted", func(c *provider.Config) { c.Accounts.File = config.Path(w.Users) })
	alice := w.startEdge().login("alice")
	_, err := alice.UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "club", Account: &eclv1.Account{Username: "bob", Password: institution.Password}})
	must(t, err)
	sawPassword := func() bool { return strings.Contains(legible(club.requests("Search")), institution.Password) }
	// A new key makes the connector ask Explain again.
	change := func(profile, protection string) {
		club.cfg.Profile, club.cfg.Protection = profile, protection
		club.newPNC()
		club.restart()
	}

	change("username", "none")
	answered(t, search(t, alice), "ok")
	equal(t, "password in clear", sawPassword(), false)

	// Only the operator's word lowers the protection.
	w.edge.Connector.Providers[0].Profile = "username"
	change("username", "none")
	answered(t, search(t, w.startEdge().resume(alice)), "ok")
	equal(t, "password in clear, once allowed", sawPassword(), true)
}

func TestAWeakerProfileIsRefused(t *testing.T) {
	w := newWorld(t)
	w.Start()
	library := w.addProvider("library", "federated", "")
	alice := w.startEdge().login("alice")
	answered(t, search(t, alice), "ok")

	library.cfg.Profile, library.cfg.RequiredAttributes = "anonymous", nil
	library.newPNC()
	library.restart()
	library.requests("Search")
	page := search(t, alice)
	answered(t, page, "error")
	equal(t, "remedy", strings.Contains(page.GetProviders()[0].GetMessage(), "list it under providers"), true)
	equal(t, "query in clear", strings.Contains(legible(library.requests("Search")), "tides"), false)

	w.edge.Connector.Providers[0].Profile = "anonymous"
	answered(t, search(t, w.startEdge().resume(alice)), "ok")
}
