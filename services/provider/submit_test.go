package provider

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/repository/repositorytest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func remove(id string, revision uint64) *eclv1.SubmitRequest {
	return &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: id, Revision: revision}
}

func (r *replica) submit(who security.Credentials, req *eclv1.SubmitRequest) error {
	_, err := call(r, who, protocol.Submit, req)
	return err
}

// upload saves a record with a package that holds the text.
func (r *replica) upload(who security.Credentials, req *eclv1.SubmitRequest, text string) error {
	content, description := repositorytest.Package(r.t, "A course", "index.html", []byte(text))
	req.Package = description
	reply, err := r.send(who, protocol.Submit.Action(), protocol.Submit.WriteRequest(req), bytes.NewReader(content))
	if err == nil {
		reply.Close()
	}
	return err
}

func (r *replica) download(who security.Credentials, id string) string {
	r.t.Helper()
	reply, err := r.send(who, protocol.Request.Action(), protocol.Request.WriteRequest(&eclv1.RequestRequest{Id: id, Package: true}), nil)
	r.must(err)
	defer reply.Close()
	response, err := protocol.Request.ReadResponse(reply.Payload)
	r.must(err)
	content, err := reply.Package(protocol.Content(reply.Payload), response.GetRecord().GetPackage())
	r.must(err)
	data, err := io.ReadAll(content)
	r.must(err)
	return string(data)
}

func TestARecordThatIsHiddenCannotBeChangedOrMovedIntoSight(t *testing.T) {
	const everyoneSubmits = "rules: [{operations: [submit]}, {operations: [search, request], collections: [open]}"
	s := newSite(t, "username", "", everyoneSubmits+"]")
	r, ann, ben := s.start(), s.person("ann"), s.person("ben")
	s.must(r.upload(ben, save("answers", "staff", "Answers", 0), "the answers"))
	for name, change := range map[string]func(id string) error{
		"a move":           func(id string) error { return r.submit(ann, save(id, "open", "Moved", 1)) },
		"a stale move":     func(id string) error { return r.submit(ann, save(id, "open", "Moved", 7)) },
		"a change":         func(id string) error { return r.submit(ann, save(id, "", "Changed", 1)) },
		"a guess":          func(id string) error { return r.submit(ann, save(id, "staff", "Answers", 1)) },
		"a new package":    func(id string) error { return r.upload(ann, save(id, "", "Answers", 1), "wrong answers") },
		"a deletion":       func(id string) error { return r.submit(ann, remove(id, 1)) },
		"a blind deletion": func(id string) error { return r.submit(ann, remove(id, 0)) },
	} {
		hidden, absent := change("answers"), change("nothing")
		if s.refuses(name, hidden, fault.NotFound); absent == nil || hidden.Error() != absent.Error() {
			t.Errorf("%s of a hidden record gives %q, and of an absent one %q", name, hidden, absent)
		}
	}
	s.refuses("an addition, which must not tell the revision", r.submit(ann, save("answers", "open", "Mine", 0)), fault.Denied)

	// The collection is still a drop box, in which each looks after their own.
	s.must(r.submit(ben, save("answers", "", "Corrected answers", 1)))
	s.must(r.upload(ann, save("essay", "staff", "Essay", 0), "an essay"))
	s.must(r.submit(ann, save("essay", "open", "Essay", 1)))
	testkit.Holds(t, r.download(ann, "essay"), "an essay")
	s.must(r.submit(ann, save("essay", "staff", "Essay", 2)))
	s.must(r.submit(ann, remove("essay", 3)))

	s.setPolicy(everyoneSubmits + ", {operations: [search, gather], collections: [staff]}]")
	s.refuses("a move by one who is not given the package", r.submit(ann, save("answers", "open", "Moved", 2)), fault.Denied)
	s.refuses("the same, by way of a third collection", r.submit(ann, save("answers", "elsewhere", "Moved", 2)), fault.Denied)
	s.must(r.submit(ann, save("answers", "", "Edited", 2)))
	s.must(r.submit(ann, save("answers", "staff", "Edited again", 3)))

	s.setPolicy(everyoneSubmits + ", {operations: [request], collections: [staff]}]")
	s.must(r.submit(ann, save("answers", "open", "Moved", 4)))
	testkit.Holds(t, r.download(ann, "answers"), "the answers")
}

