package throttle_test

import (
	"context"
	"fmt"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/throttle"
)

func TestEachCallerHasAPartOfAProvider(t *testing.T) {
	const flood = 1000
	exempt := throttle.Config{Exempt: []throttle.Network{{Prefix: netip.MustParsePrefix("192.0.2.1/32")}}}
	for name, c := range map[string]struct {
		cfg   throttle.Config
		user  string
		size  int
		lasts time.Duration
		want  int64
	}{
		"a user, at once and in two seconds": {user: "alice", want: 100 + 100},
		"an address":                         {want: 200 + 200},
		"a user's slow calls":                {user: "alice", lasts: time.Minute, want: 64},
		"an address's slow calls":            {lasts: time.Minute, want: 240},
		"large calls":                        {user: "alice", size: 1 << 20, lasts: time.Minute, want: 3},
		"the largest":                        {user: "alice", size: 1 << 30, lasts: time.Minute, want: 1},
		"an exempt address":                  {cfg: exempt, lasts: time.Minute, want: flood},
		"a user at an exempt address":        {cfg: exempt, user: "alice", lasts: time.Minute, want: 64},
		"no throttle":                        {cfg: throttle.Config{Off: true}, user: "alice", lasts: time.Minute, want: flood},
	} {
		synctest.Test(t, func(t *testing.T) {
			calls := throttle.NewCalls(c.cfg, time.Now)
			from := func(address string) context.Context { ctx, _ := fair.Arrive(t.Context(), address); return ctx }
			var made atomic.Int64
			for range flood {
				go func() {
					end, err := calls.Begin(from("192.0.2.1:1"), c.user, "library", c.size)
					if err == nil {
						made.Add(1)
						time.Sleep(c.lasts)
						end()
					} else if !fault.Is(err, fault.Throttled) {
						t.Errorf("%s: %v", name, err)
					}
				}()
			}
			synctest.Wait()
			began := time.Now()
			for _, other := range [][3]string{{"192.0.2.1:1", "bob", "library"}, {"192.0.2.2:1", "", "library"}, {"192.0.2.1:1", c.user, "museum"}} {
				if _, err := calls.Begin(from(other[0]), other[1], other[2], c.size); err != nil || time.Since(began) > 0 {
					t.Errorf("%s: %v was kept waiting: %v", name, other, err)
				}
			}
			if time.Sleep(time.Hour); made.Load() != c.want {
				t.Errorf("%s: %d calls were made, want %d", name, made.Load(), c.want)
			}
		})
	}
}

func TestASitesNetworksShareOnePart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls, made := throttle.NewCalls(throttle.Config{}, time.Now), 0
		for network := range 300 {
			ctx, _ := fair.Arrive(t.Context(), fmt.Sprintf("[2001:db8:0:%x::1]:1", network))
			if _, err := calls.Begin(ctx, "", "library", 0); err == nil {
				made++
			}
		}
		if made != 240 {
			t.Errorf("%d calls are open", made)
		}
	})
}
