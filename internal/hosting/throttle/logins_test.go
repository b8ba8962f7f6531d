package throttle_test

import (
	"fmt"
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
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/test/testkit"
)

type verdict = func() (*directory.User, error)

func wrong() (*directory.User, error) { return nil, directory.WrongPassword() }
func right() (*directory.User, error) { return &directory.User{ID: "someone"}, nil }
func down() (*directory.User, error)  { return nil, fault.New(fault.Unavailable, "down") }
func unheard(audit.Event)             {}

// What a login is answered with.
const (
	admitted     = ""
	isWrong      = "is wrong"
	sourceWaits  = "for this account from this address"
	accountWaits = "for this account, except"
	addressWaits = "logins from this address"
)

// door is two replicas that take logins in turn, under a clock that the test moves.
type door struct {
	*daemontest.Deployment
	t        *testing.T
	replicas [2]*throttle.Logins
	now      time.Time
	turn     atomic.Int64
	judged   atomic.Int64
}

func newDoor(t *testing.T, cfg throttle.Config) *door {
	d := &door{Deployment: daemontest.New(t, pkitest.New(t)), t: t, now: time.Now()}
	for i := range d.replicas {
		var err error
		d.replicas[i], err = throttle.OpenLogins(t.Context(), d.Bus("ca"), cfg, unheard, daemontest.Logger(t), func() time.Time { return d.now })
		if err != nil {
			t.Fatal(err)
		}
	}
	return d
}

func at(account string, host int) throttle.Attempt {
	return throttle.Attempt{Account: account, Address: fmt.Sprintf("192.0.%d.%d:1", 2+host/256, host%256)}
}

func on(device string, a throttle.Attempt) throttle.Attempt {
	a.Device = device
	return a
}

func (d *door) try(a throttle.Attempt, check verdict) error {
	user, err := d.replicas[d.turn.Add(1)%2].Try(d.t.Context(), a, func() (*directory.User, error) {
		d.judged.Add(1)
		return check()
	})
	if (user == nil) == (err == nil) {
		d.t.Errorf("got %v and %v", user, err)
	}
	return err
}

func (d *door) login(a throttle.Attempt, check verdict, want string) {
	d.t.Helper()
	if err := d.try(a, check); (err == nil) != (want == admitted) || err != nil && !strings.Contains(err.Error(), want) {
		d.t.Errorf("%+v: got %v, want %q", a, err, want)
	}
}

// besiege guesses once from each of enough new addresses to make strangers wait, at the default limits.
func (d *door) besiege(account string) {
	d.t.Helper()
	for host := range 20 {
		d.login(at(account, 100+host), wrong, isWrong)
	}
}

func TestFailedLoginsCountAcrossReplicas(t *testing.T) {
	d := newDoor(t, throttle.Config{AccountFailures: 2, AddressFailures: 5})
	d.login(at("ALICE", 1), wrong, isWrong)
	d.login(at("alice", 1), right, admitted) // which forgives nothing
	d.login(at("alice", 1), down, "down")
	d.login(at(" ａlice", 1), wrong, isWrong)
	d.login(at("alice", 1), right, sourceWaits+" (limit throttle.account_failures); try again in 1m0s")

	d.login(at("alice", 2), wrong, isWrong)
	overtaken := func() (*directory.User, error) {
		d.login(at("alice", 3), wrong, isWrong)
		return right()
	}
	d.login(at("alice", 4), overtaken, accountWaits)

	for i := range 5 {
		d.login(at("user"+strconv.Itoa(i), 9), wrong, isWrong)
	}
	before := d.judged.Load()
	d.login(at("bob", 9), right, addressWaits)
	if d.judged.Load() != before {
		t.Error("a password from an address that must wait was judged")
	}
	d.login(at("bob", 1), right, admitted)
	d.now = d.now.Add(time.Minute)
	d.login(at("alice", 9), right, admitted)

	d.StopNATS()
	d.login(at("bob", 1), right, "cannot reach its storage")
}

