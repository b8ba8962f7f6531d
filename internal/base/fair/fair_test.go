package fair

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/internal/base/fault"
)

const here, there = "192.0.2.1:1", "192.0.2.2:1"

type holder struct {
	*Hold
	ctx context.Context
}

func arrive(t *testing.T, address, user string) context.Context {
	ctx, tenant := Arrive(t.Context(), address)
	tenant.Identify(user)
	return ctx
}

func take(t *testing.T, p *Pool, address, user string, n int) (holder, error) {
	ctx := arrive(t, address, user)
	h := holder{p.Open(ctx), ctx}
	return h, h.Grow(n)
}

// fill takes holds of n until it is refused.
func fill(t *testing.T, p *Pool, address, user string, n int) (held []holder) {
	t.Helper()
	for {
		h, err := take(t, p, address, user, n)
		if err != nil {
			if f := fault.From(err); f.Code != fault.Unavailable || f.RetryAfter == 0 || !strings.Contains(f.Message, "too many things") {
				t.Fatalf("the refusal is %+v", f)
			}
			return held
		}
		held = append(held, h)
	}
}

func evicted(held []holder) (n int) {
	for _, h := range held {
		if h.ctx.Err() != nil {
			n++
		}
	}
	return n
}

func places(n int) *Pool { return NewPool("things", n, "the test", "too many things") }

func TestAFullPoolIsSharedEqually(t *testing.T) {
	for name, c := range map[string]struct {
		first, second [2]string // address and user
		want          int       // of the second
	}{
		"two addresses":           {[2]string{here, ""}, [2]string{there, ""}, 5},
		"two users":               {[2]string{here, "alice"}, [2]string{here, "bob"}, 5},
		"a user and a stranger":   {[2]string{here, "alice"}, [2]string{here, ""}, 5},
		"two ports":               {[2]string{here, ""}, [2]string{"192.0.2.1:2", ""}, 0},
		"two spellings":           {[2]string{here, ""}, [2]string{"[::ffff:192.0.2.1]:1", ""}, 0},
		"one IPv6 network":        {[2]string{"[2001:db8::1]:1", ""}, [2]string{"[2001:db8::2]:1", ""}, 0},
		"different IPv6 networks": {[2]string{"[2001:db8::1]:1", ""}, [2]string{"[2001:db8:1::1]:1", ""}, 5},
	} {
		p := places(10)
		first := fill(t, p, c.first[0], c.first[1], 1)
		second := fill(t, p, c.second[0], c.second[1], 1)
		again := fill(t, p, c.first[0], c.first[1], 1)
		if len(first) != 10 || len(second) != c.want || evicted(first) != c.want || evicted(second) != 0 || len(again) != 0 {
			t.Errorf("%s: the first had %d, lost %d and regained %d; the second had %d and lost %d",
				name, len(first), evicted(first), len(again), len(second), evicted(second))
		}
		for _, h := range append(first, second...) {
			h.Release()
		}
		if want := (Usage{Size: 10, Refused: 3, Evicted: int64(c.want)}); p.Usage() != want || len(p.accounts) != 0 {
			t.Errorf("%s, afterwards: %+v with %d accounts, want %+v", name, p.Usage(), len(p.accounts), want)
		}
	}
}

func TestManyUsersGiveAnAddressNoMore(t *testing.T) {
	p := places(10)
	other := fill(t, p, there, "", 1)
	for user := range strings.FieldsSeq("a b c d e f g h") {
		fill(t, p, here, user, 1)
	}
	if evicted(other) != 5 {
		t.Errorf("the other address lost %d of 10", evicted(other))
	}
}

func TestManyNetworksGiveASiteNoMore(t *testing.T) {
	p := places(10)
	other := fill(t, p, there, "", 1)
	var first []holder
	for network := range 8 {
		held := fill(t, p, fmt.Sprintf("[2001:db8:0:%d::1]:1", network), "", 1)
		if network == 0 {
			first = held
		}
	}
	if evicted(other) != 5 || evicted(first) == 0 {
		t.Errorf("the other address lost %d of 10, and the site's first network %d of %d", evicted(other), evicted(first), len(first))
	}
}

func TestAStalledHoldIsFoundAtAnyAddress(t *testing.T) {
	p := places(101)
	idle, _ := take(t, p, here, "", 1)
	idle.tenant.Waiting(time.Now().Add(-stalled))
	for i := range 100 {
		_, _ = take(t, p, fmt.Sprintf("10.0.0.%d:1", i), "", 1)
	}
	if _, err := take(t, p, there, "", 1); err != nil || idle.ctx.Err() == nil {
		t.Errorf("beside a hundred who keep up: %v, and the stalled one has %v", err, idle.ctx.Err())
	}
}

func TestWhoGivesWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := places(5)
		var held []holder
		for user := range strings.FieldsSeq("greedy greedy greedy greedy modest") {
			h, _ := take(t, p, here, user, 1)
			held = append(held, h)
			time.Sleep(time.Millisecond)
		}
		held[1].tenant.Waiting(time.Now().Add(-time.Millisecond))
		held[4].tenant.Waiting(time.Now().Add(-time.Minute))
		interrupted := false
		held[1].tenant.OnEviction(func() { interrupted = true })
		for i, loser := range []int{1, 3} { // the slowest of the greediest, and then the latest
			if _, err := take(t, p, there, "", 1); err != nil || evicted(held) != i+1 || held[loser].ctx.Err() == nil {
				t.Fatalf("%v: %d were evicted, and number %d has %v", err, evicted(held), loser, held[loser].ctx.Err())
			}
		}
		if why := held[1].tenant.Explain(context.Canceled); !interrupted || !strings.Contains(why.Error(), "had to make room") {
			t.Errorf("interrupted: %v; told: %v", interrupted, why)
		}
		if why := held[0].tenant.Explain(context.Canceled); !errors.Is(why, context.Canceled) {
			t.Errorf("one that stayed is told: %v", why)
		}
	})
}

func TestTheStalledGiveWayToTheirEquals(t *testing.T) {
	for _, address := range []string{here, there} {
		p := places(1)
		first, _ := take(t, p, here, "", 1)
		first.tenant.Waiting(time.Now().Add(time.Hour))
		if _, err := take(t, p, address, "", 1); err == nil {
			t.Errorf("%s evicted an equal who keeps up", address)
		}
		first.tenant.Waiting(time.Now().Add(-stalled))
		if _, err := take(t, p, address, "", 1); err != nil || first.ctx.Err() == nil {
			t.Errorf("%s did not evict an equal who has stalled: %v", address, err)
		}
	}

	p := places(3)
	slow, _ := take(t, p, here, "", 1)
	slow.tenant.Waiting(time.Now().Add(-time.Minute))
	if greedy := fill(t, p, there, "", 1); len(greedy) != 2 || slow.ctx.Err() != nil {
		t.Errorf("one who held more took %d, and left the slow one with %v", len(greedy), slow.ctx.Err())
	}
}

func TestTheEvictedCannotPileUp(t *testing.T) {
	p := places(1)
	first, _ := take(t, p, here, "", 1)
	first.tenant.Waiting(time.Now().Add(-stalled))
	second, _ := take(t, p, here, "", 1)
	second.tenant.Waiting(time.Now().Add(-stalled))
	if _, err := take(t, p, here, "", 1); err == nil {
		t.Error("a third was let in while the first had not let go")
	}
	first.Release()
	if _, err := take(t, p, here, "", 1); err != nil {
		t.Errorf("once it had: %v", err)
	}
}

func TestTheLargestFitsBesideAnyOneAddress(t *testing.T) {
	const size = 8 << 20
	for _, each := range []int{100 << 10, size / 3, 10 * size} {
		p := NewBytePool("things", size, "the test", "too many things")
		fill(t, p, there, "", each)
		if _, err := take(t, p, there, "", freeBytes); err != nil {
			t.Errorf("beside holds of %d, a small one: %v", each, err)
		}
		largest, err := take(t, p, here, "", 10*size)
		if fill(t, p, there, "", each); err != nil || largest.ctx.Err() != nil {
			t.Errorf("beside holds of %d, the largest: %v, %v", each, err, largest.ctx.Err())
		}
	}
}

func TestNobodyWaitsBehindAnothersLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, finish := NewQueue(8), make(chan struct{})
		running := make(chan string, 400)
		// start returns how many of a hundred begin to run.
		start := func(address, user string) int {
			before := len(running)
			for range 100 {
				go func() {
					done, err := q.Wait(arrive(t, address, user))
					if err != nil {
						t.Error(err)
						return
					}
					defer done()
					running <- user
					<-finish
				}()
			}
			synctest.Wait()
			return len(running) - before
		}
		got := [4]int{start(here, "alice"), start(here, "bob"), start(there, ""), start("192.0.2.3:1", "")}
		if got != [4]int{4, 2, 2, 0} {
			t.Errorf("running: %v", got)
		}
		impatient, cancel := context.WithTimeout(arrive(t, "192.0.2.4:1", ""), time.Second)
		defer cancel()
		if _, err := q.Wait(impatient); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("one who stopped waiting: %v", err)
		}
		close(finish)
		if synctest.Wait(); len(running) != 400 || len(q.turns.lines) != 0 {
			t.Errorf("in the end %d ran, and %d lines are left", len(running), len(q.turns.lines))
		}
	})
}
