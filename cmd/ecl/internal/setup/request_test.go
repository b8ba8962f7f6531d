package setup_test

import (
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/test/testkit"
)

func TestEveryReleasesRequestStillOpens(t *testing.T) {
	requests, err := filepath.Glob(filepath.Join(testkit.Root(), "test", "operations", "testdata", "*", "request.yaml"))
	if len(requests) == 0 {
		t.Fatalf("there is no fixture: %v", err)
	}
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(200 * 365 * 24 * time.Hour)
		for _, file := range requests {
			if request, err := setup.ReadRequest(file); err != nil || request.Member != "north.example" {
				t.Errorf("%s gives %+v, %v", file, request, err)
			}
		}
	})
}