func TestALoneGuesserHoldsUpOnlyHimself(t *testing.T) {
	d := newDoor(t, throttle.Config{})
	var waits []time.Duration
	guesses := 0
	for end := d.now.Add(24 * time.Hour); d.now.Before(end); {
		err := d.try(at("alice", 1), wrong)
		if fault.Is(err, fault.FailedAuthentication) {
			guesses++
			continue
		}
		waits = append(waits, fault.From(err).RetryAfter)
		d.login(at("alice", 1+len(waits)), right, admitted) // the owner, each time from somewhere new
		d.now = d.now.Add(fault.From(err).RetryAfter)
	}
	const m = time.Minute
	if diff := cmp.Diff([]time.Duration{m, 2 * m, 4 * m, 8 * m, 8 * m, 8 * m, 14 * m, 15 * m}, waits[:8]); diff != "" || guesses > 111 {
		t.Errorf("%d guesses in a day; waits (-want +got):\n%s", guesses, diff)
	}
}

func TestManyAddressesGuessNoFasterThanTheAccountAllows(t *testing.T) {
	d := newDoor(t, throttle.Config{})
	d.login(at("alice", 0), right, admitted)
	const windows = 12
	guesses := 0
	for host, end := 1, d.now.Add(windows*15*time.Minute); d.now.Before(end); host++ {
		err := d.try(at("alice", host), wrong)
		if fault.Is(err, fault.FailedAuthentication) {
			guesses++
			continue
		}
		d.login(at("alice", host), right, accountWaits)
		d.login(at("alice", 0), right, admitted)
		d.now = d.now.Add(fault.From(err).RetryAfter)
	}
	if guesses < 10*windows || guesses > 25+10*windows {
		t.Errorf("%d guesses in %d windows", guesses, windows)
	}
}

func TestAFamiliarDeviceGetsInFromTheGuessersOwnAddress(t *testing.T) {
	d := newDoor(t, throttle.Config{AccountFailures: 2, AddressFailures: 2})
	d.login(on("laptop", at("alice", 1)), right, admitted)
	d.login(on("his own", at("mallory", 1)), right, admitted)
	for range 2 {
		d.login(on("his own", at("alice", 1)), wrong, isWrong)
	}
	d.login(at("alice", 1), right, sourceWaits)
	d.login(on("his own", at("alice", 1)), right, sourceWaits)
	d.login(on("laptop", at("alice", 1)), right, admitted)

	// Whoever steals the device gets one more allowance, and no more.
	for range 2 {
		d.login(on("laptop", at("alice", 1)), wrong, sourceWaits)
	}
	d.login(on("laptop", at("alice", 1)), right, sourceWaits)
}

func TestAFamiliarAddressIsHeldUpByItsOwnFailures(t *testing.T) {
	d := newDoor(t, throttle.Config{AddressFailures: 3})
	d.login(at("alice", 1), right, admitted)
	for i := range 3 {
		d.login(at("user"+strconv.Itoa(i), 1), wrong, isWrong)
	}
	d.login(at("alice", 1), right, addressWaits)
}

func TestRefusalsDoNotTellARealAccountFromAnUnknownOne(t *testing.T) {
	d := newDoor(t, throttle.Config{})
	d.login(on("laptop", at("alice", 1)), right, admitted)
	d.besiege("alice")
	d.besiege("nobody")
	for round := range 3 {
		for _, check := range []verdict{down, wrong, wrong, wrong, wrong, wrong, wrong} {
			for _, device := range []string{"", "laptop"} {
				known, unknown := d.try(on(device, at("alice", 1)), check), d.try(on(device, at("nobody", 1)), check)
				if known.Error() != unknown.Error() {
					t.Fatalf("round %d: %q differs from %q", round, known, unknown)
				}
			}
		}
		d.now = d.now.Add(8 * time.Minute)
	}
}

