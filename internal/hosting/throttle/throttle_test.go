package throttle_test

import (
	"net/http"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/throttle"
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

func TestOff(t *testing.T) {
	cfg := throttle.Config{Off: true, Requests: 1, AccountFailures: 1}
	requests := throttle.NewRequests(cfg, time.Now)
	logins, err := throttle.OpenLogins(t.Context(), nil, cfg, unheard, nil, time.Now)
	if err != nil {
		t.Fatal(err)
	}
	for range 5 {
		_, err := logins.Try(t.Context(), throttle.Attempt{Account: "alice", Address: "192.0.2.1:1"}, wrong)
		if !fault.Is(err, fault.FailedAuthentication) || requests.Allow(t.Context(), "192.0.2.1:1") != nil {
			t.Fatal("throttled though turned off")
		}
	}
}
