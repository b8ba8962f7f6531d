package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/repositorytest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func accessOf(caller *eclv1.Caller) *eclv1.Access {
	return &eclv1.Access{Caller: caller, OwnCollections: []string{"a", "b", "c", "main"}, Submitter: repository.Submitter(caller)}
}

func account(name string) *eclv1.Access {
	return accessOf(&eclv1.Caller{Profile: eclv1.Profile_PROFILE_USERNAME, Username: name})
}

// holder brings a pairwise-id, unless that is empty.
func holder(member, handle, pairwiseID string) *eclv1.Access {
	caller := &eclv1.Caller{Profile: eclv1.Profile_PROFILE_FEDERATED, Member: member, Handle: handle}
	if pairwiseID != "" {
		caller.Attributes = []*eclv1.Attribute{{Name: "pairwise-id", Values: []string{pairwiseID + "@" + member}}}
	}
	return accessOf(caller)
}

func saving(id string, revision uint64) *eclv1.SubmitRequest {
	return &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: id, Revision: revision, Original: repositorytest.DublinCore(id, fmt.Sprint("After ", revision)),
	}
}

func deleting(id string, revision uint64) *eclv1.SubmitRequest {
	return &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: id, Revision: revision}
}

// packaged gives a request a package of a little over that many KiB, and returns its bytes.
func packaged(t *testing.T, req *eclv1.SubmitRequest, kib int) (content []byte) {
	content, req.Package = repositorytest.Package(t, "Course", "index.html", bytes.Repeat([]byte{byte(req.GetRevision())}, kib<<10))
	return content
}

func send(t *testing.T, s *Store, who *eclv1.Access, req *eclv1.SubmitRequest, kib int) error {
	var content []byte
	if kib > 0 {
		content = packaged(t, req, kib)
	}
	_, err := s.Submit(t.Context(), who, req, bytes.NewReader(content))
	return err
}

func exceeds(t *testing.T, what string, err error, key string) {
	t.Helper()
	if !fault.Is(err, fault.LimitExceeded) || fault.From(err).Limit != key {
		t.Fatalf("%s: error = %v, want the limit %s", what, err, key)
	}
}

func TestASubmittersPackagesHaveAShare(t *testing.T) {
	const key = "submitter_packages"
	b, options := newBus(t), Options{Limits: limits.Limits{SubmitterPackages: 100 * limits.KiB}}
	s, _ := open(t, b, options)
	ann := account("ann")
	testkit.Must(t, send(t, s, ann, saving("one", 0), 40))
	testkit.Must(t, send(t, s, ann, saving("two", 0), 40))

	s, _ = open(t, b, options) // another replica, which has only the log to go by
	third := saving("three", 0)
	packaged(t, third, 30)
	_, err := s.Submit(t.Context(), ann, third, iotest.ErrReader(errors.New("the package was read")))
	exceeds(t, "a third package", err, key)
	exceeds(t, "one that looks like a repetition", send(t, s, ann, saving("three", 0), 40), key)
	exceeds(t, "a larger one in place of the first", send(t, s, ann, saving("one", 1), 70), key)
	objects, err := s.objects.list(t.Context())
	testkit.Must(t, err)
	testkit.Equal(t, "stored packages", len(objects), 2)

	testkit.Must(t, send(t, s, ann, saving("two", 0), 40)) // a repetition
	testkit.Must(t, send(t, s, ann, saving("one", 1), 50))
	testkit.Must(t, send(t, s, ann, saving("one", 2), 0))
	testkit.Must(t, send(t, s, account("ben"), saving("ben's", 0), 90))
	imported := saving("imported", 0)
	content, r := packaged(t, imported, 200), record("imported", "", "The library's")
	r.Package = imported.GetPackage()
	if result, err := s.PutPackage(t.Context(), r, bytes.NewReader(content)); err != nil || result.GetOutcome() != eclv1.Outcome_OUTCOME_ADDED {
		t.Fatalf("an import = %v, %v", result, err)
	}
	editor := account("ann")
	editor.Collections = []string{"main"}
	exceeds(t, "a package in place of another's", send(t, s, editor, saving("ben's", 1), 30), key)

	exceeds(t, "after new metadata for a package", send(t, s, ann, saving("three", 0), 30), key)
	testkit.Must(t, send(t, s, ann, deleting("two", 1), 0))
	testkit.Must(t, send(t, s, ann, saving("three", 0), 30))
	put(t, s, deletion("one"))
	testkit.Must(t, send(t, s, ann, saving("four", 0), 60))
}

