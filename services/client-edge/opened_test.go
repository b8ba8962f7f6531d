package clientedge

import (
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/test/testkit"
)

func TestOpenSessionsMakeRoomAtTheirUsersExpenseFirst(t *testing.T) {
	now := time.Now()
	o := newOpened(6*sessionWeight, 3*sessionWeight, func() time.Time { now = now.Add(time.Second); return now })
	login := func(ids ...string) {
		for _, id := range ids {
			o.keep(id, id[:1], new(connectorcore.Session))
		}
	}
	holds := func(what, want string) {
		t.Helper()
		testkit.Equal(t, what, strings.Join(o.byID.Keys(), " "), want)
	}
	login("a1", "b1", "b2", "b3", "b1", "b4")
	holds("past one user's share", "a1 b3 b1 b4")
	for range 3 {
		o.weigh("b3", "assertion", sessionWeight-credentialWeight)
	}
	holds("once a session has a credential", "a1 b3 b4")
	login("c1", "d1", "e1")
	holds("past the replica's", "b3 b4 c1 d1 e1")

	now = now.Add(idleLimit)
	o.get("c1")
	o.sweep()
	holds("after a while", "c1")
	o.remove("c1")
	testkit.Equal(t, "bytes and users left", []int{o.bytes, len(o.byUser)}, []int{0, 0})
}
