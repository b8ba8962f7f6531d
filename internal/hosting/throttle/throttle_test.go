package throttle_test

import (
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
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

func wrong() (*directory.User, error) { return nil, directory.WrongPassword() }
func right() (*directory.User, error) { return &directory.User{ID: "someone"}, nil }
func unheard(audit.Event)             {}

func TestFailedLoginsCountAcrossReplicas(t *testing.T) {
	ctx, d, now := t.Context(), daemontest.New(t, pkitest.New(t)), time.Now()
	var replicas [2]*throttle.Logins
	for i := range replicas {
		var err error
		if replicas[i], err = throttle.OpenLogins(ctx, d.Bus("ca"), throttle.Config{AccountFailures: 2, AddressFailures: 5}, unheard, func() time.Time { return now }); err != nil {
			t.Fatal(err)
		}
	}
	turn := 0
	login := func(account, address string, check func() (*directory.User, error), want string) {
		t.Helper()
		turn++
		user, err := replicas[turn%2].Try(ctx, account, address, check)
		if (user == nil) == (err == nil) || want == "" && err != nil || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("turn %d: got %v and %v, want %q", turn, user, err, want)
		}
	}
	login("ALICE", "192.0.2.2:1", wrong, "is wrong")
	login("alice", "192.0.2.1:1", right, "") // which forgives nothing
	login("alice", "192.0.2.1:1", func() (*directory.User, error) { return nil, fault.New(fault.Unavailable, "down") }, "down")
	overtaken := func() (*directory.User, error) {
		login(" ａlice", "192.0.2.3:1", wrong, "is wrong")
		return right()
	}
	login("alice", "192.0.2.4:1", overtaken, "for this account")
	login("alice", "192.0.2.1:1", right, "for this account; try again in 15m0s")

	for i := range 5 {
		login("user"+strconv.Itoa(i), "192.0.2.9:1", wrong, "is wrong")
	}
	login("bob", "192.0.2.9:2", right, "from this address")
	login("bob", "192.0.2.1:1", right, "")
	now = now.Add(15 * time.Minute)
	login("alice", "192.0.2.9:1", right, "")

	d.StopNATS()
	login("bob", "192.0.2.1:1", right, "cannot reach its storage")
}

func TestAFloodOfGuessesIsNotJudgedAtOnce(t *testing.T) {
	const limit, flood = 3, 40
	cfg := throttle.Config{AccountFailures: limit, AddressFailures: limit}
	logins, err := throttle.OpenLogins(t.Context(), daemontest.New(t, pkitest.New(t)).Bus("ca"), cfg, unheard, time.Now)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		from        func(i string) (account, address string)
		verdict     func() (*directory.User, error)
		least, most int64
	}{
		"at one account":   {func(i string) (string, string) { return "alice", "192.0.2." + i }, wrong, limit, 2*limit - 1},
		"from one address": {func(i string) (string, string) { return "user" + i, "198.51.100.1" }, wrong, limit, 2*limit - 1},
		"a busy user":      {func(string) (string, string) { return "bob", "198.51.100.2" }, right, flood, flood},
	} {
		var judged atomic.Int64
		var guesses sync.WaitGroup
		for i := range flood {
			account, address := c.from(strconv.Itoa(i))
			guesses.Go(func() {
				_, _ = logins.Try(t.Context(), account, address, func() (*directory.User, error) {
					judged.Add(1)
					time.Sleep(20 * time.Millisecond) // as hashing a password does
					return c.verdict()
				})
			})
		}
		if guesses.Wait(); judged.Load() < c.least || judged.Load() > c.most {
			t.Errorf("%s: %d passwords were judged, want %d to %d", name, judged.Load(), c.least, c.most)
		}
	}
}

func TestAWrongPasswordIsAuditedWithoutTheName(t *testing.T) {
	nats := daemontest.New(t, pkitest.New(t)).Bus("ca")
	for _, cfg := range []throttle.Config{{}, {Off: true}} {
		var noted []audit.Event
		logins, err := throttle.OpenLogins(t.Context(), nats, cfg, func(e audit.Event) { noted = append(noted, e) }, time.Now)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = logins.Try(t.Context(), "alice", "192.0.2.1:1", right)
		_, _ = logins.Try(t.Context(), "a password, in the wrong box", "192.0.2.2:1", wrong)
		if diff := cmp.Diff([]audit.Event{{Action: audit.Login, Refused: "FailedAuthentication", Caller: "192.0.2.2:1"}}, noted); diff != "" {
			t.Errorf("with %+v (-want +got):\n%s", cfg, diff)
		}
	}
}

func TestOff(t *testing.T) {
	cfg := throttle.Config{Off: true, Requests: 1, AccountFailures: 1}
	requests := throttle.NewRequests(cfg, time.Now)
	logins, err := throttle.OpenLogins(t.Context(), nil, cfg, unheard, time.Now)
	if err != nil {
		t.Fatal(err)
	}
	for range 5 {
		if _, err := logins.Try(t.Context(), "alice", "192.0.2.1:1", wrong); !fault.Is(err, fault.FailedAuthentication) || requests.Allow(t.Context(), "192.0.2.1:1") != nil {
			t.Fatal("throttled though turned off")
		}
	}
}
