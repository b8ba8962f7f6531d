//go:build compat

package surface

import (
	"fmt"
	"regexp"
	"slices"
	"testing"
)

// A policyReader says whether it takes a policy file, and if not, why.
type policyReader func(text string) (accepted bool, message string)

// policyReaderOf asks an ecl binary, because a policy has no struct from which to read its keys.
func policyReaderOf(tb testing.TB, binary string) policyReader {
	return func(text string) (bool, string) {
		const denied = 3
		status, output := attempt(tb, binary, "policy", "test", fileOf(tb, text))
		return status == 0 || status == denied, output
	}
}

// policyValues has each kind of value that a rule's keys take.
var policyValues = []string{"true", "submit", "search, request", "[search, gather, submit, request]", `["course-*"]`, `role == "faculty"`}

var (
	ruleKeys = regexp.MustCompile(`a rule has only (.+)`)
	word     = regexp.MustCompile(`\w+`)
)

// comparePolicies takes the keys from the release's refusal of an unknown one. Each kind of value
// that the release takes for a key must still be taken.
func comparePolicies(tb testing.TB, released, today policyReader) []string {
	tb.Helper()
	_, refusal := released(policyWith("unknown", "true"))
	list := ruleKeys.FindStringSubmatch(refusal)
	if list == nil {
		tb.Fatalf("the release does not list a rule's keys in %q", refusal)
	}
	var found []string
	for _, key := range slices.DeleteFunc(word.FindAllString(list[1], -1), func(w string) bool { return w == "and" }) {
		tried := false
		for _, value := range policyValues {
			if accepted, _ := released(policyWith(key, value)); !accepted {
				continue
			}
			tried = true
			if accepted, message := today(policyWith(key, value)); !accepted {
				found = append(found, fmt.Sprintf("a policy's rule no longer takes \"%s: %s\": %s", key, value, message))
			}
		}
		if !tried {
			found = append(found, fmt.Sprintf("the release takes none of policyValues for the key %s; add one that it does", key))
		}
	}
	return found
}

func policyWith(key, value string) string {
	text := fmt.Sprintf("version: 1\nrules:\n  - %s: %s\n", key, value)
	if key != "operations" {
		text += "    operations: [submit]\n"
	}
	return text
}
