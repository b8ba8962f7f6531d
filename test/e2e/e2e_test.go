// Package e2e uses the ecl command as people do.
package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/test/testkit"
)

type page struct {
	Total   int
	Partial bool
	Results []struct {
		ID, Title string
		Providers []string
	}
	Providers []struct {
		Name, Status, Message string
		Total                 int
	}
}

func (p page) statuses() map[string]string {
	statuses := map[string]string{}
	for _, provider := range p.Providers {
		statuses[provider.Name] = provider.Status
	}
	return statuses
}

func allOK() map[string]string {
	return map[string]string{"open": "ok", "members": "ok", "federated": "ok"}
}

func search(t *testing.T, d *testkit.Demo, user string, args ...string) page {
	t.Helper()
	return decode[page](t, succeeds(t, d.As(t, user, append([]string{"search", "--json"}, args...)...)))
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return value
}

func succeeds(t *testing.T, o testkit.Outcome) string {
	t.Helper()
	if o.Status != 0 {
		t.Fatalf("exit status %d\n%s%s", o.Status, o.Stdout, o.Stderr)
	}
	return o.Stdout
}

func fails(t *testing.T, o testkit.Outcome, status int, message string) {
	t.Helper()
	if o.Status != status || !strings.Contains(o.Stderr, message) {
		t.Errorf("got exit status %d and %q, want %d and %q", o.Status, o.Stderr, status, message)
	}
}

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

func write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// hosts are the flags that choose where the connector runs.
func hosts() map[string][]string { return map[string][]string{"edge": nil, "direct": {"--direct"}} }
