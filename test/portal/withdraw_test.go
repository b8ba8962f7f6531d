package portal

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
)

func withdrawing(t *testing.T, s *Site) {
	const offer, refusal, caution = "Withdraw this resource", "does not know this resource as one that you shared", "only until you sign out"
	const imported = "?provider=library&id=lesson-1"
	share := func(v *visitor, link string) (shared page, address string) {
		saved := v.post("/submit?provider=library", "title", "Whirlpools", "link", link)
		return v.follow(saved), strings.TrimPrefix(saved.header.Get("Location"), "/record")
	}
	alice := visit(t, s.Portal.URL).signIn("alice")
	alice.get("/record" + imported).is(http.StatusOK).omits(offer)
	alice.get("/withdraw" + imported).is(http.StatusForbidden).says(refusal)
	alice.post("/withdraw"+imported, "revision", "1").is(http.StatusForbidden).says(refusal)
	alice.get("/submit?provider=library").says(caution)
	_, own := share(alice, "https://whirlpools.example/1")
	alice.get("/record" + own).says(offer)
	// The library asks for no pairwise-id, so the caution was right.
	visit(t, s.Portal.URL).signIn("alice").get("/record" + own).is(http.StatusOK).omits(offer)
	alice.post("/withdraw"+own, "revision", "1").leadsTo("/submit")

	// An older provider or client-edge does not say.
	unsaid := func(reply []byte) []byte { return regexp.MustCompile(` mayChange="\w+"`).ReplaceAll(reply, nil) }
	alice = visit(t, StartPortal(t, behind(t, s, "Request", unsaid)).URL).signIn("alice")
	alice.get("/record" + imported).is(http.StatusOK).omits(offer)
	alice.post("/withdraw"+imported, "revision", "1").is(http.StatusForbidden).says(refusal)
	shared, own := share(alice, "https://whirlpools.example/2")
	shared.says(offer)
	alice.get("/record" + own).is(http.StatusOK).omits(offer)
	alice.get("/withdraw" + own).says("It will be deleted")
	alice.post("/withdraw"+own, "revision", "1").leadsTo("/submit")
}