func TestPackagesOnTheirWayCountToo(t *testing.T) {
	s, _ := open(t, newBus(t), Options{Limits: limits.Limits{SubmitterPackages: 100 * limits.KiB}})
	slow, ended := saving("slow", 0), make(chan error)
	content := packaged(t, slow, 60)
	reader, writer := io.Pipe()
	go func() {
		_, err := s.Submit(t.Context(), account("ann"), slow, reader)
		ended <- err
	}()
	_, err := writer.Write(content[:10])
	testkit.Must(t, err)
	exceeds(t, "beside a stalled upload", send(t, s, account("ann"), saving("quick", 0), 50), "submitter_packages")
	testkit.Must(t, send(t, s, account("ben"), saving("ben's", 0), 50))
	testkit.Must(t, writer.Close())
	if err := <-ended; err == nil {
		t.Fatal("a package that was cut short was saved")
	}
	testkit.Must(t, send(t, s, account("ann"), saving("quick", 0), 50))
}

func TestEveryRevisionAndCollectionCounts(t *testing.T) {
	s, _ := open(t, newBus(t), Options{Limits: limits.Limits{SubmitterRecords: 5 * limits.KiB, SubmitterCollections: 2}})
	ann, ben := account("ann"), account("ben")
	for revision := range uint64(3) { // each is about 1.5 KiB
		testkit.Must(t, send(t, s, ann, saving("essay", revision), 0))
	}
	exceeds(t, "a fourth revision", send(t, s, ann, saving("essay", 3), 0), "submitter_records")
	testkit.Must(t, send(t, s, ann, deleting("essay", 3), 0))
	exceeds(t, "after a deletion, which leaves the log as long", send(t, s, ann, saving("other", 0), 0), "submitter_records")
	testkit.Equal(t, "an import", put(t, s, record("long", "", strings.Repeat("tides ", 2000))), "ADDED")

	into := func(id, collection string) error {
		req := saving(id, 0)
		req.Collection = collection
		return send(t, s, ben, req, 0)
	}
	testkit.Must(t, errors.Join(into("1", "a"), into("2", "b")))
	exceeds(t, "a third collection", into("3", "c"), "submitter_collections")
	testkit.Must(t, into("3", "a"))
}

func TestNewNamesDoNotMakeEndlessShares(t *testing.T) {
	const own, members, north, south = "submitter_packages", "member_shares", "north.example", "south.example"
	s, _ := open(t, newBus(t), Options{Limits: limits.Limits{SubmitterPackages: 10 * limits.KiB, MemberShares: 4}})
	anonymous := accessOf(&eclv1.Caller{Profile: eclv1.Profile_PROFILE_ANONYMOUS})
	for i, step := range []struct {
		who   *eclv1.Access
		limit string
	}{
		{holder(north, "h1", "ann"), ""}, {holder(north, "h2", "ann"), own},
		{holder(north, "h3", ""), ""}, {holder(north, "h3", ""), own}, {holder(north, "h4", ""), ""}, {holder(north, "h5", ""), members},
		{holder(north, "h6", "ben"), ""}, {holder(north, "h7", "cal"), members},
		{holder(south, "h8", "cal"), ""}, {holder(south, "h9", ""), ""},
		{account("1"), ""}, {account("2"), ""}, {account("3"), ""}, {account("4"), ""}, {account("5"), members},
		{anonymous, ""}, {anonymous, own},
	} {
		if err := send(t, s, step.who, saving(fmt.Sprint(i), 0), 9); step.limit != "" {
			exceeds(t, fmt.Sprint("step ", i), err, step.limit)
		} else if err != nil {
			t.Fatalf("step %d: %v", i, err)
		}
	}
}
