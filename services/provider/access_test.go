package provider

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const byAffiliation = `
rules:
  - operations: [search, gather, request]
    collections: [open, "future*"]
    when: has(attributes.eduPersonAffiliation)
  - operations: [search, gather, request]
    when: '"faculty" in attributes.eduPersonAffiliation'
`

func TestHiddenRecordsLeaveNoTrace(t *testing.T) {
	s := newSite(t, "federated", "", byAffiliation)
	r, student, teacher := s.start(), s.person("ann", "student"), s.person("ben", "faculty")
	r.load(record("lesson", "open", "Volcano lesson"), record("glacier", "open", "Glaciers"))
	search := &eclv1.SearchRequest{Query: "volcano", Facets: []string{"language"}, Statistics: true}
	before, err := call(r, student, protocol.Search, search)
	s.must(err)

	r.load(record("answers", "staff", "Volcano exam answers"))
	if after, err := call(r, student, protocol.Search, search); err != nil || before.GetTotal() != 1 || !proto.Equal(before, after) {
		t.Errorf("a hidden record changed the answer from %v to %v (%v)", before, after, err)
	}
	if got := r.total(teacher, "volcano"); got != 2 {
		t.Errorf("the teacher finds %d records", got)
	}
	_, err = call(r, student, protocol.Request, &eclv1.RequestRequest{Id: "answers"})
	s.refuses("a hidden record", err, fault.NotFound)
	_, err = call(r, teacher, protocol.Request, &eclv1.RequestRequest{Id: "answers"})
	s.must(err)

	within := func(collection string) error {
		_, err := call(r, student, protocol.Search, &eclv1.SearchRequest{Query: "volcano", Collections: []string{collection}})
		return err
	}
	s.must(within("future"))
	hidden, absent := within("staff"), within("nowhere")
	if s.refuses("a hidden collection", hidden, fault.Denied); absent == nil || hidden.Error() != absent.Error() {
		t.Errorf("a hidden collection gives %q, and an absent one %q", hidden, absent)
	}

	_, err = call(r, s.person("cal"), protocol.Search, search)
	s.refuses("no affiliation", err, fault.Denied)
	if f := fault.From(err); !slices.Equal(f.MissingAttributes, []string{"eduPersonAffiliation"}) || strings.Contains(f.Message, "faculty") {
		t.Errorf("the refusal is %+v", f)
	}
}

// A repository's own code may be careless, so it must not be the one to refuse.
func TestSubmitIsRefusedBeforeTheRepositoryIsAsked(t *testing.T) {
	s := newSite(t, "federated", "", `rules: [{operations: [submit], when: "'faculty' in attributes.eduPersonAffiliation"}]`)
	r := s.start()
	_, err := call(r, s.person("cal"), protocol.Submit, save("tides", "", "Tides", 0))
	if s.refuses("no affiliation", err, fault.Denied); !slices.Equal(fault.From(err).MissingAttributes, []string{"eduPersonAffiliation"}) {
		t.Errorf("the refusal is %+v", fault.From(err))
	}
	_, err = call(r, s.person("ben", "faculty"), protocol.Submit, save("tides", "", "Tides", 0))
	s.must(err)
}

func TestSubmitDoesNotTellAHiddenRecordFromAnAbsentOne(t *testing.T) {
	s := newSite(t, "username", "", "rules: [{operations: [search], collections: [open]}, {operations: [submit], collections: [drafts]}]")
	r, ann := s.start(), s.person("ann")
	r.load(record("lesson", "open", "Lesson"), record("answers", "staff", "Answers"), record("draft", "drafts", "Draft"))
	for name, change := range map[string]func(id string) *eclv1.SubmitRequest{
		"a change": func(id string) *eclv1.SubmitRequest { return save(id, "", "Changed", 1) },
		"a move":   func(id string) *eclv1.SubmitRequest { return save(id, "drafts", "Changed", 7) },
		"a deletion": func(id string) *eclv1.SubmitRequest {
			return &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: id}
		},
	} {
		_, visible := call(r, ann, protocol.Submit, change("lesson"))
		_, hidden := call(r, ann, protocol.Submit, change("answers"))
		_, absent := call(r, ann, protocol.Submit, change("nothing"))
		s.refuses(name+" of a visible record", visible, fault.Denied)
		if s.refuses(name+" of a hidden record", hidden, fault.NotFound); absent == nil || hidden.Error() != absent.Error() {
			t.Errorf("%s of a hidden record gives %q, and of an absent one %q", name, hidden, absent)
		}
	}
	_, err := call(r, ann, protocol.Submit, save("mine", "drafts", "Mine", 0))
	s.must(err)
}

