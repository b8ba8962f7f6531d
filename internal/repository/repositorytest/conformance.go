// Package repositorytest is the suite that every back end of a provider passes.
package repositorytest

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Run checks each operation that a back end describes, and that it refuses the others.
//
// open returns a back end that holds the records. One that cannot keep their collections apart may
// put them all in one, and one that cannot keep their ids may give others.
func Run(t *testing.T, open func(t *testing.T, records []*eclv1.Record) repository.Repository) {
	s := &suite{repo: open(t, holdings()), records: holdings()}
	description, err := s.repo.Describe(t.Context())
	if err != nil || len(description.GetCollections()) == 0 {
		t.Fatalf("Describe = %v, %v; want some collection", description, err)
	}
	s.all = slices.Sorted(slices.Values(description.GetCollections()))
	if len(s.all) == 1 {
		for _, record := range s.records {
			record.Collection = s.all[0]
		}
	}
	for _, op := range []struct {
		op    eclv1.Operation
		check func(*testing.T)
	}{
		{eclv1.Operation_OPERATION_SEARCH, s.checkSearch},
		{eclv1.Operation_OPERATION_GATHER, s.checkGather},
		{eclv1.Operation_OPERATION_REQUEST, s.checkRequest},
		{eclv1.Operation_OPERATION_SUBMIT, s.checkSubmit},
	} {
		if slices.Contains(description.GetOperations(), op.op) {
			t.Run(op.op.String(), op.check)
		} else {
			wantFault(t, s.try(t, op.op), fault.Unsupported)
		}
	}
}

type suite struct {
	repo    repository.Repository
	records []*eclv1.Record
	all     []string
}

func (s *suite) try(t *testing.T, op eclv1.Operation) (err error) {
	switch ctx, access := t.Context(), grant(s.all...); op {
	case eclv1.Operation_OPERATION_SEARCH:
		_, err = s.repo.Search(ctx, access, &eclv1.SearchRequest{Query: "volcano"})
	case eclv1.Operation_OPERATION_GATHER:
		_, err = s.repo.Gather(ctx, access, &eclv1.GatherRequest{Count: 1})
	case eclv1.Operation_OPERATION_SUBMIT:
		_, err = s.repo.Submit(ctx, access, save("new", s.all[0], "New", 0), nil)
	default:
		_, _, err = s.repo.Request(ctx, access, &eclv1.RequestRequest{Id: s.records[0].GetId()})
	}
	return err
}

// views are the sets of collections that a caller might be allowed.
func (s *suite) views() [][]string { return [][]string{s.all, s.all[:1], nil} }

func (s *suite) titles(word string, collections []string) (titles []string) {
	for _, record := range s.records {
		if strings.Contains(record.GetTitle(), word) && slices.Contains(collections, record.GetCollection()) {
			titles = append(titles, record.GetTitle())
		}
	}
	return titles
}

func (s *suite) checkSearch(t *testing.T) {
	search := func(view []string, req *eclv1.SearchRequest) *eclv1.SearchResponse {
		t.Helper()
		response, err := s.repo.Search(t.Context(), grant(view...), req)
		if err != nil {
			t.Fatalf("Search(%v) in %v: %v", req, view, err)
		}
		return response
	}
	for _, view := range s.views() {
		want := s.titles("Volcano", view)
		var got []string
		for offset := int32(0); offset <= 6; offset += 2 {
			page := search(view, &eclv1.SearchRequest{Query: "volcano", Offset: offset, Count: new(int32(2))})
			if page.GetTotal() != int64(len(want)) || len(page.GetResults()) > 2 {
				t.Errorf("in %v at %d: %d results of %d, want at most 2 of %d", view, offset, len(page.GetResults()), page.GetTotal(), len(want))
			}
			for _, result := range page.GetResults() {
				record := result.GetRecord()
				if record.GetId() == "" || !slices.Contains(view, record.GetCollection()) || record.GetOriginal() != nil {
					t.Errorf("in %v: want a brief record with its id and collection, got %v", view, record)
				}
				got = append(got, record.GetTitle())
			}
		}
		wantSet(t, want, got)
	}
	if page := search(s.all, &eclv1.SearchRequest{Query: "volcano", Count: new(int32(0))}); page.GetTotal() != 5 || len(page.GetResults()) != 0 {
		t.Errorf("counting only: %v", page)
	}
	if page := search(s.all, &eclv1.SearchRequest{Query: "volcano glacier"}); page.GetTotal() != 0 {
		t.Errorf("two words that no record shares: %v", page)
	}
	page := search(s.all, &eclv1.SearchRequest{Query: "glacier", Full: true})
	if len(page.GetResults()) != 1 || !bytes.Contains(page.GetResults()[0].GetRecord().GetOriginal().GetContent(), []byte("Glacier retreat")) {
		t.Errorf("a full record: %v", page)
	}
}

