//go:build compat

package surface

import (
	"strings"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/testkit"
)

// A comparison returns what today's side has broken of the released one.
type comparison func(tb testing.TB, released, today string) []string

// sinceEachRelease compares each released tree with this one.
func sinceEachRelease(t *testing.T, compare comparison) {
	t.Helper()
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) { report(t, r, compare(t, r.Tree, testkit.Root())) })
}

func report(t *testing.T, r release.Release, found []string) {
	t.Helper()
	for _, finding := range found {
		t.Errorf("promised in release %.7s: %s", r.Commit, finding)
	}
}

// An edit replaces a text of a sample in two ways: one breaks a promise, and its twin does not.
type edit struct {
	name, text   string
	breaks, want string
	grows        string
}

// tryEdits shows that a comparison can fail, and that it lets a surface grow.
func tryEdits(t *testing.T, sample string, compare comparison, edits []edit) {
	t.Helper()
	t.Parallel()
	for _, e := range edits {
		t.Run(e.name, func(t *testing.T) {
			if !strings.Contains(sample, e.text) || e.grows == e.text || e.want == "" {
				t.Fatal("the edit shows nothing")
			}
			found := strings.Join(compare(t, sample, strings.ReplaceAll(sample, e.text, e.breaks)), "\n")
			if !strings.Contains(found, e.want) {
				t.Errorf("the break is reported as %q, want %q", found, e.want)
			}
			if found := compare(t, sample, strings.ReplaceAll(sample, e.text, e.grows)); len(found) > 0 {
				t.Errorf("its twin is refused: %q", found)
			}
		})
	}
}

// ofArchives makes a comparison of trees take them as texts, in which a line "-- path --" starts a file.
func ofArchives(compare comparison) comparison {
	return func(tb testing.TB, released, today string) []string {
		return compare(tb, unpack(tb, released), unpack(tb, today))
	}
}

func unpack(tb testing.TB, archive string) string {
	tb.Helper()
	files := map[string]string{}
	for _, file := range strings.Split("\n"+archive, "\n-- ")[1:] {
		name, text, _ := strings.Cut(file, " --\n")
		files[name] = text
	}
	return folderOf(tb, files)
}
