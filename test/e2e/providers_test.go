package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func TestProvidersNamesAndApprovals(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	admin := func(args ...string) testkit.Outcome {
		return testkit.ECL(t, nil, append(args, "--config", filepath.Join(d.Dir, "config", "admin.yaml"))...)
	}

	t.Run("the full name stands beside the short", func(t *testing.T) {
		for _, flags := range hosts() {
			holds(t, succeeds(t, d.As(t, "", append([]string{"search", "plate", "--json"}, flags...)...)),
				`"providers":["open"]`, `"full_names":["open@north.example"]`, `"name":"open"`, `"full_name":"open@north.example"`)
		}
		holds(t, d.As(t, "bob", "search", "plate").Stderr, "ecl providers select members@north.example")
		equal(t, strings.Count(succeeds(t, d.As(t, "", "providers", "list", "--json")), `"new":false`), 3)
	})

	t.Run("a gathered file stays with its provider", func(t *testing.T) {
		out := filepath.Join(t.TempDir(), "open.jsonl")
		gather := func() testkit.Outcome { return d.As(t, "", "gather", "--provider", "open", "--out", out) }
		succeeds(t, gather())
		place := read(t, out+".resume")
		holds(t, place, "--provider open@north.example")
		from := func(name string) {
			must(t, os.WriteFile(out+".resume", []byte(strings.Replace(place, "open@north.example", name, 1)), 0o600))
		}
		from("open@south.example")
		fails(t, gather(), 1, "was gathered with --provider open@south.example")
		from("open") // as the first release wrote it
		holds(t, gather().Stderr, "Gathered 0 records")
		holds(t, read(t, out+".resume"), "--provider open@north.example")
	})

	t.Run("approval", func(t *testing.T) {
		fails(t, admin("approvals", "withdraw", "open"), 1, "name@member")
		succeeds(t, admin("approvals", "withdraw", "open@north.example", "--reason", "a complaint"))
		holds(t, succeeds(t, admin("approvals")), "withdrawn", "approved")
		equal(t, succeeds(t, admin("approvals", "list", "--waiting", "--json")), "")
		holds(t, succeeds(t, d.As(t, "", "providers", "list")), "has withdrawn its approval")
		fails(t, d.As(t, "", "gather", "--provider", "open"), 1, "has withdrawn its approval")
		succeeds(t, admin("approvals", "grant", "open@north.example"))
		equal(t, search(t, d, "alice", "plate").statuses(), allOK())
		holds(t, succeeds(t, admin("audit", "--action", "disapprove")), "north.example:open", "a complaint")
	})
}
