//go:build compat

package surface

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

var (
	// internalType matches the name of a type in one of our internal packages.
	internalType = regexp.MustCompile(regexp.QuoteMeta(module) + `([\w-]+/)*internal(/[\w-]+)*\.\w+`)
	retyped      = regexp.MustCompile(`: changed from (.+) to (.+)$`)
	newRPC       = regexp.MustCompile(`^\w+ServiceClient\.\w+: added$`)
)

// compareGoAPI has apidiff compare each promised package, and then looks behind the internal types.
func compareGoAPI(tb testing.TB, released, today string) []string {
	tb.Helper()
	var found []string
	was, is := load(tb, released).promised(), load(tb, today).promised()
	if len(was) == 0 {
		tb.Fatal("the release has no package that can be imported")
	}
	for _, p := range was {
		folder := strings.TrimPrefix(p.Path(), module)
		if is.find(p.Path()) == nil {
			found = append(found, "package "+folder+" is gone")
			continue
		}
		// apidiff exits with 0 whatever it finds.
		for line := range strings.Lines(testkit.Output(tb, "apidiff", "-incompatible", exportData(tb, released, folder), exportData(tb, today, folder))) {
			if change := strings.TrimPrefix(strings.TrimSpace(line), "- "); !harmless(folder, change) {
				found = append(found, "package "+folder+": "+change)
			}
		}
	}
	return append(found, reach(was).brokenBy(reach(is))...)
}

// promised keeps the packages that another module can import.
func (all goPackages) promised() (kept goPackages) {
	for _, p := range all {
		if p.Name() != "main" && !isInternal(p.Path()) {
			kept = append(kept, p)
		}
	}
	return kept
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

func exportData(tb testing.TB, tree, folder string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "api")
	command := exec.Command(testkit.Tool(tb, "apidiff"), "-w", path, "./"+folder)
	command.Dir = tree
	if output, err := command.CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", command, err, output)
	}
	return path
}

// harmless picks out the two changes that apidiff calls incompatible and we allow.
func harmless(folder, change string) bool {
	// apidiff knows another package's type only by its path and name. No user can write those of an
	// internal type, so they may change; reach compares what such a type holds.
	if types := retyped.FindStringSubmatch(change); types != nil {
		return internalType.MatchString(change) &&
			internalType.ReplaceAllString(types[1], "_") == internalType.ReplaceAllString(types[2], "_")
	}
	// Every new RPC adds a method to the generated client interface, so to refuse that would freeze
	// the services. No caller notices; a stand-in for a client must embed the interface. A server
	// interface needs no exception, because its unexported method already forces embedding.
	return strings.HasPrefix(folder, "proto/") && newRPC.MatchString(change)
}
