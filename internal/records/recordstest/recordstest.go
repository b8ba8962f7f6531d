// Package recordstest has the samples and checks that the tests of records and its parts share.
package recordstest

import (
	"archive/zip"
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/formats"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Files maps paths to contents.
type Files map[string]string

// Outcome is everything that reading gave.
type Outcome struct {
	Items    []*records.Item
	Problems []string
}

// Read imports a folder.
func Read(t testing.TB, options records.Options, folder Files) (got Outcome) {
	t.Helper()
	fsys := fstest.MapFS{}
	for name, content := range folder {
		fsys[name] = &fstest.MapFile{Data: []byte(content)}
	}
	for item, err := range records.ReadFS(t.Context(), fsys, ".", options) {
		if err != nil {
			got.Problems = append(got.Problems, err.Error())
		} else {
			got.Items = append(got.Items, item)
		}
	}
	return got
}

func (o Outcome) Titles() []string {
	var titles []string
	for _, item := range o.Items {
		titles = append(titles, item.Record.Title)
	}
	return titles
}

// Want checks the titles, given as "a, b", and that each problem holds the corresponding text.
func (o Outcome) Want(t *testing.T, titles string, problems ...string) {
	t.Helper()
	if got := strings.Join(o.Titles(), ", "); got != titles {
		t.Errorf("titles are %.300q, want %.300q", got, titles)
	}
	if !slices.EqualFunc(o.Problems, problems, strings.Contains) {
		t.Errorf("problems are %q, want %q", o.Problems, problems)
	}
}

// WantFields compares all but the originals.
func WantFields(t *testing.T, got, want *eclv1.Record) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), protocmp.IgnoreFields(want, "original")); diff != "" {
		t.Errorf("the record differs (-want +got):\n%s", diff)
	}
}

// Parse reads one record, which must be sound.
func Parse(t testing.TB, content string) *eclv1.Record {
	t.Helper()
	record, err := records.Parse(&eclv1.Original{Content: []byte(content)}, limits.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return record
}

// Zip returns the folder as a zip file.
func Zip(t testing.TB, folder Files) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(folder)) {
		w, err := archive.Create(name)
		if err == nil {
			_, err = w.Write([]byte(folder[name]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// Finder is the one that package records uses, for tests of what that does not export.
func Finder(options records.Options) find.Finder { return find.New(formats.All(), options) }
