package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// batchBytes is where an entry of the log is cut. One entry costs one fsync.
	batchBytes = 1 << 20
	// writePatience lets a write outwait the election of a new leader.
	writePatience = 10 * time.Second
)

// commit writes the changes that plan returns, and applies them. The entry is accepted only if the
// log has not grown since plan looked, so whatever plan checked holds across all replicas.
// Otherwise plan is asked again.
//
// The write may be acknowledged once the returned time has passed: see [freshness].
func (s *Store) commit(ctx context.Context, plan func() ([]*eclv1.LogChange, error)) (visible time.Time, err error) {
	if err := s.AwaitReady(ctx); err != nil {
		return visible, err
	}
	for start := time.Now(); ; {
		if err := s.turn.Acquire(ctx, 1); err != nil {
			return visible, err
		}
		written, replaced, err := s.tryCommit(ctx, plan)
		s.turn.Release(1)
		if again := errors.Is(err, bus.ErrConflict) || errors.Is(err, errSilent) && time.Since(start) < writePatience; !again {
			for _, object := range replaced {
				s.dropPackage(ctx, object)
			}
			return written.Add(freshness), err
		}
		if err := sleep(ctx, rand.N(5*time.Millisecond)); err != nil { //nolint:gosec // jitter
			return visible, err
		}
	}
}

// tryCommit also returns the packages that the write has replaced.
func (s *Store) tryCommit(ctx context.Context, plan func() ([]*eclv1.LogChange, error)) (written time.Time, replaced []string, err error) {
	if err := s.catchUp(ctx); err != nil {
		s.detachOn(ctx, err)
		return written, nil, err
	}
	changes, err := plan()
	if err != nil || len(changes) == 0 {
		return time.Now(), nil, err
	}
	entry := &eclv1.LogEntry{Position: max(s.now().UnixNano(), s.catalogue.position()+1), Changes: changes}
	data, err := encodeEntry(entry)
	if err != nil {
		return written, nil, err
	}
	if _, err := s.records.AppendAfter(ctx, s.sequence, data); err != nil {
		s.detachOn(ctx, err)
		return written, nil, err
	}
	written = time.Now()
	for _, change := range changes {
		if h := s.catalogue.heads[change.GetId()]; h != nil && h.packageObject != "" && h.packageObject != change.GetPackageObject() {
			replaced = append(replaced, h.packageObject)
		}
	}
	return written, replaced, s.apply(entry)
}

// detachOn keeps readers from queueing behind writers while JetStream is away.
func (s *Store) detachOn(ctx context.Context, err error) {
	if ctx.Err() == nil && fault.Is(err, fault.Unavailable) {
		s.noteAttachment(err)
	}
}

// Put saves records, and deletes those marked so, with no regard to revisions or submitters. It
// returns once all is on disk and can be found at every replica. A record without a collection
// stays where it is, and each keeps the package that it has. One whose content changes is no longer
// its submitter's, who could otherwise take an id before the operator imports a record under it.
func (s *Store) Put(ctx context.Context, records []*eclv1.Record) ([]*eclv1.ImportResult, error) {
	var results []*eclv1.ImportResult
	var visible time.Time
	for len(results) < len(records) {
		var planned []*eclv1.ImportResult
		var err error
		visible, err = s.commit(ctx, func() (changes []*eclv1.LogChange, err error) {
			changes, planned, err = s.planBatch(records[len(results):])
			return changes, err
		})
		if err != nil {
			return nil, err
		}
		results = append(results, planned...)
	}
	return results, sleep(ctx, time.Until(visible))
}

// planBatch takes as many records as one entry holds. An entry changes no record twice.
func (s *Store) planBatch(records []*eclv1.Record) (changes []*eclv1.LogChange, results []*eclv1.ImportResult, err error) {
	changed, size := map[string]bool{}, 0
	for _, record := range records {
		if size += proto.Size(record); len(results) > 0 && size > batchBytes || changed[record.GetId()] {
			break
		}
		change, outcome, err := s.revise(record, nil)
		result, err := resultOf(outcome, err)
		if err != nil {
			return nil, nil, err
		}
		if results = append(results, result); change != nil {
			changes, changed[change.GetId()] = append(changes, change), true
		}
	}
	return changes, results, nil
}

