// Package operations tests what docs/operations.md promises, with each service a process of its own.
package operations

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/operator"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func jsonLines[T any](t *testing.T, text string) (values []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		var value T
		must(t, json.Unmarshal([]byte(line), &value))
		values = append(values, value)
	}
	return values
}

func centre() []string { return []string{"nats", "registry", "ca", "laa", "client-edge"} }

func importRecords(d *operator.Deployment, provider, rows string) {
	d.Run(d.Admin("records", "import", d.Write("records.csv", "id,title\n"+rows), "--provider", provider)...)
}

// enrol leaves a user's CNC in a folder of the user's name.
func enrol(t *testing.T, d *operator.Deployment, user string) {
	t.Helper()
	must(t, pki.WriteKeys(d.Path("own.key"), pkitest.RSAKey(t, 0)))
	d.Run(d.As(user, "enroll", "--key", d.Path("own.key"), "--provider", "library", "--out", d.Path(user))...)
}

func handleOf(t *testing.T, d *operator.Deployment, user string) string {
	t.Helper()
	cnc, err := pki.LoadCertificates(d.Path(user + "/cnc.pem"))
	must(t, err)
	return pki.HolderOf(cnc[0]).Handle
}

func coursePackage(t *testing.T) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	manifest, err := w.Create("imsmanifest.xml")
	must(t, err)
	_, err = io.WriteString(manifest, `<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1" identifier="knots"><organizations>
		<organization identifier="o"><title>Knots for sailors</title></organization></organizations><resources/></manifest>`)
	must(t, err)
	must(t, w.Close())
	return archive.String()
}

// populated returns a running deployment that has put something in every store and every kind of file.
func populated(t *testing.T) *operator.Deployment {
	d := operator.Found(t, "library", "archive")
	d.Write("keys/ca.secret", "This secret is public, and serves only in tests.\n")
	d.Write("policy-library.yaml", "version: 1\nrules: [{operations: [search, request, gather, submit]}]\n")
	d.WriteUsers("accounts.yaml", map[string]string{"reader": ""})
	operator.Edit(d, "provider-archive", func(cfg *provider.Config) {
		cfg.Profile, cfg.RequiredAttributes, cfg.Accounts.File = "username", nil, config.Path(d.Path("accounts.yaml"))
	})
	d.Start(append(centre(), "provider-library", "provider-archive")...)
	d.Run("members", "set", "north.example", "--name", "North College", "--dir", d.Dir)

	importRecords(d, "library", "geo-1,Plate tectonics\ngeo-2,Tectonics of Mars\ngeo-3,Tectonics in error\n")
	importRecords(d, "archive", "old-1,Tectonics before Wegener\n")
	d.Await("Plate tectonics", d.As("alice", "search", "tectonics", "--provider", "library")...)
	d.Await("username", d.As("alice", "providers", "list")...)
	d.Run(d.As("alice", "submit", d.Write("course.zip", coursePackage(t)), "--provider", "library")...)
	d.Run(d.As("alice", "gather", "--provider", "library", "--out", d.Path("gathered.jsonl"))...)
	d.Run(d.Admin("records", "delete", "geo-3", "--provider", "library")...)
	d.Write("export.jsonl", d.Run(d.Admin("records", "export", "--provider", "library")...))

	d.Run(d.As("alice", "providers", "select", "archive", "--account", "reader")...)
	d.Run(d.As("alice", "providers", "drop", "archive", "--direct")...)
	enrol(t, d, "alice")
	enrol(t, d, "bob")
	d.Run(d.Admin("revoke", "--user", "bob", "--reason", "lost laptop")...)
	return d
}

// checkPopulated asks a running deployment for all that populated put in it.
func checkPopulated(t *testing.T, d *operator.Deployment) {
	t.Helper()
	holds(t, d.Run(d.Admin("audit", "--since", "2000-01-01")...), `user=bob caller=admin reason="lost laptop"`)
	holds(t, d.Run(d.Admin("trace", handleOf(t, d, "alice"), "--reason", "a test")...), "alice")
	type certificate struct{ Subject, Revoked string }
	bobs := jsonLines[certificate](t, d.Run(d.Admin("trace", handleOf(t, d, "bob"), "--reason", "a test", "--json")...))
	if bobs[0].Subject != "bob" || bobs[0].Revoked == "" {
		t.Errorf("bob's CNC is on record as %+v", bobs)
	}
	d.Fails("revoked", d.As("bob", "search", "tectonics")...)

	// The archive answers only because alice's account there was kept.
	d.Await(`"total":3`, d.As("alice", "search", "tectonics", "--json")...)
	holds(t, d.Run(d.As("alice", "search", "tectonics")...), "Plate tectonics", "Tectonics of Mars", "Tectonics before Wegener")
	type change struct{ Record map[string]any }
	exported := jsonLines[change](t, d.Run(d.Admin("records", "export", "--provider", "library")...))
	equal(t, "the records", exported, jsonLines[change](t, d.Read("export.jsonl")))
	d.Run(d.As("alice", "request", "knots", "--provider", "library", "--package", d.Path("copy.zip"))...)
	equal(t, "the package", d.Read("copy.zip"), d.Read("course.zip"))
	holds(t, d.Try(d.As("alice", "gather", "--provider", "library", "--out", d.Path("gathered.jsonl"))...).Stderr, "Gathered 0 records and 1 deletion")
}
