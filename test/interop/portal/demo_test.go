//go:build interop

package portal

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func TestEveryPageOfTheDemoWithRealRecords(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir(), "--tls", "--records", testkit.Data(t, "records", "gtn-quebec"))
	b := open(t, chromium(t, firstCertificate(t, filepath.Join(d.Dir, "federation", "web.pem"))), d.Portal)
	b.visit("/").examine("home-anonymous")
	b.visit("/repositories").examine("repositories-anonymous")
	b.visit("/repository?provider=federated").examine("repository-anonymous")
	b.visit("/search?q=nothing-like-this").shows("No results").examine("search-empty")
	b.visit("/no-such-page").examine("failure")
	b.signIn("bob", "a wrong password").examine("sign-in")

	b.signIn("bob", d.Users["bob"].Password).visit("/search?q=").shows("Enter your account").examine("search-refused")
	b.visit("/repository?provider=members").examine("account")
	b.visit("/submit").examine("destinations-refused").follow("Sign out")

	b.signIn("alice", d.Users["alice"].Password).examine("home")
	b.visit("/repositories").examine("repositories")
	b.visit("/repository?provider=federated").shows("faculty@north.example").examine("repository")
	b.visit("/submit").examine("destinations").follow("Share here").examine("submit")
	b.visit("/search?q=&lang=fr").examine("search-french")
	records := evaluate[[]string](b, `[...document.querySelectorAll(".hit h3 a")].map(a => a.pathname + a.search)`)
	if len(records) < 5 {
		t.Fatalf("only %d records were found", len(records))
	}
	for i, address := range records {
		b.visit(address).shows("Détails").hides("Retirer").examine(fmt.Sprint("record-", i))
	}

	b.visit("/submit?provider=federated").hides("ne vous reconnaîtra pas").fill("title", "Les marées").fill("link", "https://marees.example/").enter()
	own := evaluate[string](b, `location.pathname + location.search`)
	b.visit("/?lang=en").follow("Sign out").signIn("alice", d.Users["alice"].Password)
	b.visit("/withdraw" + strings.TrimPrefix(records[0], "/record")).shows("ask the repository’s manager").examine("withdraw-refused")
	b.visit(own).examine("record-own").follow("Withdraw this resource").examine("withdraw").follow("Withdraw it").shows("has been withdrawn")
}
