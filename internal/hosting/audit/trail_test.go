package audit_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/test/testkit"
)

const kib, mib = 1 << 10, 1 << 20

type trail struct {
	*audit.Trail
	t     *testing.T
	admin *bus.Bus
	ahead atomic.Int64
}

func open(t *testing.T) *trail {
	t.Parallel()
	d := daemontest.New(t, pkitest.New(t))
	r := &trail{t: t, admin: d.Bus("admin")}
	var err error
	r.Trail, err = audit.Open(t.Context(), d.Bus("provider/library"), daemontest.Logger(t), func() time.Time { return time.Now().Add(time.Duration(r.ahead.Load())) })
	testkit.Must(t, err)
	return r
}

// stop writes what a service would as it ends.
func (r *trail) stop() {
	ended, cancel := context.WithCancel(r.t.Context())
	cancel()
	r.Run(ended)
}

// tally is what the stream holds: events recorded singly, and those counted, by caller, user and handle.
type tally struct {
	single, folded   map[string]int
	bytes, summaries int
}

func (r *trail) read() tally {
	found := tally{single: map[string]int{}, folded: map[string]int{}}
	testkit.Must(r.t, audit.Read(r.t.Context(), r.admin, time.Time{}, false, func(e audit.Event) error {
		if n, err := strconv.Atoi(e.Details["folded"]); err == nil {
			found.folded[e.Caller+e.User+e.Handle] += n
			found.summaries++
		} else {
			found.single[e.Caller+e.User+e.Handle]++
		}
		line, err := json.Marshal(e)
		found.bytes += len(line) + 1
		return err
	}))
	return found
}

func sum(counts map[string]int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

func refusal(caller string) audit.Event {
	return audit.Event{Action: audit.Login, Refused: string(fault.FailedAuthentication), Caller: caller}
}

// large is an event of about a kibibyte, so that few fill a share.
func large(e audit.Event, member string) audit.Event {
	e.Details = map[string]string{"record": strings.Repeat("x", 900), "member": member}
	return e
}

func TestOneAddressIsCountedPastItsShare(t *testing.T) {
	r := open(t)
	for port := range 5000 {
		r.Note(refusal(fmt.Sprintf("[2001:db8:1:%x::1]:%d", port, port)))
	}
	r.Note(refusal("192.0.2.1:80"))
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	go func() { r.Run(ctx); close(stopped) }()
	defer func() { cancel(); <-stopped }()

	r.ahead.Add(int64(5 * time.Minute))
	testkit.Eventually(t, "the summary", func() error {
		if r.read().summaries == 0 {
			return errors.New("none")
		}
		return nil
	})
	found := r.read()
	folded := found.folded["2001:db8:1::/48"]
	if found.bytes > 129*kib || found.summaries != 1 || sum(found.single)+folded != 5001 || r.Folded() != uint64(folded) || found.single["192.0.2.1:80"] != 1 {
		t.Errorf("%d bytes hold %d events and the counts %v", found.bytes, sum(found.single), found.folded)
	}
	r.ahead.Add(int64(27 * time.Hour))
	if r.Note(refusal("[2001:db8:1::1]:80")); r.Folded() != uint64(folded) {
		t.Error("a day later the address has no share")
	}
}

func TestManyStrangersCrowdOutNobodyElse(t *testing.T) {
	r := open(t)
	for i := range 8000 {
		r.Note(large(refusal(fmt.Sprintf("10.0.%d.%d:80", i/256, i%256)), ""))
	}
	r.Note(audit.Event{Action: audit.Decide, User: "alice"})
	r.Note(audit.Event{Action: audit.Change, Caller: "admin"})
	r.stop()
	found := r.read()
	if r.Dropped() > 0 || found.bytes > 4*mib+10*kib || found.summaries != 33 || sum(found.single)+sum(found.folded) != 8002 {
		t.Errorf("%d bytes hold %d events, and %d summaries of %d", found.bytes, sum(found.single), found.summaries, sum(found.folded))
	}
	testkit.Equal(t, "the others' events", []int{found.single["alice"], found.single["admin"]}, []int{1, 1})
}

func TestCountsThatNameAStrangerHaveAShareToo(t *testing.T) {
	r, noted := open(t), 0
	flood := func(events int) {
		for range events {
			noted++
			r.Note(large(refusal(fmt.Sprintf("10.0.%d.%d:80", noted/256, noted%256)), ""))
		}
		r.stop()
	}
	flood(4200)
	for range 50 {
		flood(32)
	}
	if found := r.read(); found.summaries < 32 || found.summaries > 1100 || sum(found.single)+sum(found.folded) != noted {
		t.Errorf("of %d events %d are recorded, and %d are in %d counts", noted, sum(found.single), sum(found.folded), found.summaries)
	}
}

func TestOneUsersSearchesLeaveRoomForOthersAndForChanges(t *testing.T) {
	r := open(t)
	for i := range 6000 {
		if r.Note(large(audit.Event{Action: audit.Decide, Handle: "guest", From: "192.0.2.1:80"}, "north.example")); i%2000 == 0 {
			r.stop()
		}
	}
	r.Note(large(audit.Event{Action: audit.Decide, Handle: "faculty", From: "192.0.2.1:80"}, "north.example"))
	r.stop()
	before := r.read()
	r.Note(large(audit.Event{Action: audit.Change, Handle: "guest", From: "192.0.2.1:80"}, "north.example"))
	r.stop()
	found := r.read()
	if before.bytes > 4*mib+3*kib || before.single["guest"]+before.folded["guest"] != 6000 || r.Dropped() > 0 {
		t.Errorf("%d bytes hold %v and the counts %v", before.bytes, before.single, before.folded)
	}
	testkit.Equal(t, "a neighbour's search, and the guest's change", []int{found.single["faculty"], found.single["guest"] - before.single["guest"]}, []int{1, 1})
}

func TestWhatTheBacklogCannotHoldIsCounted(t *testing.T) {
	r := open(t)
	for range 5000 {
		r.Note(large(audit.Event{Action: audit.Change, Caller: "admin"}, ""))
	}
	r.stop()
	if found := r.read(); r.Dropped() == 0 || found.folded["admin"] != int(r.Dropped()) || found.single["admin"]+found.folded["admin"] != 5000 {
		t.Errorf("%d were dropped; the stream has %v and the counts %v", r.Dropped(), found.single, found.folded)
	}
}

func TestAPublisherIsRefusedPastItsShare(t *testing.T) {
	r, long := open(t), strings.Repeat("<", 100_000)
	publish := func(action audit.Action, provider string) error {
		id := "urn:ecl:provider:" + provider
		return r.Record(t.Context(), audit.Event{Action: action, Caller: "pnc:" + id, Provider: id, Details: map[string]string{"endpoint": long, "title": long, "logo": long}})
	}
	var err error
	for n := 0; n < 300 && err == nil; n++ {
		err = publish(audit.Publish, "north.example:atlas")
	}
	if found := r.read(); !fault.Is(err, fault.Throttled) || found.bytes > 2*mib || sum(found.single) < 100 {
		t.Errorf("after %d events in %d bytes: %v", sum(found.single), found.bytes, err)
	}
	testkit.Must(t, publish(audit.Withdraw, "north.example:atlas"))
	testkit.Must(t, publish(audit.Publish, "north.example:books"))
}
