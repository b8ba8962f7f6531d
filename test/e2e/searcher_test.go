package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func TestSearchersCommands(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())

	t.Run("a stored login spares the password", func(t *testing.T) {
		fails(t, d.As(t, "", "providers", "drop", "open"), 3, "ecl login")
		succeeds(t, d.As(t, "alice", "login"))
		stored := filepath.Join(d.Dir, "data", "client", "login.yaml")
		token := read(t, stored)
		equal(t, search(t, d, "", "plate").statuses(), allOK())
		equal(t, search(t, d, "", "--user", "Alice", "plate").statuses(), allOK())
		fails(t, d.As(t, "", "search", "--user", "bob", "plate"), 1, "ECL_PASSWORD")
		succeeds(t, d.As(t, "", "logout"))
		equal(t, search(t, d, "", "plate").statuses(), map[string]string{"open": "ok"})

		stolen := filepath.Dir(write(t, "login.yaml", token))
		fails(t, testkit.ECL(t, []string{"ECL_STATE_DIR=" + stolen}, "search", "--config", d.ClientConfig, "plate"), 3, "login has ended")
	})

	for host, flags := range hosts() {
		t.Run("choices last/"+host, func(t *testing.T) {
			bob := func(args ...string) testkit.Outcome { return d.As(t, "bob", slices.Concat(args, flags)...) }
			listed := succeeds(t, bob("providers", "list", "teachers"))
			holds(t, listed, "members", "an account, from https://members.north.example/register")
			equal(t, strings.Contains(listed, "federated"), false)

			holds(t, bob("providers", "select", "members").Stderr, "https://members.north.example/register", "--account NAME")
			fails(t, bob("providers", "select", "members", "--account", "nobody"), 3, "does not accept")
			fails(t, bob("providers", "select", "open", "--account", "reader"), 1, "has no accounts")
			fails(t, bob("providers", "select", "nowhere"), 1, `no provider is called "nowhere"`)
			holds(t, bob("providers", "select", "Members@North.Example", "--account", "reader").Stderr, "it works")
			succeeds(t, bob("providers", "drop", "federated"))
			equal(t, search(t, d, "bob", append(flags, "plate")...).statuses(), map[string]string{"open": "ok", "members": "ok"})

			succeeds(t, bob("providers", "drop", "members"))
			holds(t, succeeds(t, bob("whoami", "--provider", "members")), "it needs an account")
		})
	}

	t.Run("whoami", func(t *testing.T) {
		type disclosure struct {
			Handle, Member, Role, Username string
			Attributes                     map[string][]string
		}
		got := decode[disclosure](t, succeeds(t, d.As(t, "alice", "whoami", "--json", "--provider", "federated")))
		equal(t, len(got.Handle) >= 16 && len(got.Handle) <= 64, true)
		equal(t, got, disclosure{
			Handle: got.Handle, Member: "north.example", Role: "faculty",
			Attributes: map[string][]string{"eduPersonScopedAffiliation": {"faculty@north.example"}, "pairwise-id": got.Attributes["pairwise-id"]},
		})
	})

	t.Run("pages fit together", func(t *testing.T) {
		whole := search(t, d, "alice", "--count", "12", "plate tectonics")
		first, rest := search(t, d, "alice", "--count", "5", "plate tectonics"), search(t, d, "alice", "--offset", "5", "plate tectonics")
		equal(t, slices.Concat(first.Results, rest.Results), whole.Results)
		equal(t, search(t, d, "alice", "--filter", "language=fr", "plate tectonics").Total, 3)
	})

	t.Run("mistakes are named", func(t *testing.T) {
		fails(t, d.As(t, "", "search", "--cql", "dc.title ="), 1, "term")
		fails(t, d.As(t, "", "search", "--count", "201", "plate"), 1, "limit page_size")
		fails(t, d.As(t, "", "search", "--filter", "french", "plate"), 2, "FIELD=VALUE")
		fails(t, d.As(t, "", "gather", "--provider", "open", "--from", "01/02/2026"), 2, "2026-01-31")
		fails(t, d.As(t, "", "request", "--provider", "open", "absent"), 1, "absent")
		fails(t, testkit.ECL(t, nil, "search", "--config", write(t, "c.yaml", "edge: http://search.example/"), "plate"), 1, "https://")
		fails(t, testkit.ECL(t, nil, "search", "--config", write(t, "c.yaml", "edge: http://"+testkit.FreeAddress(t)), "plate"), 4, "client-edge did not answer")
	})

	t.Run("a record's text cannot steer the terminal", func(t *testing.T) {
		record := write(t, "r.json", `{"@context": "https://schema.org", "@type": "LearningResource", "@id": "x", "name": "Quokka \u009b2J \u202e"}`)
		succeeds(t, d.As(t, "alice", "submit", "--provider", "federated", record))
		out := succeeds(t, d.As(t, "alice", "search", "quokka"))
		holds(t, out, "Quokka")
		equal(t, strings.ContainsAny(out, "\u009b\u202e"), false)
	})
}

func TestHelpAndCompletion(t *testing.T) {
	holds(t, succeeds(t, testkit.ECL(t, nil)), "ecl demo", "search")
	holds(t, succeeds(t, testkit.ECL(t, nil, "help", "search")), "ecl search --config")
	holds(t, succeeds(t, testkit.ECL(t, nil, "version")), "ecl ")
	fails(t, testkit.ECL(t, nil, "serch"), 2, `did you mean`)

	for words, want := range map[string]string{
		"wh": "whoami\n", "providers d": "drop\n", "search --dir": "--direct\n", "search --sort t": "title\n",
		"serve cl": "client-edge\n", "search --config ": "",
	} {
		equal(t, succeeds(t, testkit.ECL(t, nil, append([]string{"complete", "--"}, strings.Split(words, " ")...)...)), want)
	}
}

func TestAnotherModuleUsesTheConnector(t *testing.T) {
	d, module := testkit.StartDemo(t, t.TempDir()), t.TempDir()
	goMod := strings.Replace(read(t, testkit.Root(), "go.mod"), "module ecl.example/ecl", "module other.example/search", 1) +
		"\nrequire ecl.example/ecl v0.0.0\nreplace ecl.example/ecl => " + strconv.Quote(testkit.Root()) + "\n"
	for name, content := range map[string]string{
		"go.mod": goMod, "go.sum": read(t, testkit.Root(), "go.sum"), "main.go": read(t, testkit.Root(), "examples", "search", "main.go"),
	} {
		must(t, os.WriteFile(filepath.Join(module, name), []byte(content), 0o600))
	}
	command := exec.Command("go", "run", ".", d.ClientConfig, "alice", "plate tectonics")
	command.Dir, command.Env = module, append(os.Environ(), "ECL_PASSWORD="+d.Users["alice"].Password)
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	holds(t, string(out), "Plate Tectonics: An Interactive Globe", "Plate Tectonics Question Bank", "Measuring Plate Tectonics with GPS")
}
