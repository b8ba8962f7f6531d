package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func TestInTheDemoAliceChangesOnlyHerOwnRecords(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	equal(t, strings.Contains(d.Output(), "Warning"), false)
	for _, provider := range []string{"members", "federated"} {
		// Each command is a login of its own.
		alice := func(args ...string) testkit.Outcome { return d.As(t, "alice", append(args, "--provider", provider)...) }
		imported := search(t, d, "alice", "--provider", provider, "plate").Results[0].ID
		fails(t, alice("submit", "--delete", "--id", imported, "--revision", "1"), 3, "ask the repository's manager to delete it")
		succeeds(t, alice("submit", write(t, "note.xml", dublinCore("note", "A note"))))
		succeeds(t, alice("submit", "--delete", "--id", "note", "--revision", "1"))
	}
	must(t, d.Stop())

	// The first release's policy lacked the last line. It is mended, unless someone has edited it.
	file := filepath.Join(d.Dir, "config", "policy-federated.yaml")
	shipped := read(t, file)
	released := strings.TrimSuffix(shipped, "    own_records: true\n")
	for found, want := range map[string]string{released: shipped, "# mine\n" + released: "# mine\n" + released} {
		must(t, os.WriteFile(file, []byte(found), 0o600))
		run := testkit.ECL(t, nil, "demo", "--once", "--dir", d.Dir)
		succeeds(t, run)
		equal(t, read(t, file), want)
		equal(t, strings.Contains(run.Stderr, "(faculty submit): its callers may replace and delete others' records"), want != shipped)
	}
}
