package throttle_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/fault"
	"ecl.example/ecl/internal/pki/pkitest"
	"ecl.example/ecl/internal/service/servicetest"
	"ecl.example/ecl/internal/throttle"
)

func networks(t *testing.T, texts ...string) []throttle.Network {
	all := make([]throttle.Network, len(texts))
	for i, text := range texts {
		if err := all[i].UnmarshalText([]byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	return all
}

func TestRequests(t *testing.T) {
	now := time.Now()
	limiter := throttle.NewRequests(throttle.Config{Requests: 1, Exempt: networks(t, "198.51.100.0/24")}, func() time.Time { return now })
	for i, step := range []struct {
		address string
		refused bool
	}{
		{"192.0.2.1:1", false}, {"[::ffff:192.0.2.1]:2", false}, {"192.0.2.1:3", true}, {"192.0.2.2:1", false},
		{"[2001:db8::1]:1", false}, {"[2001:db8::2]:1", false}, {"[2001:db8::3]:1", true}, {"[2001:db8:1::1]:1", false},
		{"198.51.100.9:1", false}, {"198.51.100.9:1", false}, {"198.51.100.9:1", false},
	} {
		if err := limiter.Allow(t.Context(), step.address); fault.Is(err, fault.Throttled) != step.refused {
			t.Errorf("step %d, %s: %v", i, step.address, err)
		}
	}
	now = now.Add(time.Second)
	if err := limiter.Allow(t.Context(), "192.0.2.1:4"); err != nil {
		t.Errorf("a second later: %v", err)
	}
}

func TestOnlyTrustedProxiesAreBelieved(t *testing.T) {
	cfg := throttle.Config{TrustedProxies: networks(t, "198.51.100.0/24", "2001:db8::1")}
	for _, c := range []struct{ peer, forwarded, want string }{
		{"192.0.2.1:5", "203.0.113.7", "192.0.2.1:5"},
		{"198.51.100.1:5", "203.0.113.7", "203.0.113.7:0"},
		{"[2001:db8::1]:5", "192.0.2.66, 203.0.113.7:44, 198.51.100.2", "203.0.113.7:0"},
		{"198.51.100.1:5", "192.0.2.66, unknown", "198.51.100.1:5"},
		{"198.51.100.1:5", "", "198.51.100.1:5"},
	} {
		if got := cfg.ClientAddress(&http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": {c.forwarded}}}); got != c.want {
			t.Errorf("%v: got %s", c, got)
		}
	}
}

func TestFailedLoginsCountAcrossReplicas(t *testing.T) {
	ctx, d, now := t.Context(), servicetest.New(t, pkitest.New(t)), time.Now()
	var replicas [2]*throttle.Logins
	for i := range replicas {
		var err error
		if replicas[i], err = throttle.OpenLogins(ctx, d.Bus("ca"), throttle.Config{AccountFailures: 2, AddressFailures: 5}, func() time.Time { return now }); err != nil {
			t.Fatal(err)
		}
	}
	turn := 0
	login := func(account, address string, right bool, want string) {
		t.Helper()
		turn++
		attempt, err := replicas[turn%2].Begin(ctx, account, address)
		if err == nil {
			err = attempt.End(ctx, right)
		}
		if want == "" && err != nil || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("turn %d: got %v, want %q", turn, err, want)
		}
	}
	login("alice", "192.0.2.1:1", false, "")
	login("alice", "192.0.2.1:1", true, "") // forgives the failure
	parallel, _ := replicas[0].Begin(ctx, "alice", "192.0.2.4:1")
	login("ALICE", "192.0.2.2:1", false, "")
	login(" ａlice", "192.0.2.3:1", false, "")
	login("alice", "192.0.2.1:1", true, "for this account; try again in 15m0s")
	if err := parallel.End(ctx, true); !fault.Is(err, fault.Throttled) {
		t.Errorf("a right guess that began before the limit was reached: %v", err)
	}
	for i := range 5 {
		login("user"+strconv.Itoa(i), "192.0.2.9:1", false, "")
	}
	login("bob", "192.0.2.9:2", true, "from this address")
	login("bob", "192.0.2.1:1", true, "")
	now = now.Add(15 * time.Minute)
	login("alice", "192.0.2.9:1", true, "")

	d.StopNATS()
	login("bob", "192.0.2.1:1", true, "cannot reach its storage")
}

func TestOff(t *testing.T) {
	cfg := throttle.Config{Off: true, Requests: 1, AccountFailures: 1}
	requests := throttle.NewRequests(cfg, time.Now)
	logins, err := throttle.OpenLogins(t.Context(), nil, cfg, time.Now)
	if err != nil {
		t.Fatal(err)
	}
	for range 5 {
		attempt, err := logins.Begin(t.Context(), "alice", "192.0.2.1:1")
		if err != nil || attempt.End(t.Context(), false) != nil || requests.Allow(t.Context(), "192.0.2.1:1") != nil {
			t.Fatal("throttled though turned off")
		}
	}
}