func TestWhatStopsBeingFamiliar(t *testing.T) {
	for name, meanwhile := range map[string]func(*door){
		"after a change of password": func(d *door) {
			d.login(at("alice", 2), func() (*directory.User, error) { return &directory.User{Stamp: "new"}, nil }, admitted)
		},
		"after 90 days": func(d *door) { d.now = d.now.Add(90 * 24 * time.Hour) },
		"after eight other addresses": func(d *door) {
			for host := range 8 {
				d.login(at("alice", 2+host), right, admitted)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDoor(t, throttle.Config{})
			d.login(at("alice", 1), right, admitted)
			meanwhile(d)
			d.besiege("alice")
			d.login(at("alice", 1), right, accountWaits)
		})
	}
}

func TestFamiliarSourcesOutlastTheCountsAndNameNobody(t *testing.T) {
	d := newDoor(t, throttle.Config{})
	d.login(on("laptop", at("alice", 1)), right, admitted)
	d.StopNATS()
	d.StartNATS()
	state, err := bus.OpenBucket[[]byte](t.Context(), d.Bus("ca"), bus.State)
	if err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "both replicas to reconnect", func() error {
		for range 2 {
			if err := d.try(at("bob", 2), wrong); !fault.Is(err, fault.FailedAuthentication) {
				return err
			}
		}
		return nil
	})
	d.besiege("alice")
	d.login(at("alice", 1), right, admitted)

	var stored []string
	for entry, err := range state.All(t.Context(), "") {
		if err != nil {
			t.Fatal(err)
		}
		stored = append(stored, entry.Key+string(entry.Value))
	}
	if len(stored) != 1 || strings.Contains(stored[0], "alice") || strings.Contains(stored[0], "192.0.") || strings.Contains(stored[0], "laptop") {
		t.Errorf("want one entry, of digests: %q", stored)
	}
}

func TestAFloodOfGuessesIsNotJudgedAtOnce(t *testing.T) {
	const limit, flood = 3, 40
	d := newDoor(t, throttle.Config{AccountFailures: limit, AddressFailures: 2 * limit})
	d.replicas[1] = d.replicas[0]
	for _, c := range []struct {
		name        string
		from        func(i int) throttle.Attempt
		verdict     verdict
		least, most int64
	}{
		{"at one account", func(i int) throttle.Attempt { return at("alice", i) }, wrong, 2 * limit, 3*limit - 1},
		{"from one address", func(i int) throttle.Attempt { return at(fmt.Sprint("user", i), 100) }, wrong, 2 * limit, 4*limit - 1},
		{"both", func(int) throttle.Attempt { return at("carol", 101) }, wrong, limit, 2*limit - 1},
		{"at the end of a wait", func(int) throttle.Attempt { return at("carol", 101) }, wrong, 1, 1},
		{"a busy user", func(int) throttle.Attempt { return at("bob", 102) }, right, flood, flood},
	} {
		d.judged.Store(0)
		var guesses sync.WaitGroup
		for i := range flood {
			guesses.Go(func() {
				_ = d.try(c.from(i), func() (*directory.User, error) {
					time.Sleep(20 * time.Millisecond) // as hashing a password does
					return c.verdict()
				})
			})
		}
		if guesses.Wait(); d.judged.Load() < c.least || d.judged.Load() > c.most {
			t.Errorf("%s: %d passwords were judged, want %d to %d", c.name, d.judged.Load(), c.least, c.most)
		}
		if c.name == "both" {
			d.now = d.now.Add(fault.From(d.try(c.from(0), wrong)).RetryAfter)
		}
	}
}

func TestAWrongPasswordIsAuditedWithoutTheName(t *testing.T) {
	nats := daemontest.New(t, pkitest.New(t)).Bus("ca")
	for _, cfg := range []throttle.Config{{}, {Off: true}} {
		var noted []audit.Event
		logins, err := throttle.OpenLogins(t.Context(), nats, cfg, func(e audit.Event) { noted = append(noted, e) }, daemontest.Logger(t), time.Now)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = logins.Try(t.Context(), at("alice", 1), right)
		_, _ = logins.Try(t.Context(), at("a password, in the wrong box", 2), wrong)
		if diff := cmp.Diff([]audit.Event{{Action: audit.Login, Refused: "FailedAuthentication", Caller: "192.0.2.2:1"}}, noted); diff != "" {
			t.Errorf("with %+v (-want +got):\n%s", cfg, diff)
		}
	}
}