// gather follows a token to the last page.
func (s *suite) gather(t *testing.T, view []string, token string) (records []*eclv1.Record, next string) {
	t.Helper()
	for range 100 {
		page, err := s.repo.Gather(t.Context(), grant(view...), &eclv1.GatherRequest{Token: token, Count: 2})
		if err != nil || len(page.GetRecords()) > 2 || page.GetToken() == "" {
			t.Fatalf("Gather in %v = %v, %v; want a token and at most 2 records", view, page, err)
		}
		records, token = append(records, page.GetRecords()...), page.GetToken()
		if !page.GetMore() {
			return records, token
		}
	}
	t.Fatal("the pages do not end")
	return nil, ""
}

func (s *suite) checkGather(t *testing.T) {
	for _, view := range s.views() {
		records, token := s.gather(t, view, "")
		var got []string
		for _, record := range records {
			if record.GetOriginal() == nil || record.GetModified() == nil {
				t.Errorf("want a full record with its time, got %v", record)
			}
			got = append(got, record.GetTitle())
		}
		wantSet(t, s.titles("", view), got)
		if later, _ := s.gather(t, view, token); len(later) > 0 {
			t.Errorf("nothing has changed, yet the last token gives %v", later)
		}
	}
	_, err := s.repo.Gather(t.Context(), grant(s.all...), &eclv1.GatherRequest{Token: "no token of yours", Count: 2})
	wantFault(t, err, fault.BadToken)
}

func (s *suite) checkRequest(t *testing.T) {
	want := s.records[2]
	id := want.GetId()
	if page, err := s.repo.Search(t.Context(), grant(s.all...), &eclv1.SearchRequest{Query: "exam"}); err == nil && len(page.GetResults()) == 1 {
		id = page.GetResults()[0].GetRecord().GetId()
	}
	record, content, err := s.repo.Request(t.Context(), grant(s.all...), &eclv1.RequestRequest{Id: id, Package: true})
	if err != nil || record.GetTitle() != want.GetTitle() || record.GetOriginal() == nil || content != nil {
		t.Errorf("Request(%q) = %v, %v, %v", id, record, content, err)
	}
	_, _, absent := s.repo.Request(t.Context(), grant(s.all...), &eclv1.RequestRequest{Id: "absent"})
	wantFault(t, absent, fault.NotFound)

	others := slices.DeleteFunc(slices.Clone(s.all), func(name string) bool { return name == want.GetCollection() })
	_, _, hidden := s.repo.Request(t.Context(), grant(others...), &eclv1.RequestRequest{Id: id})
	wantFault(t, hidden, fault.NotFound)
	if strings.ReplaceAll(fault.From(hidden).Message, id, "absent") != fault.From(absent).Message {
		t.Errorf("a hidden record gives %q, and an absent one %q", hidden, absent)
	}
}

func (s *suite) checkSubmit(t *testing.T) {
	in := s.all[0]
	owner := &eclv1.Access{OwnCollections: []string{in}, Submitter: "owner"}
	submit := func(access *eclv1.Access, req *eclv1.SubmitRequest) uint64 {
		t.Helper()
		response, err := s.repo.Submit(t.Context(), access, req, nil)
		if err != nil || response.GetId() != req.GetId() || response.GetRevision() <= req.GetRevision() {
			t.Fatalf("Submit(%v) = %v, %v", req, response, err)
		}
		return response.GetRevision()
	}
	refuse := func(access *eclv1.Access, req *eclv1.SubmitRequest, code fault.Code) {
		t.Helper()
		_, err := s.repo.Submit(t.Context(), access, req, nil)
		wantFault(t, err, code)
	}

	create := save("lesson", in, "Tides", 0)
	create.SubmissionId = "first"
	refuse(grant(), create, fault.Denied)
	first := submit(owner, create)
	second := submit(owner, save("lesson", in, "Spring tides", first))
	if again := submit(owner, proto.CloneOf(create)); again != first {
		t.Errorf("a retry gave revision %d, not %d", again, first)
	}
	refuse(owner, save("lesson", in, "Neap tides", first), fault.Conflict)
	refuse(owner, save("lesson", in, "Neap tides", 0), fault.Conflict)
	refuse(owner, save("lesson", "elsewhere", "Neap tides", second), fault.Denied)

	remove := &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: "lesson", Revision: second}
	refuse(&eclv1.Access{OwnCollections: []string{in}, Submitter: "another"}, remove, fault.Denied)
	submit(grant(in), remove)
	s.checkOthersRecords(t, in)
	s.checkPackage(t, in)
}

