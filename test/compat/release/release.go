// Package release takes released commits out of git history and builds them, for "make compat".
package release

import (
	_ "embed"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/lockedfile"

	"ecl.example/ecl/test/testkit"
)

//go:embed releases.txt
var list string

// Release is a released commit.
type Release struct {
	Commit string
	// Tree is a folder with the commit's files. Tests share it, so none may change it.
	Tree string
}

// Each runs test once for every release, as a subtest that is named after the commit.
func Each(t *testing.T, test func(*testing.T, Release)) {
	t.Helper()
	ran := false
	for line := range strings.Lines(list) {
		commit := strings.TrimSpace(line)
		if commit == "" || strings.HasPrefix(commit, "#") {
			continue
		}
		ran = true
		t.Run(commit[:7], func(t *testing.T) { test(t, checkOut(t, commit)) })
	}
	if !ran {
		t.Fatal("releases.txt lists no commit")
	}
}

func checkOut(tb testing.TB, commit string) Release {
	tb.Helper()
	// Go's tools pass over a folder whose name starts with an underscore.
	r := Release{Commit: commit, Tree: filepath.Join(testkit.Root(), "bin", "_releases", commit, "tree")}
	makeOnce(tb, r.Tree, func(into string) {
		if exec.Command(testkit.Tool(tb, "git"), "-C", testkit.Root(), "cat-file", "-e", commit+"^{commit}").Run() != nil {
			tb.Fatalf(`the released commit %s is not in this checkout; use a git clone, and if it is shallow run "git fetch --unshallow"`, commit)
		}
		archive := filepath.Join(tb.TempDir(), "tree.tar")
		testkit.Output(tb, "git", "-C", testkit.Root(), "archive", "--output", archive, commit)
		testkit.Must(tb, os.Mkdir(into, 0o750))
		testkit.Output(tb, "tar", "-x", "-f", archive, "-C", into)
	})
	return r
}

// Binary returns the path of the release's ecl command.
func (r Release) Binary(tb testing.TB) string {
	tb.Helper()
	return r.Build(tb, "./cmd/ecl")
}

// Build returns the path of one of the release's programs, like ./examples/search.
func (r Release) Build(tb testing.TB, program string) string {
	tb.Helper()
	path := filepath.Join(filepath.Dir(r.Tree), "programs", filepath.Base(program))
	makeOnce(tb, path, func(into string) {
		testkit.Output(tb, "go", "-C", r.Tree, "build", "-buildvcs=false", "-ldflags=-s -w", "-o", into, program)
	})
	return path
}

// makeOnce has create fill path unless that is done already. A commit never changes, so the result
// lasts; it appears under its name only when it is whole.
func makeOnce(tb testing.TB, path string, create func(into string)) {
	tb.Helper()
	testkit.Must(tb, os.MkdirAll(filepath.Dir(path), 0o750))
	unlock, err := lockedfile.MutexAt(path + ".lock").Lock()
	testkit.Must(tb, err)
	defer unlock()
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		testkit.Must(tb, err)
		return
	}
	testkit.Must(tb, os.RemoveAll(path+".partial"))
	create(path + ".partial")
	testkit.Must(tb, os.Rename(path+".partial", path))
}
