package testkit

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Must ends the test if there is an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Holds fails the test unless every part is in the text.
func Holds(tb testing.TB, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			tb.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// Equal fails the test, and shows the difference, if there is one.
func Equal[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		tb.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// JSONLines decodes each line of the text.
func JSONLines[T any](tb testing.TB, text string) (values []T) {
	tb.Helper()
	for line := range strings.Lines(text) {
		var value T
		Must(tb, json.Unmarshal([]byte(line), &value))
		values = append(values, value)
	}
	return values
}
