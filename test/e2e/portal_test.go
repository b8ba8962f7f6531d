package e2e

import (
	"io"
	"net/http"
	"path/filepath"
	"testing"

	"ecl.example/ecl/test/testkit"
)

func TestDemoRunsThePortal(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	holds(t, d.Output(), "open the portal", d.Portal)
	response, err := http.Get(d.Portal + "search?q=plate+tectonics")
	must(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	must(t, err)
	holds(t, string(page), "<mark>", "Open Learning Shelf")
	succeeds(t, testkit.ECL(t, nil, "serve", "portal", "--check", "--config", filepath.Join(d.Dir, "config", "portal.yaml")))
}
