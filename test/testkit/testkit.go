// Package testkit is what tests need to run ECL and other programs as real processes.
package testkit

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/lockedfile"
)

// Patience is how long a test waits for anything. It is long because machines may be busy.
const Patience = 60 * time.Second

// Root returns the folder of the module.
func Root() string { return root }

// root is found before any test changes its working folder, which starts as its package's.
var root = func() string {
	for dir, _ := os.Getwd(); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	panic("testkit: tests must start inside the module")
}()

// Binary returns the path of the ecl command, built from this tree.
func Binary(tb testing.TB) string {
	tb.Helper()
	path, err := build()
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

// build links into one place under a lock, so that only the first package of a run pays for it.
var build = sync.OnceValues(func() (string, error) {
	path := filepath.Join(Root(), "bin", "test", "ecl")
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o750), dependOnSources()); err != nil {
		return "", err
	}
	unlock, err := lockedfile.MutexAt(path + ".lock").Lock()
	if err != nil {
		return "", err
	}
	defer unlock()
	command := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "./cmd/ecl")
	command.Dir = Root()
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building ecl: %w\n%s", err, output)
	}
	return path, nil
})

// dependOnSources looks at each source file. "go test" notes that, and so does not reuse a result
// that an older binary gave.
func dependOnSources() error {
	return filepath.WalkDir(Root(), func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case path == filepath.Join(Root(), "bin"), entry.Name() == ".git" && entry.IsDir():
			return filepath.SkipDir
		}
		_, err = os.Lstat(path)
		return err
	})
}

// Tool returns the path of a program, and fails the test if it is not installed.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	for _, candidate := range []string{name, filepath.Join(Root(), "bin", name), "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	tb.Fatalf("%s is not installed; docs/development.md lists the tools that the tests need", name)
	return ""
}

// Data returns the path of a file or folder of the third-party test data, under $ECL_TESTDATA.
func Data(tb testing.TB, elements ...string) string {
	tb.Helper()
	root := os.Getenv("ECL_TESTDATA")
	if root == "" {
		tb.Fatal("set ECL_TESTDATA to the folder of third-party test data; docs/development.md describes it")
	}
	if !filepath.IsAbs(root) {
		root = filepath.Join(Root(), root)
	}
	path := filepath.Join(append([]string{root}, elements...)...)
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("test data is missing: %v", err)
	}
	return path
}

// FreeAddress returns a loopback address, like "127.0.0.1:40123", on which nothing listens.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// Eventually calls try until it succeeds, and fails the test with its last error if it never does.
func Eventually(tb testing.TB, what string, try func() error) {
	tb.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		err := try()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			tb.Fatalf("waiting for %s: %v", what, err)
		}
		time.Sleep(pause)
	}
}

// Until is [Eventually] for a condition that has no error to give.
func Until(tb testing.TB, what string, met func() bool) {
	tb.Helper()
	Eventually(tb, what, func() error {
		if !met() {
			return errors.New("not yet")
		}
		return nil
	})
}

// Output runs a program to its end and returns its standard output. It fails the test if the program does.
func Output(tb testing.TB, name string, args ...string) string {
	tb.Helper()
	var stderr strings.Builder
	command := exec.Command(Tool(tb, name), args...)
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s%s", command, err, stdout, stderr.String())
	}
	return string(stdout)
}
