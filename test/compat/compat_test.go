//go:build compat

package compat

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/testkit"
)

// bothWays runs test twice for each release, with the commands of the release and of today in either
// order. role is what the first of them is to be.
func bothWays(t *testing.T, role string, test func(t *testing.T, first, second string)) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		released, today := r.Binary(t), testkit.Binary(t)
		t.Run("released "+role, func(t *testing.T) { test(t, released, today) })
		t.Run("new "+role, func(t *testing.T) { test(t, today, released) })
	})
}

// covers fails the test unless got has the JSON values of want, in order. An object may have more keys.
func covers(t *testing.T, what, got, want string) {
	t.Helper()
	wanted := values(t, want)
	testkit.Equal(t, what, cutTo(values(t, got), wanted), any(wanted))
}

func values(t *testing.T, text string) (all []any) {
	t.Helper()
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		var value any
		err := decoder.Decode(&value)
		if errors.Is(err, io.EOF) {
			return all
		}
		testkit.Must(t, err)
		all = append(all, value)
	}
}

// cutTo returns value without the keys that model lacks.
func cutTo(value, model any) any {
	switch value := value.(type) {
	case map[string]any:
		if model, ok := model.(map[string]any); ok {
			cut := map[string]any{}
			for key := range model {
				if inner, present := value[key]; present {
					cut[key] = cutTo(inner, model[key])
				}
			}
			return cut
		}
	case []any:
		if model, ok := model.([]any); ok && len(value) > 0 {
			cut := append([]any{}, value...)
			for i := range min(len(value), len(model)) {
				cut[i] = cutTo(value[i], model[i])
			}
			return cut
		}
	}
	return value
}