// resultOf tells a record's own fault, which refuses it, from a failure of the store.
func resultOf(outcome eclv1.Outcome, err error) (*eclv1.ImportResult, error) {
	if err == nil {
		return &eclv1.ImportResult{Outcome: outcome}, nil
	}
	if f := fault.From(err); !f.Retryable() && f.Code != fault.Internal {
		return &eclv1.ImportResult{Outcome: eclv1.Outcome_OUTCOME_REFUSED, Message: f.Message}, nil
	}
	return nil, err
}

// PutPackage is [Store.Put] for one record, with the package that it describes.
func (s *Store) PutPackage(ctx context.Context, record *eclv1.Record, content io.Reader) (*eclv1.ImportResult, error) {
	spooled, err := s.spool.Receive(ctx, record.GetPackage(), content)
	if err != nil {
		return resultOf(0, err)
	}
	defer spooled.Close()
	var outcome eclv1.Outcome
	upload := &upload{description: record.GetPackage(), content: spooled}
	err = s.commitOne(ctx, upload, func() (change *eclv1.LogChange, err error) {
		change, outcome, err = s.revise(record, upload)
		return change, err
	})
	return resultOf(outcome, err)
}

// revise returns the change that gives the store this record, or nil if it has it already.
func (s *Store) revise(record *eclv1.Record, upload *upload) (*eclv1.LogChange, eclv1.Outcome, error) {
	h := s.catalogue.heads[record.GetId()]
	change := &eclv1.LogChange{Id: record.GetId(), Collection: s.destination(record.GetId(), record.GetCollection()), Revision: 1}
	if h != nil {
		change.Revision = h.latest.revision + 1
	}
	if record.GetDeleted() {
		if !h.live() || h.latest.collection.name != change.GetCollection() {
			return nil, eclv1.Outcome_OUTCOME_UNCHANGED, nil
		}
		change.Submitter = h.submitter
		return change, eclv1.Outcome_OUTCOME_DELETED, nil
	}
	if err := s.check(record, change); err != nil {
		return nil, 0, err
	}
	stored := proto.CloneOf(record)
	stored.Collection, stored.Revision, stored.Modified = "", 0, nil
	var err error
	if stored.Package, change.PackageObject, err = s.packageFor(h, upload); err != nil {
		return nil, 0, err
	}
	if change.Record, err = (proto.MarshalOptions{Deterministic: true}).Marshal(stored); err != nil {
		return nil, 0, fault.Wrap(err, fault.BadRequest, "the record holds text that is not UTF-8")
	}
	switch {
	case !h.live():
		return change, eclv1.Outcome_OUTCOME_ADDED, nil
	case h.content == digestOf(change.GetRecord()) && h.latest.collection.name == change.GetCollection():
		return nil, eclv1.Outcome_OUTCOME_UNCHANGED, nil
	case h.content == digestOf(change.GetRecord()): // it only moves
		change.Submitter = h.submitter
	}
	return change, eclv1.Outcome_OUTCOME_UPDATED, nil
}

// destination leaves a record where it is, or was, unless a collection is named. To move it by
// default could show it to people from whom it is hidden.
func (s *Store) destination(id, named string) string {
	if h := s.catalogue.heads[id]; h != nil && named == "" {
		return h.latest.collection.name
	}
	return cmp.Or(named, repository.DefaultCollection)
}

func (s *Store) check(record *eclv1.Record, change *eclv1.LogChange) error {
	// The fields are drawn from the original, so they may be as large again.
	original := len(record.GetOriginal().GetContent())
	if max(original, proto.Size(record)-original) > int(s.limits.Record) {
		return fault.Exceeded("record", "the record is larger than %v", s.limits.Record)
	}
	return cmp.Or(repository.CheckID(change.GetId()), repository.CheckCollection(change.GetCollection()))
}