func TestToTakeAnIDFirstIsNotToOwnWhatOthersPutThere(t *testing.T) {
	s := newSite(t, "username", "", `rules:
- {operations: [search, request], collections: [open]}
- {operations: [submit], own_records: true}
- {operations: [request, submit], when: 'username == "ben"'}`)
	r, ann, ben := s.start(), s.person("ann"), s.person("ben")
	for _, id := range []string{"imported", "repackaged", "edited", "moved"} {
		s.must(r.submit(ann, save(id, "staff", "Placeholder", 0)))
	}
	moved, err := call(r, ben, protocol.Request, &eclv1.RequestRequest{Id: "moved"})
	s.must(err)
	moved.Record.Collection = "open"
	r.load(record("imported", "staff", "The library's own"), moved.GetRecord())
	s.must(r.upload(ben, save("repackaged", "", "Exam", 1), "the answers"))
	s.must(r.submit(ben, save("edited", "", "A better title", 1)))

	s.refuses("a deletion of what was imported", r.submit(ann, remove("imported", 2)), fault.NotFound)
	s.refuses("a move of an editor's package", r.submit(ann, save("repackaged", "open", "Exam", 2)), fault.NotFound)
	s.must(r.submit(ann, remove("edited", 2)))
	s.must(r.submit(ann, remove("moved", 2)))
}

func TestAPolicysWarningsComeWhenItIsLoaded(t *testing.T) {
	s := newSite(t, "federated", "", "rules: [{operations: [search]}, {name: teachers, operations: [submit]}]")
	warnings := make(chan string, 8)
	s.cfg.Host.Warn = func(warning string) { warnings <- warning }
	r := s.start()
	expect := func(want ...string) {
		t.Helper()
		r.total(s.person("ann", "staff"), "tides") // a request is what finds a change
		if len(warnings) != min(len(want), 1) {
			t.Fatalf("%d warnings, want %q", len(warnings), want)
		}
		if len(want) > 0 {
			testkit.Holds(t, <-warnings, want...)
		}
	}
	expect("policy.yaml, line 1 (teachers)", "own_records: true")
	s.setPolicy("rules: [{operations: [search]}, {operations: [submit], own_records: true}]")
	expect()
	s.setPolicy(`rules: [{operations: [search], when: '!("student" in attributes.eduPersonAffiliation)'}]`)
	expect("rule 1", "fewer values of eduPersonAffiliation")
	expect()
}

func TestRequestSaysWhetherTheCallerMayChangeTheRecord(t *testing.T) {
	s := newSite(t, "federated", "", `rules:
- {operations: [request]}
- {operations: [submit], own_records: true, when: 'has(attributes.eduPersonAffiliation)'}
- {operations: [submit], own_records: false, when: '"staff" in attributes.eduPersonAffiliation'}`)
	r := s.start()
	r.load(record("imported", "", "The library's"))
	s.must(r.submit(s.person("ann", "faculty"), save("ann's", "", "Tides", 0)))
	for _, tt := range []struct {
		who  security.Credentials // each with a new handle, as after a login
		id   string
		want bool
	}{
		{s.person("ann", "faculty"), "imported", false},
		{s.person("ben", "faculty"), "ann's", false},
		{s.person("ann"), "ann's", false},
		{s.person("ann", "faculty"), "ann's", true},
		{s.person("cal", "staff"), "imported", true},
	} {
		response, err := call(r, tt.who, protocol.Request, &eclv1.RequestRequest{Id: tt.id})
		s.must(err)
		testkit.Equal(t, "mayChange of "+tt.id, response.MayChange, &tt.want)
		testkit.Equal(t, "the deletion of "+tt.id, r.submit(tt.who, remove(tt.id, 1)) == nil, tt.want)
	}
}

func TestAFullShareIsRefusedByName(t *testing.T) {
	s := newSite(t, "federated", "", everything)
	s.cfg.Limits.SubmitterPackages = 3 * limits.MiB
	r := s.start()
	s.must(r.upload(s.person("ann"), save("one", "", "One", 0), strings.Repeat("1", 2<<20)))
	err := r.upload(s.person("ann"), save("two", "", "Two", 0), strings.Repeat("2", 2<<20+1))
	s.refuses("a second package, after a new login", err, fault.LimitExceeded)
	testkit.Holds(t, err.Error(), "your share of 3MiB; delete some", "(limit submitter_packages)")
	s.must(r.upload(s.person("ben"), save("two", "", "Two", 0), strings.Repeat("2", 2<<20+1)))
}
