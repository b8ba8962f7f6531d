package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/testkit"
)

func TestRepositoryCommands(t *testing.T) {
	t.Chdir(t.TempDir())
	course, _ := repositorytest.Package(t, "A course", "index.html", []byte(strings.Repeat("lesson ", 200_000)))
	for name, content := range map[string]string{
		"policy.yaml": "rules:\n- {name: staff, operations: [search], when: '\"staff\" in attributes.eduPersonAffiliation'}\n" +
			"- {name: authors, operations: [submit], own_records: true}",
		"lax.yaml":   "rules:\n- {name: editors, operations: [submit]}\n- {operations: [search], when: '!(\"student\" in attributes.eduPersonAffiliation)'}",
		"open.yaml":  "rules: [{operations: [search]}]",
		"first.csv":  "id,title,url\nurn:x:1,Tides,https://north.example/1\nurn:x:2,Glaciers,https://north.example/2\n",
		"second.csv": "id,title,url\nurn:x:1,Spring tides,https://north.example/1\nurn:x:3,Deltas,https://north.example/3\n",
		"one.xml":    string(repositorytest.DublinCore("default", "Fractions").GetContent()),
		"other.xml":  string(repositorytest.DublinCore("default", "Volcanoes").GetContent()),
		"broken.xml": "<dc>\n<title>",
		"course.zip": string(course),
	} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	d := daemontest.New(t, pkitest.New(t))
	cfg := provider.Config{Config: d.Config("provider/library"), Name: "library", Member: "north.example", Profile: "anonymous", Policy: "open.yaml"}
	running := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return provider.Run(ctx, cfg) })
	operator := adminclient.Config{Internal: d.Internal("admin"), Services: map[string]string{"provider/library": running.GRPC}}
	file := filepath.Join(t.TempDir(), "admin.yaml")
	if err := config.Save(file, operator); err != nil {
		t.Fatal(err)
	}

	for _, step := range []struct {
		command, says string
		status        int
	}{
		{"records import first.csv course.zip --collection earth", "3 added, 0 updated, 0 unchanged", 0},
		{"records import course.zip first.csv", "0 added, 0 updated, 3 unchanged", 0},
		{"records import second.csv broken.xml --json", `{"added":1,"updated":1,"unchanged":0,"deleted":0,"refused":1}`, 1},
		{"records import broken.xml", "broken.xml", 1},
		{"records import one.xml other.xml", "2 added", 0},
		{"records import other.xml one.xml", "2 unchanged", 0},
		{"records import absent.xml one.xml", "no such file", 1},
		{"records import one.xml --collection a*", "collection's name", 1},
		{"records delete urn:x:2 urn:x:9", `"urn:x:9"`, 1},
		{"records status --json", `{"collection":"earth","records":2}` + "\n" + `{"collection":"main","records":3}`, 0},
		{"records export --collection earth --format csv", "Spring tides", 0},
		{"records export --collection mars", `no collection "mars"`, 1},
		{"records export", "5 exported", 0},
		{"records import previous.out", "0 added, 0 updated, 5 unchanged", 0},
		{"policy test policy.yaml --attribute edupersonaffiliation=staff", "Allowed.", 0},
		{"policy test policy.yaml --attribute eduPersonAffiliation=student", `false: "staff" in`, 3},
		{"policy test policy.yaml --json", `"missing_attributes":["eduPersonAffiliation"]`, 3},
		{"policy test policy.yaml --operation submit --username ann", "the caller's own", 0},
		{"policy test lax.yaml --attribute eduPersonAffiliation=staff", "Warning: line 3 (rule 2): fewer values of eduPersonAffiliation", 0},
		{"policy test lax.yaml --json", `"warnings":["line 2 (editors): its callers may replace`, 3},
		{"policy test lax.yaml --operation submit --username ann", "must also be allowed to read", 0},
		{"policy test first.csv", `line 1: expected lines like "key: value"`, 1},
	} {
		args := strings.Fields(step.command)
		if args[0] == "records" {
			args = append(args, "--config", file)
		}
		var out, notes strings.Builder
		status := exitStatus(run(t.Context(), args, &console.Console{Out: &out, Err: &notes, Getenv: os.Getenv}), &notes)
		if output := out.String() + notes.String(); status != step.status || !strings.Contains(output, step.says) {
			t.Errorf("ecl %s: status %d, want %d and %q in:\n%s", step.command, status, step.status, step.says, output)
		}
		if err := os.WriteFile("previous.out", []byte(out.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestCheckWarnsOfAPolicyThatLeavesOthersRecordsOpen(t *testing.T) {
	t.Chdir(t.TempDir())
	const provider = "{name: library, member: north.example, profile: anonymous, policy: policy.yaml, data_dir: data, soap: {listen: '127.0.0.1:0'}}"
	testkit.Must(t, os.WriteFile("provider.yaml", []byte(provider), 0o600))
	for rule, warned := range map[string]bool{"": true, ", own_records: true": false, ", own_records: false": false} {
		testkit.Must(t, os.WriteFile("policy.yaml", []byte("rules: [{name: visitors, operations: [submit]"+rule+"}]"), 0o600))
		var notes strings.Builder
		testkit.Must(t, run(t.Context(), strings.Fields("serve provider --config provider.yaml --check"), &console.Console{Err: &notes, Getenv: os.Getenv}))
		testkit.Holds(t, notes.String(), "is a sound configuration")
		testkit.Equal(t, "a warning in "+notes.String(), strings.Contains(notes.String(), "policy.yaml, line 1 (visitors): its callers may"), warned)
	}
}
