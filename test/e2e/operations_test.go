package e2e

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func dublinCore(id, title string) string {
	return `<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">` +
		"\r\n<dc:identifier>" + id + "</dc:identifier><dc:title>" + title + "</dc:title></dc>"
}

// coursePackage is larger than an envelope may be, so it can only travel as a stream.
func coursePackage(t *testing.T, id string) string {
	filler := make([]byte, 9<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(filler)
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for name, content := range map[string][]byte{
		"imsmanifest.xml": fmt.Appendf(nil, `<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1" identifier=%q><organizations>
			<organization identifier="o"><title>Knots for sailors</title></organization></organizations><resources/></manifest>`, id),
		"film.bin": filler,
	} {
		file, err := w.CreateHeader(&zip.FileHeader{Name: name})
		must(t, err)
		_, err = file.Write(content)
		must(t, err)
	}
	must(t, w.Close())
	return write(t, "course.zip", archive.String())
}

type saved struct {
	ID       string
	Revision int
}

func TestSubmitRequestAndGatherUnderEveryProfile(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	note := write(t, "note.xml", dublinCore("note", "A note"))
	fails(t, d.As(t, "alice", "submit", "--provider", "open", note), 1, "does not offer Submit")
	fails(t, d.As(t, "bob", "submit", "--provider", "federated", note), 3, "does not allow")
	must(t, os.WriteFile(filepath.Join(d.Dir, "config", "policy-open.yaml"), []byte("rules: [{operations: [search, gather, request, submit]}]"), 0o600))
	testkit.Eventually(t, "the new policy", func() error {
		if o := d.As(t, "alice", "submit", "--provider", "open", note); o.Status != 0 {
			return fmt.Errorf("%s", o.Stderr)
		}
		return nil
	})

	for host, flags := range hosts() {
		for provider := range d.Providers {
			t.Run(host+"/"+provider, func(t *testing.T) {
				alice := func(args ...string) testkit.Outcome {
					return d.As(t, "alice", slices.Concat(args, flags, []string{"--provider", provider})...)
				}
				changes := filepath.Join(t.TempDir(), "changes.jsonl")
				succeeds(t, alice("gather", "--out", changes))
				before := read(t, changes)

				file := coursePackage(t, "knots-"+host)
				course := decode[saved](t, succeeds(t, alice("submit", "--json", file)))
				copied := filepath.Join(t.TempDir(), "copy.zip")
				holds(t, succeeds(t, alice("request", "--package", copied, course.ID)), "Knots for sailors", "course.zip")
				equal(t, read(t, copied) == read(t, file), true)

				id := "tides-" + host
				first, second := write(t, "1.xml", dublinCore(id, "Tides")), write(t, "2.xml", dublinCore(id, "Tides &amp; currents"))
				equal(t, decode[saved](t, succeeds(t, alice("submit", "--json", first))), saved{id, 1})
				equal(t, decode[saved](t, succeeds(t, alice("submit", "--json", first))), saved{id, 1})
				fails(t, alice("submit", second), 1, "revision")
				succeeds(t, alice("submit", "--id", id, "--revision", "1", second))
				equal(t, succeeds(t, alice("request", "--original", id)), read(t, second))
				fails(t, alice("submit", "--delete", "--id", id, "--revision", "1"), 1, "revision")
				succeeds(t, alice("submit", "--delete", "--id", id, "--revision", "2"))

				// An interruption has left half a line, which must not survive.
				must(t, os.WriteFile(changes, []byte(before+`{"half`), 0o600))
				holds(t, alice("gather", "--out", changes).Stderr, "Gathered 1 record and 1 deletion")
				added, ok := strings.CutPrefix(read(t, changes), before)
				equal(t, ok && strings.Count(added, "\n") == 2 && !strings.Contains(added, "half"), true)
				holds(t, added, "Knots for sailors", id)
				fails(t, alice("gather", "--out", changes, "--from", "2020-01-01"), 1, "give the same flags")
			})
		}
	}
}