func TestOnlyItsSubmitterChangesARecord(t *testing.T) {
	for _, profile := range []string{"username", "federated"} {
		s := newSite(t, profile, "", "rules: [{operations: [search]}, {operations: [submit], collections: [drafts], own_records: true}]")
		r := s.start()
		r.load(record("imported", "drafts", "Nobody's own"))
		submit := func(name string, req *eclv1.SubmitRequest) error {
			_, err := call(r, s.person(name), protocol.Submit, req) // each time with another handle
			return err
		}
		s.must(submit("ann", save("tides", "drafts", "Tides", 0)))
		s.refuses("another's record", submit("ben", save("tides", "", "Ben's tides", 1)), fault.Denied)
		s.refuses("an imported record", submit("ann", save("imported", "", "Mine now", 1)), fault.Denied)
		s.refuses("a move", submit("ann", save("tides", "main", "Tides", 1)), fault.Denied)
		s.refuses("the default collection", submit("ann", save("new", "", "New", 0)), fault.Denied)
		s.must(submit("ann", save("tides", "", "Spring tides", 1)))
		s.refuses("a stale revision", submit("ann", save("tides", "", "Neap tides", 1)), fault.Conflict)
		remove := &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: "tides", Revision: 2}
		s.refuses("another's deletion", submit("ben", remove), fault.Denied)
		s.must(submit("ann", remove))
		s.must(submit("ann", remove))
		s.refuses("another's deleted record", submit("ben", save("tides", "drafts", "Ben's tides", 0)), fault.Denied)
	}
}

// gather returns one page as text like "a -b", and leaves its token in req.
func (r *replica) gather(who security.Credentials, req *eclv1.GatherRequest) (ids string, more bool) {
	r.t.Helper()
	page, err := call(r, who, protocol.Gather, req)
	r.must(err)
	for _, record := range page.GetRecords() {
		ids += map[bool]string{false: " ", true: " -"}[record.GetDeleted()] + record.GetId()
	}
	req.Token = page.GetToken()
	return strings.TrimSpace(ids), page.GetMore()
}

func TestGatherResumes(t *testing.T) {
	s := newSite(t, "federated", "", byAffiliation)
	r, req := s.start(), &eclv1.GatherRequest{Count: 2}
	expect := func(when, want string) {
		t.Helper()
		if got, _ := r.gather(s.person("ben", "faculty"), req); got != want {
			t.Errorf("%s: gathered %q, want %q", when, got, want)
		}
	}
	r.load(record("a", "open", "A"), record("b", "staff", "B"), record("c", "open", "C"))
	expect("at first", "a b")
	r.running.Stop()
	s.StopNATS()
	s.StartNATS()
	r = s.start()
	r.load(record("a", "open", "A, edited"))
	expect("after a restart and a write", "c a")

	_, err := call(r, s.person("ann", "student"), protocol.Gather, req)
	s.refuses("a teacher's token", err, fault.BadToken)
	_, err = call(r, s.person("ben", "faculty"), protocol.Gather, &eclv1.GatherRequest{Token: req.GetToken()[:40] + "AAAAAAAA" + req.GetToken()[48:]})
	s.refuses("an altered token", err, fault.BadToken)

	s.setPolicy("rules: [{operations: [gather], collections: [open]}]")
	expect("with one collection hidden", "-b")
	s.setPolicy("rules: []")
	expect("with all hidden", "-c -a")
	_, err = call(r, s.person("ben", "faculty"), protocol.Gather, req)
	s.refuses("once all is withdrawn", err, fault.Denied)
}

func TestPagesFitTheEnvelope(t *testing.T) {
	s := newSite(t, "federated", "", everything)
	s.cfg.Limits.Envelope = 128 * limits.KiB
	r, ann := s.start(), s.person("ann")
	for i, length := range []int{9000, 9000, 40_000} {
		swollen := record("abc"[i:i+1], "", "Tides")
		swollen.Description = strings.Repeat("&", length) // five times as long in XML
		r.load(swollen)
	}
	var pages []string
	for req, more := (&eclv1.GatherRequest{}), true; more; {
		var ids string
		ids, more = r.gather(ann, req)
		pages = append(pages, ids)
	}
	if strings.Join(pages, " ") != "a b c" || len(pages) == 1 {
		t.Errorf("pages = %q", pages)
	}
	_, err := call(r, ann, protocol.Search, &eclv1.SearchRequest{Query: "tides"})
	s.refuses("results that do not fit", err, fault.LimitExceeded)
	_, err = call(r, ann, protocol.Gather, &eclv1.GatherRequest{Count: 201})
	s.refuses("too large a page", err, fault.LimitExceeded)
}