// checkOthersRecords wants Denied whatever the revision, since the provider can make only that look
// like an absent record. A Conflict would show that a hidden one exists.
func (s *suite) checkOthersRecords(t *testing.T, in string) {
	const mine = "mine"
	owner := &eclv1.Access{OwnCollections: []string{in}, Submitter: "owner"}
	saved, err := s.repo.Submit(t.Context(), owner, save("essay", in, "Essay", 0), nil)
	if err != nil {
		t.Fatal(err)
	}
	imported := s.records[slices.IndexFunc(s.records, func(r *eclv1.Record) bool { return r.GetCollection() == in })]
	for name, access := range map[string]*eclv1.Access{
		"another submitter":              {Collections: []string{mine}, OwnCollections: []string{in}, Submitter: "another"},
		"an anonymous submitter":         {Collections: []string{mine}, OwnCollections: []string{in}},
		"the owner, who is now shut out": {Collections: []string{mine}, Submitter: "owner"},
	} {
		for _, id := range []string{"essay", imported.GetId()} {
			for _, revision := range []uint64{0, saved.GetRevision(), saved.GetRevision() + 7} {
				for _, req := range []*eclv1.SubmitRequest{
					save(id, "", "Essay", revision), save(id, in, "Replaced", revision), save(id, mine, "Moved", revision),
					{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: id, Revision: revision},
				} {
					if _, err := s.repo.Submit(t.Context(), access, req, nil); !fault.Is(err, fault.Denied) {
						t.Fatalf("%s: %v of %q at revision %d into %q gives %v, want Denied", name, req.GetAction(), id, revision, req.GetCollection(), err)
					}
				}
			}
		}
	}
	if _, err := s.repo.Submit(t.Context(), owner, save("essay", "", "Second draft", saved.GetRevision()), nil); err != nil {
		t.Errorf("after the refusals, the owner's change gives %v", err)
	}
	for id, want := range map[string]string{"essay": "owner", imported.GetId(): ""} {
		if got, err := s.repo.Owner(t.Context(), id); !fault.Is(err, fault.Unsupported) && (err != nil || got != want) {
			t.Errorf("Owner(%q) = %q, %v; want %q", id, got, err, want)
		}
	}
}

func (s *suite) checkPackage(t *testing.T, in string) {
	content, description := Package(t, "Tide tables", "index.html", bytes.Repeat([]byte("high low "), 300_000))
	req := &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: "tables", Collection: in, Package: description}
	altered := bytes.Replace(content, []byte("high"), []byte("HIGH"), 1)
	for _, wrong := range [][]byte{altered, content[:len(content)-1], append(slices.Clone(content), 0)} {
		_, err := s.repo.Submit(t.Context(), grant(in), req, bytes.NewReader(wrong))
		wantFault(t, err, fault.FailedCheck)
	}
	if _, err := s.repo.Submit(t.Context(), grant(in), req, bytes.NewReader(content)); err != nil {
		t.Fatal(err)
	}
	record, stream, err := s.repo.Request(t.Context(), grant(in), &eclv1.RequestRequest{Id: "tables", Package: true})
	if fault.Is(err, fault.Unsupported) {
		return
	}
	if err != nil || stream == nil || record.GetTitle() != "Tide tables" || !proto.Equal(record.GetPackage(), description) {
		t.Fatalf("Request = %v, %v, %v", record, stream, err)
	}
	defer stream.Close()
	if got, err := io.ReadAll(stream); err != nil || !bytes.Equal(got, content) {
		t.Errorf("got %d bytes of the package's %d, %v", len(got), len(content), err)
	}
}

func grant(collections ...string) *eclv1.Access {
	return &eclv1.Access{Caller: &eclv1.Caller{Profile: eclv1.Profile_PROFILE_ANONYMOUS}, Collections: collections}
}

func save(id, collection, title string, revision uint64) *eclv1.SubmitRequest {
	return &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: id, Collection: collection, Revision: revision, Original: DublinCore(id, title),
	}
}

func wantFault(t *testing.T, err error, code fault.Code) {
	t.Helper()
	if !fault.Is(err, code) {
		t.Fatalf("error = %v, want a %s fault", err, code)
	}
}

func wantSet(t *testing.T, want, got []string) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.SortSlices(strings.Compare), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("titles (-want +got):\n%s", diff)
	}
}
