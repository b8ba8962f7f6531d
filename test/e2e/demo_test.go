package e2e

import (
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func TestDemoShowsAnswersAndDisclosures(t *testing.T) {
	run := testkit.ECL(t, nil, "demo", "--once")
	holds(t, run.Stderr, "Providers that compare notes can join these up")
	holds(t, strings.Join(strings.Fields(succeeds(t, run)), " "),
		"[federated, members, open]", "federated ok", "members ok", "open ok",
		"handle:", "eduPersonScopedAffiliation: faculty@north.example", "your account there: reader", "anonymous nothing")
}

func TestSearchUnderEveryProfile(t *testing.T) {
	for transport, flags := range map[string][]string{"http": nil, "https": {"--tls"}} {
		d := testkit.StartDemo(t, t.TempDir(), flags...)
		holds(t, d.Edge, transport+"://")
		for host, flags := range hosts() {
			t.Run(transport+"/"+host, func(t *testing.T) {
				query := append(slices.Clip(flags), "plate", "tectonics")
				alice := search(t, d, "alice", query...)
				equal(t, alice.statuses(), allOK())
				equal(t, [2]int{alice.Total, len(alice.Results)}, [2]int{12, 10})
				equal(t, alice.Partial, false)

				bob := search(t, d, "bob", query...)
				equal(t, bob.statuses(), map[string]string{"open": "ok", "members": "needs-credentials", "federated": "denied"})
				holds(t, bob.Providers[1].Message, "https://members.north.example/register")
				equal(t, bob.Partial, true)

				nobody := search(t, d, "", query...)
				equal(t, nobody.statuses(), map[string]string{"open": "ok"})
				equal(t, nobody.Results, bob.Results)

				fails(t, d.As(t, "bob", append([]string{"search", "--provider", "federated"}, query...)...), 3, "no provider answered")
			})
		}
	}
}

func TestDemoKeepsItsFolder(t *testing.T) {
	dir := t.TempDir()
	records := write(t, "records.csv", "Title;Link\nGlaciers of Nunavut;https://ice.example/1\nGlaciers in retreat;https://ice.example/2\n")
	first := testkit.StartDemo(t, dir, "--records", records)
	holds(t, first.Output(), `searches for "glaciers"`, "2 results")
	fails(t, testkit.ECL(t, nil, "demo", "--dir", dir), 1, "another demo is running")
	succeeds(t, first.As(t, "bob", "providers", "drop", "federated"))
	must(t, first.Stop())

	// Another program has taken a provider's port, so its PNC must name a new address.
	old, err := url.Parse(first.Providers["federated"].URL)
	must(t, err)
	squatter, err := net.Listen("tcp", old.Host)
	must(t, err)
	defer squatter.Close()

	second := testkit.StartDemo(t, dir)
	equal(t, second.Users, first.Users)
	for _, flags := range hosts() {
		found := search(t, second, "alice", append(flags, "glacier")...)
		equal(t, found.statuses(), allOK())
		equal(t, found.Total, 2)
	}
	equal(t, search(t, second, "alice", "tectonics").Total, 0)
	equal(t, search(t, second, "bob", "glacier").statuses(), map[string]string{"open": "ok", "members": "needs-credentials"})
}

func TestDemoNamesBadInput(t *testing.T) {
	fails(t, testkit.ECL(t, nil, "demo", "--once", "--records", "absent.xml"), 1, "absent.xml")
	fails(t, testkit.ECL(t, nil, "demo", "--once", "--records", write(t, "notes.xml", "<notes/>")), 1, "there is no record in")

	mine := write(t, "users.yaml", "mine")
	fails(t, testkit.ECL(t, nil, "demo", "--once", "--dir", filepath.Dir(mine)), 1, "would overwrite")
	equal(t, read(t, mine), "mine")
}
