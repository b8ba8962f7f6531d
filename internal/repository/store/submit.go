package store

import (
	"context"
	"io"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Submit implements [repository.Repository].
func (s *Store) Submit(ctx context.Context, access *eclv1.Access, req *eclv1.SubmitRequest, content io.Reader) (*eclv1.SubmitResponse, error) {
	sub := &submission{store: s, access: access, request: req}
	if req.GetSubmissionId() != "" {
		// The whole request is the key, so that no other can pass for its retry.
		encoded, err := proto.MarshalOptions{Deterministic: true}.Marshal(req)
		if err != nil {
			return nil, err
		}
		key := digestOf(encoded)
		sub.key = key[:]
	}
	if req.GetAction() == eclv1.SubmitAction_SUBMIT_ACTION_DELETE {
		sub.record = &eclv1.Record{Id: req.GetId(), Deleted: true}
	} else {
		release, err := s.reserve(ctx, access, req)
		if err != nil {
			return nil, err
		}
		defer release()
		record, spooled, err := s.spool.Read(ctx, req, content)
		if err != nil {
			return nil, err
		}
		if sub.record = record; spooled != nil {
			defer spooled.Close()
			sub.upload = &upload{description: req.GetPackage(), content: spooled}
		}
	}
	if err := s.commitOne(ctx, sub.upload, sub.plan); err != nil {
		return nil, err
	}
	return sub.response, nil
}

// submission is one Submit under way.
type submission struct {
	store   *Store
	access  *eclv1.Access
	request *eclv1.SubmitRequest
	key     []byte
	upload  *upload

	record   *eclv1.Record
	response *eclv1.SubmitResponse
}

// plan checks the submission against the present state and prepares its response.
func (sub *submission) plan() (*eclv1.LogChange, error) {
	id, c := sub.record.GetId(), sub.store.catalogue
	if sub.key != nil {
		if e := c.submissions[digest(sub.key)]; e != nil && repository.MayAdd(sub.access, e.collection.name) {
			sub.response = &eclv1.SubmitResponse{Id: id, Revision: e.revision}
			return nil, nil
		}
	}
	h := c.heads[id]
	if err := sub.authorise(h); err != nil {
		return nil, err
	}
	change, outcome, err := sub.store.revise(sub.record, sub.upload)
	if err != nil {
		return nil, err
	}
	if err := sub.checkRevision(h, change == nil); err != nil {
		return nil, err
	}
	if change == nil {
		sub.response = &eclv1.SubmitResponse{Id: id, Revision: h.latest.revision}
		return nil, nil
	}
	change.Submitter, change.Submission = sub.ownerAfter(h, change, outcome), sub.key
	if err := sub.charge(h, change); err != nil {
		return nil, err
	}
	sub.response = &eclv1.SubmitResponse{Id: id, Revision: change.GetRevision()}
	return change, nil
}

// ownerAfter ends the ownership of a record to which someone else gives a package. Its owner might
// not be allowed to read that, yet could move it to where they are.
func (sub *submission) ownerAfter(h *head, change *eclv1.LogChange, outcome eclv1.Outcome) string {
	switch {
	case outcome == eclv1.Outcome_OUTCOME_ADDED:
		return sub.access.GetSubmitter()
	case outcome == eclv1.Outcome_OUTCOME_UPDATED && change.GetPackageObject() != h.packageObject && !repository.Owns(sub.access, h.submitter):
		return ""
	default:
		return h.submitter
	}
}

// authorise needs the right to the record where it is, and to the collection where it goes. A
// deleted record's id stays with those who could change it, so that links to it cannot be captured.
func (sub *submission) authorise(h *head) error {
	id := sub.record.GetId()
	if h == nil && (sub.record.GetDeleted() || sub.request.GetRevision() != 0) {
		return repository.NotFound(id)
	}
	if h != nil && !repository.MayChange(sub.access, h.latest.collection.name, h.submitter) {
		remedy := "to add a new one, give it another id"
		if sub.record.GetDeleted() {
			remedy = "ask the repository's manager to delete it"
		}
		return fault.New(fault.Denied, "you may not change the record %q; %s", id, remedy)
	}
	if to := sub.store.destination(id, sub.record.GetCollection()); !repository.MayAdd(sub.access, to) {
		return repository.MayNotAdd(to)
	}
	return nil
}

func (sub *submission) checkRevision(h *head, unchanged bool) error {
	id, seen := sub.record.GetId(), sub.request.GetRevision()
	switch {
	case h == nil, seen == h.latest.revision:
		return nil
	case unchanged && seen+1 == h.latest.revision: // a retry with no submission id
		return nil
	case !h.live() && sub.record.GetDeleted():
		return repository.NotFound(id)
	case !h.live() && seen == 0:
		return nil
	case !h.live():
		return fault.New(fault.Conflict, "the record %q has been deleted; to bring it back, save it with no revision", id)
	case seen == 0:
		return fault.New(fault.Conflict, "the record %q exists, at revision %d; give that revision to change it, or another id to add a new one", id, h.latest.revision)
	default:
		return fault.New(fault.Conflict, "the record %q is at revision %d, not %d; request it again and redo your change", id, h.latest.revision, seen)
	}
}
