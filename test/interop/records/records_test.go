//go:build interop

// Package records_test reads metadata that other people's systems wrote.
package records_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// live returns the live records of a file, all of which must be readable.
func live(t *testing.T, path string) []*records.Item {
	t.Helper()
	var items []*records.Item
	for item, err := range records.Read(t.Context(), path, records.Options{}) {
		if err != nil {
			t.Error(err)
		} else if !item.Record.Deleted {
			items = append(items, item)
		}
	}
	return items
}

// eachExpected calls check with each row of both lists of expectations.
func eachExpected(t *testing.T, check func(t *testing.T, path string, count int, title string)) {
	for _, folder := range []string{"records", "packages"} {
		table, err := os.ReadFile(testkit.Data(t, folder, "expected.tsv"))
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range strings.Split(strings.TrimRight(string(table), "\n"), "\n")[1:] {
			cells := strings.Split(line, "\t")
			count, err := strconv.Atoi(cells[1])
			if err != nil {
				t.Fatal(err)
			}
			t.Run(folder+"/"+cells[0], func(t *testing.T) { check(t, testkit.Data(t, folder, cells[0]), count, cells[2]) })
		}
	}
}

func TestCountsAndTitles(t *testing.T) {
	eachExpected(t, func(t *testing.T, path string, count int, title string) {
		items := live(t, path)
		if len(items) != count {
			t.Fatalf("read %d records, want %d", len(items), count)
		}
		if count > 0 && items[0].Record.Title != title {
			t.Errorf("the first title is %q, want %q", items[0].Record.Title, title)
		}
	})
}

func TestOriginalsStandAlone(t *testing.T) {
	eachExpected(t, func(t *testing.T, path string, _ int, _ string) {
		for _, item := range live(t, path) {
			again, err := records.Parse(item.Record.Original, limits.Limits{})
			if err != nil {
				t.Fatalf("%v: %v", item.Place, err)
			}
			// A wrapper gives the identifier, and a manifest the title that goes with external metadata.
			again.Id, again.Package = item.Record.Id, item.Record.Package
			if filepath.Base(path) == "imsmanifest.xml" && again.Original.Schema == records.SchemaLOM {
				again.Title, again.OtherTitles = item.Record.Title, item.Record.OtherTitles
			}
			if !proto.Equal(item.Record, again) {
				t.Fatalf("%v reads differently by itself:\n%s", item.Place, cmp.Diff(item.Record, again, protocmp.Transform()))
			}
		}
	})
}

func TestCorpus(t *testing.T) {
	for name, count := range map[string]int{"tutorialbank": 20244, "oer-commons": 2176, "mit-ocw": 2512, "open-textbooks": 1597} {
		t.Run(name, func(t *testing.T) {
			var read, refused, located int
			for item, err := range records.Read(t.Context(), testkit.Data(t, "corpus", name), records.Options{}) {
				if err != nil {
					refused++
					continue
				}
				read++
				if strings.HasPrefix(item.Record.Location, "http") {
					located++
				}
				if strings.Contains(item.Record.Description, "</p>") {
					t.Fatalf("%v: the description is still HTML", item.Place)
				}
			}
			// Two of TutorialBank's rows have neither a title nor an address.
			if read+refused != count || refused != map[string]int{"tutorialbank": 2}[name] {
				t.Errorf("read %d records and refused %d, of %d", read, refused, count)
			}
			if located < count*9/10 {
				t.Errorf("only %d of %d records have a location", located, count)
			}
		})
	}
}

// store stands for a repository. load imports into it, and counts the changes.
type store map[string]*eclv1.Record

func (s store) load(t *testing.T, path string) (changes int) {
	t.Helper()
	ids := records.NewIdentities(func(id string) (*eclv1.Record, error) { return s[id], nil })
	for item, err := range records.Read(t.Context(), path, records.Options{}) {
		if err != nil || item.Superseded {
			continue
		}
		if !item.ExactID {
			if item.Record.Id, err = ids.Assign(item.Record); err != nil {
				t.Fatal(err)
			}
		}
		if !proto.Equal(s[item.Record.Id], item.Record) {
			s[item.Record.Id] = item.Record
			changes++
		}
	}
	return changes
}

func TestImportingTwiceChangesNothing(t *testing.T) {
	for _, folder := range []string{"records", "packages", "corpus/oer-commons"} {
		s := store{}
		if added := s.load(t, testkit.Data(t, folder)); added != len(s) || added == 0 {
			t.Errorf("%s: %d changes left %d records", folder, added, len(s))
		}
		if changes := s.load(t, testkit.Data(t, folder)); changes != 0 {
			t.Errorf("%s: the second import made %d changes", folder, changes)
		}
	}
}

func TestSharedDefaultIdentifier(t *testing.T) {
	s := store{}
	for _, name := range []string{"rea_imslrm.xml", "imslrm_-_copia_-1039475385617453443.xml", "rea_imslrm.xml"} {
		s.load(t, testkit.Data(t, "records", "exelearning", name))
	}
	if len(s) != 2 {
		t.Errorf("two unrelated records became %d", len(s))
	}
}

func TestExportsImportAgain(t *testing.T) {
	source := store{}
	source.load(t, testkit.Data(t, "records"))
	source.load(t, testkit.Data(t, "packages"))
	for _, format := range []string{records.FormatJSONL, records.FormatXML, records.FormatCSV} {
		t.Run(format, func(t *testing.T) {
			copied := store{}
			copied.load(t, export(t, source, format))
			for id, want := range source {
				if want.Deleted && format == records.FormatCSV {
					continue
				}
				ignored := protocmp.IgnoreFields(want, "package", "original")
				if diff := cmp.Diff(want, copied[id], protocmp.Transform(), ignored); diff != "" {
					t.Fatalf("%s differs:\n%s", id, diff)
				}
			}
		})
	}
}

func export(t *testing.T, s store, format string) string {
	t.Helper()
	var out bytes.Buffer
	w, err := records.NewWriter(&out, format)
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range s {
		if err := w.Write(record); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "export."+format)
	if err := os.WriteFile(path, out.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
