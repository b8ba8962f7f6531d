package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// harvest follows req to its last page, leaves that page's token in it, and returns text like "a -b".
func harvest(t *testing.T, s *Store, access *eclv1.Access, req *eclv1.GatherRequest) string {
	t.Helper()
	var seen []string
	for req.Count = 2; ; {
		page, err := s.Gather(t.Context(), access, req)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range page.GetRecords() {
			seen = append(seen, map[bool]string{true: "-"}[r.GetDeleted()]+r.GetId())
		}
		if req.Token = page.GetToken(); !page.GetMore() {
			return strings.Join(seen, " ")
		}
	}
}

func TestGatherTellsOnlyWhatTheCallerCouldSee(t *testing.T) {
	s, req := replica(t, newBus(t)), &eclv1.GatherRequest{}
	expect := func(when, want string, collections ...string) {
		t.Helper()
		if got := harvest(t, s, grant(collections...), req); got != want {
			t.Errorf("%s: gathered %q, want %q", when, got, want)
		}
	}
	put(t, s, record("a", "open", "A"), record("b", "open", "B"), record("c", "open", "C"), record("s", "staff", "S"), record("x", "exams", "X"))
	expect("at first", "a b c", "open")
	put(t, s, record("a", "exams", "A"), deletion("b"), deletion("x"))
	expect("after a move and deletions", "-a -b", "open")
	put(t, s, record("a", "exams", "A, edited"), record("b", "exams", "B again"))
	expect("after hidden changes", "", "open")
	expect("once the policy shows more", "s", "open", "staff")
	put(t, s, record("t", "staff", "Added since"))
	expect("once the policy hides it again", "-s", "open")
	expect("with nothing left", "-a -c")

	req = &eclv1.GatherRequest{}
	expect("starting again", "c -a -b", "open")
}

func TestTokenGivesAnotherCallerNothingMore(t *testing.T) {
	s, req := replica(t, newBus(t)), &eclv1.GatherRequest{}
	put(t, s, record("a", "open", "A"), record("s", "staff", "S"))
	teacher := grant("open", "staff")
	teacher.Caller = &eclv1.Caller{Role: "faculty", Handle: "one"}
	harvest(t, s, teacher, req)

	student := grant("open")
	student.Caller = &eclv1.Caller{Role: "student"}
	if _, err := s.Gather(t.Context(), student, req); !fault.Is(err, fault.BadToken) {
		t.Errorf("with a teacher's token, a student gets %v", err)
	}
	teacher.Collections, teacher.Caller.Handle = []string{"open"}, "after another login"
	if got := harvest(t, s, teacher, req); got != "-s" {
		t.Errorf("the teacher gathers %q", got)
	}
}

func TestGatherByDateAndCollection(t *testing.T) {
	start := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	var elapsed atomic.Int64
	s, _ := open(t, newBus(t), Options{Now: func() time.Time { return start.Add(time.Duration(elapsed.Load())) }})
	for i, id := range []string{"a", "b", "c", "d"} {
		elapsed.Store(int64(time.Duration(i)*time.Hour + 500*time.Millisecond))
		put(t, s, record(id, []string{"odd", "even"}[i%2], id))
	}
	hour := func(n int) *timestamppb.Timestamp { return timestamppb.New(start.Add(time.Duration(n) * time.Hour)) }
	for want, req := range map[string]*eclv1.GatherRequest{
		"b c":     {From: hour(1), Until: hour(2)},
		"a":       {Until: hour(0)},
		"b d":     {Collections: []string{"even", "unknown"}},
		"a b c d": {From: timestamppb.New(time.Time{}), Until: timestamppb.New(start.AddDate(7000, 0, 0))},
		"":        {From: hour(4)},
	} {
		if got := harvest(t, s, grant("odd", "even"), req); got != want {
			t.Errorf("gathered %q, want %q", got, want)
		}
	}
}

func TestPagesAreCutBySize(t *testing.T) {
	s, _ := open(t, newBus(t), Options{Limits: limits.Limits{Envelope: 16 * limits.KiB}})
	put(t, s, record("a", "", strings.Repeat("a ", 2000)), record("b", "", "B"))
	page, err := s.Gather(t.Context(), grant("main"), &eclv1.GatherRequest{Count: 10})
	if err != nil || len(page.GetRecords()) != 1 || !page.GetMore() {
		t.Errorf("got %d records, more = %v, %v", len(page.GetRecords()), page.GetMore(), err)
	}
}

// TestHarvesterConverges mixes writes and changes of policy with single pages from either replica.
func TestHarvesterConverges(t *testing.T) {
	b := newBus(t)
	replicas := []*Store{replica(t, b), replica(t, b)}
	collections := []string{"p", "q", "r"}
	random := rand.New(rand.NewPCG(3, 2004))
	type harvester struct {
		view, couldSee []string
		token          string
		copies         map[string]string
	}
	harvesters := make([]harvester, 40)
	truth, wasIn := map[string]*eclv1.Record{}, map[string][]string{}

	step := func(h *harvester) (more bool) {
		page, err := replicas[random.IntN(2)].Gather(t.Context(), grant(h.view...), &eclv1.GatherRequest{Token: h.token, Count: 2})
		if err != nil {
			t.Fatal(err)
		}
		for id, in := range wasIn {
			if slices.ContainsFunc(in, func(c string) bool { return slices.Contains(h.view, c) }) {
				h.couldSee = append(h.couldSee, id)
			}
		}
		for _, r := range page.GetRecords() {
			if !slices.Contains(h.couldSee, r.GetId()) || !r.GetDeleted() && !slices.Contains(h.view, r.GetCollection()) {
				t.Fatalf("a harvester of %v was sent %v", h.view, r)
			}
			if h.copies[r.GetId()] = r.GetTitle(); r.GetDeleted() {
				delete(h.copies, r.GetId())
			}
		}
		h.token = page.GetToken()
		return page.GetMore()
	}

	for round := range 30 {
		var batch []*eclv1.Record
		for _, n := range random.Perm(10 + round)[:3] {
			id := fmt.Sprint(n)
			if truth[id] = record(id, collections[random.IntN(3)], fmt.Sprint("Round ", round)); random.IntN(4) == 0 {
				truth[id] = deletion(id)
			}
			batch, wasIn[id] = append(batch, truth[id]), append(wasIn[id], truth[id].GetCollection())
		}
		put(t, replicas[round%2], batch...)
		for i := range harvesters {
			h := &harvesters[i]
			if round == 0 {
				h.copies = map[string]string{}
			}
			if random.IntN(4) == 0 {
				h.view = slices.DeleteFunc(slices.Clone(collections), func(string) bool { return random.IntN(2) == 0 })
			}
			if !step(h) || random.IntN(8) == 0 {
				for step(h) {
				}
				want := map[string]string{}
				for id, r := range truth {
					if slices.Contains(h.view, r.GetCollection()) {
						want[id] = r.GetTitle()
					}
				}
				if diff := cmp.Diff(want, h.copies); diff != "" {
					t.Fatalf("round %d, harvester %d of %v:\n%s", round, i, h.view, diff)
				}
			}
		}
	}
}
