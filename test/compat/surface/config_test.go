//go:build compat

package surface

import (
	"regexp"
	"strings"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/testkit"
)

func TestConfigurationKeys(t *testing.T) { sinceEachRelease(t, compareConfiguration) }

func TestPolicyKeys(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		report(t, r, comparePolicies(t, policyReaderOf(t, r.Binary(t)), policyReaderOf(t, testkit.Binary(t))))
	})
}

func TestConfigurationEdits(t *testing.T) {
	tryEdits(t, read(t, "testdata/config.txtar"), ofArchives(compareConfiguration), []edit{
		{"key renamed", `"listen,omitempty"`, `"address"`, "the configuration of services/ca: soap.listen is gone", `"listen"`},
		{"key in a list removed", "`yaml:\"deny\"`", "`yaml:\"-\"`", "services/ca: rules[].deny is gone", "`yaml:\"deny\"`\nAllow bool"},
		{"key in a mapping removed", "map[string]Listener",
			"map[string]struct{}", "admin.yaml: services.*.listen is gone",
			"map[string]struct{ Listen, URL string }"},
		{"key without a tag renamed", "Timeout  int", "Wait int", "admin.yaml: timeout is gone", "Wait int `yaml:\"timeout\"`"},
		{"no longer inline", "`yaml:\",inline\"`", "`yaml:\"common\"`", "services/ca: soap is gone", "`yaml:\",inline\"`\nName string"},
		{"kind changed", "Deny bool", "Deny []bool", "rules[].deny was (bool) and is now (list of bool)", "Deny *bool"},
		{"path made text", "Secret Path", "Secret string", "secret was (special string) and is now (string)", "Key Path `yaml:\"key\"`\nSecret Path"},
		{"size made a number", "UnmarshalText", "Parse", "memory was (text parsed to int64)", "Valid() {}\nfunc (*Bytes) UnmarshalText"},
		{"file removed", `yaml:"services"`, `yaml:"peers"`, "admin.yaml is gone", `yaml:"services,flow"`},
		{"file unknown", "type Path string",
			"type Path string\ntype other struct{ A int `yaml:\"a\"` }", "daemon.other is part of no known file",
			"type Path string\ntype other struct{ A int }"},
		{"file ambiguous", "type Path string",
			"type Path string\ntype other operator", "could be admin.yaml",
			"type Path string\ntype other = operator"},
	})
}

func TestConfigurationStructsMayMove(t *testing.T) {
	t.Parallel()
	sample := read(t, "testdata/config.txtar")
	moved := strings.NewReplacer("internal/daemon", "internal/hosting/host", "daemon", "host", "operator", "Admin", "Path", "File").Replace(sample)
	if found := ofArchives(compareConfiguration)(t, sample, moved); len(found) > 0 {
		t.Errorf("refused: %q", found)
	}
}

func TestPolicyEdits(t *testing.T) {
	// A sample is a pattern for the first line of the rules that a reader takes.
	readerOf := func(pattern string) policyReader {
		return func(text string) (bool, string) {
			return regexp.MustCompile("- (" + pattern + ")").MatchString(text), "a rule has only operations and own_records"
		}
	}
	compare := func(tb testing.TB, released, today string) []string {
		return comparePolicies(tb, readerOf(released), readerOf(today))
	}
	tryEdits(t, "operations: .*|own_records: true", compare, []edit{
		{"key renamed", "own_records", "own", `no longer takes "own_records: true"`, "(own|own_records)"},
		{"kind of value lost", ": .*", `: \[.*`, `no longer takes "operations: submit"`, ": .*|when: .*"},
	})
}
