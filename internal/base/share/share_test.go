package share_test

import (
	"strconv"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/share"
)

// store has room for 10,000, whichever replica's pool fills it.
type store struct{ used int64 }

func (s *store) fill(pool *share.Pool, holders ...share.Holder) (got int64) {
	for pool.Take(1, 10_000-s.used, holders...) {
		s.used++
		got++
	}
	return got
}

func TestAHolderGetsItsPartOfWhatOthersLeave(t *testing.T) {
	s, pool := new(store), share.NewPool(time.Hour, time.Now)
	for i, want := range []int64{5000, 2500, 1250} {
		if got := s.fill(pool, share.One(strconv.Itoa(i))); got != want {
			t.Errorf("holder %d got %d, want %d", i, got, want)
		}
	}
	if got := s.fill(share.NewPool(time.Hour, time.Now), share.One("0")); got != 625 {
		t.Errorf("at another replica the first got %d more, want 625", got)
	}
}

func TestManyNamesGetNoMoreThanTheirGroup(t *testing.T) {
	s, pool := new(store), share.NewPool(time.Hour, time.Now)
	for i := range 100 {
		s.fill(pool, share.Group("north"), share.Group("192.0.2.1"), share.One(strconv.Itoa(i)))
	}
	if most := int64(10_000 * 9 / 16); s.used > most || s.used < most-10 {
		t.Errorf("one address of one member got %d, want %d", s.used, most)
	}
	if got := s.fill(pool, share.Group("north"), share.Group("192.0.2.2"), share.One("0")); got < 500 {
		t.Errorf("a namesake at another address got %d", got)
	}
	if got := s.fill(pool, share.Group("south"), share.Group("192.0.2.1"), share.One("0")); got < 1000 {
		t.Errorf("a namesake of another member got %d", got)
	}
}

func TestAnAmountCountsForTheWholeWindow(t *testing.T) {
	now := time.Now()
	pool, holder := share.NewPool(8*time.Minute, func() time.Time { return now }), share.Holder{Name: "alice", Most: 10}
	take := func(after time.Duration, amount int64, want bool) {
		t.Helper()
		if now = now.Add(after); pool.Take(amount, share.Unbounded, holder) != want {
			t.Errorf("taking %d succeeded: %v", amount, !want)
		}
	}
	take(59*time.Second, 11, false)
	take(0, 10, true)
	take(8*time.Minute, 1, false)
	take(-time.Hour, 1, false)
	take(time.Hour+time.Second, 10, true)
	take(2*time.Minute, 1, false)
	pool.Return(4, holder)
	take(0, 5, false)
	take(0, 4, true)
	take(24*time.Hour, 10, true)
}

func TestSite(t *testing.T) {
	for address, want := range map[string]string{
		"192.0.2.1:80": "192.0.2.1", "::ffff:192.0.2.1": "192.0.2.1", "[2001:db8:1:2::3%eth0]:80": "2001:db8:1::/48", "admin": "", "": "",
	} {
		if got := share.Site(address); got != want {
			t.Errorf("%q is at %q, want %q", address, got, want)
		}
	}
}
