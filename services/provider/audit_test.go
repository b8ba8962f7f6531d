package provider

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestDeniedStrangersAreCountedByAddressPastTheirShare(t *testing.T) {
	t.Parallel()
	s := newSite(t, "anonymous", "", "rules:\n  - operations: [search]\n    when: 'false'\n")
	r, denied := s.start(), 0
	for denied < 800 {
		_, err := call(r, security.Credentials{}, protocol.Search, &eclv1.SearchRequest{Query: "tides"})
		if fault.Is(err, fault.Throttled) {
			time.Sleep(100 * time.Millisecond)
			continue
		}
		s.refuses("a search", err, fault.Denied)
		denied++
	}
	r.running.Stop()

	single, folded := 0, 0
	s.must(audit.Read(t.Context(), s.Bus("admin"), time.Time{}, false, func(e audit.Event) error {
		if e.Action != audit.Decide || e.Refused != string(fault.Denied) || e.Provider != s.cfg.id() || !strings.HasPrefix(e.Caller, "127.0.0.1") {
			t.Fatalf("the event is %+v", e)
		}
		if n, err := strconv.Atoi(e.Details["folded"]); err == nil {
			folded += n
		} else {
			single++
		}
		return nil
	}))
	if single < 50 || single > 700 || single+folded != denied {
		t.Errorf("of %d refusals, %d are recorded and %d counted", denied, single, folded)
	}
}
