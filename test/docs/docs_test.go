// Package docs checks the manual against the tree.
package docs

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

var tree = os.DirFS("../..")

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := fs.ReadFile(tree, name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func pages(t *testing.T) []string {
	t.Helper()
	names, err := fs.Glob(tree, "docs/*.md")
	if err != nil || len(names) == 0 {
		t.Fatalf("found no pages: %v", err)
	}
	return append(names, "README.md")
}

// declaredTests holds the name of each test, fuzz target and benchmark.
func declaredTests(t *testing.T) map[string]bool {
	t.Helper()
	declaration, names := regexp.MustCompile(`(?m)^func ((?:Test|Fuzz|Benchmark)\w+)\(`), map[string]bool{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == ".git" || name == "bin"): // in a git worktree, .git is a file
			return fs.SkipDir
		case !entry.IsDir() && strings.HasSuffix(name, "_test.go"):
			for _, match := range declaration.FindAllStringSubmatch(read(t, name), -1) {
				names[match[1]] = true
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

func TestEveryTestThatTheManualCitesExists(t *testing.T) {
	citation, declared, cited := regexp.MustCompile("`((?:Test|Fuzz|Benchmark)[A-Z]\\w*)`"), declaredTests(t), 0
	for _, page := range pages(t) {
		for _, match := range citation.FindAllStringSubmatch(read(t, page), -1) {
			if cited++; !declared[match[1]] {
				t.Errorf("%s cites %s, which does not exist", page, match[1])
			}
		}
	}
	if cited == 0 {
		t.Error("no page cites a test, so the pattern must be wrong")
	}
}
