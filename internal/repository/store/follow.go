package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/search/index"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// freshness makes every replica see every acknowledged write, without asking JetStream in every
	// request. A reader trusts an answer about the log's end for this long after asking; a writer
	// waits this long between its write and its acknowledgement. No clocks need to agree.
	freshness = 20 * time.Millisecond
	// pollInterval keeps an idle replica nearly current, and ends a detachment.
	pollInterval = 500 * time.Millisecond
	// endTimeout is how long readers wait for a silent JetStream before the store is detached.
	endTimeout = 3 * time.Second
)

var (
	errForeignIndex = errors.New("the index was not built from this record log")
	errSilent       = errors.New("JetStream does not say where the record log ends")
)

// Run replays the log, which makes the store ready, and then follows it until ctx ends.
func (s *Store) Run(ctx context.Context) error {
	for {
		err := s.follow(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, errNewer):
			return err
		case errors.Is(err, errForeignIndex):
			if err := s.discardIndex(err); err != nil {
				return err
			}
			continue
		case err == nil && s.Ready() != nil:
			s.log.Info("the repository has caught up with its log", "entries", s.sequence)
			close(s.ready)
		}
		s.noteAttachment(err)
		if sleep(ctx, pollInterval) != nil {
			return nil
		}
	}
}

// AwaitReady returns once the log has been replayed. Until then, reads are refused and writes wait.
func (s *Store) AwaitReady(ctx context.Context) error {
	select {
	case <-s.ready:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Ready returns a fault until the log has been replayed.
func (s *Store) Ready() error {
	select {
	case <-s.ready:
		return nil
	default:
		f := fault.New(fault.Unavailable, "the provider is still reading its records; try again shortly")
		f.RetryAfter = time.Second
		return f
	}
}

// refresh makes sure that the store holds every write acknowledged before the call. While JetStream
// cannot be reached, the store is detached: it answers from what it has.
func (s *Store) refresh(ctx context.Context) error {
	if err := s.Ready(); err != nil {
		return err
	}
	since := time.Since(s.opened) - freshness
	current := func() bool { return time.Duration(s.asked.Load()) > since || s.detached.Load() }
	if current() {
		return nil
	}
	if err := s.turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.turn.Release(1)
	if !current() {
		if err := s.catchUp(ctx); ctx.Err() == nil {
			s.noteAttachment(err)
		}
	}
	return ctx.Err()
}

func (s *Store) noteAttachment(err error) {
	switch was := s.detached.Swap(err != nil); {
	case err != nil && !was:
		s.log.Warn("cannot follow the record log; answers may lack the latest changes", "error", err)
	case err == nil && was:
		s.log.Info("following the record log again")
	}
}

func (s *Store) follow(ctx context.Context) error {
	if err := s.turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.turn.Release(1)
	return s.catchUp(ctx)
}

// catchUp applies the rest of the log. The caller has the turn.
func (s *Store) catchUp(ctx context.Context) error {
	asked := time.Since(s.opened)
	end, err := s.end(ctx)
	if err != nil {
		return err
	}
	if end < s.sequence {
		return unavailable(fmt.Errorf("the record log ends at entry %d, yet this replica has read %d; after a restore, restart it", end, s.sequence))
	}
	for s.sequence < end {
		var entries []*eclv1.LogEntry
		for size := 0; size < batchBytes && s.sequence+uint64(len(entries)) < end; {
			entry, err := readEntry(ctx, s.records, s.sequence+uint64(len(entries)))
			if err != nil {
				return err
			}
			entries, size = append(entries, entry), size+proto.Size(entry)
		}
		if err := s.apply(entries...); err != nil {
			return err
		}
	}
	if s.indexed() > s.catalogue.position() {
		return errForeignIndex
	}
	s.asked.Store(int64(asked))
	return nil
}

func (s *Store) end(ctx context.Context) (uint64, error) {
	asking, cancel := context.WithTimeout(ctx, endTimeout)
	defer cancel()
	end, err := s.records.Last(asking)
	if err != nil && asking.Err() != nil && ctx.Err() == nil {
		return 0, unavailable(errSilent)
	}
	return end, err
}

// apply takes the next entries of the log into the index, unless it has them, and the catalogue.
func (s *Store) apply(entries ...*eclv1.LogEntry) error {
	records, err := s.unindexed(entries)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(records) > 0 {
		if err := s.index.Apply(records, uint64(lastPosition(entries[len(entries)-1]))); err != nil {
			return fmt.Errorf("indexing: %w", err)
		}
	}
	for _, entry := range entries {
		s.catalogue.apply(entry)
	}
	s.sequence += uint64(len(entries))
	s.summary.Store(summarise(s.catalogue))
	return nil
}

// unindexed returns the last revision of each record that the entries change and the index lacks.
func (s *Store) unindexed(entries []*eclv1.LogEntry) ([]*eclv1.Record, error) {
	var records []*eclv1.Record
	places := map[string]int{}
	indexed, previous := s.indexed(), s.catalogue.position()
	for _, entry := range entries {
		// The index stands at the end of an entry. Positions are times, so no other log has that one.
		if previous < indexed && indexed < lastPosition(entry) {
			return nil, errForeignIndex
		}
		if previous = lastPosition(entry); previous <= indexed {
			continue
		}
		for i, change := range entry.GetChanges() {
			record, err := recordOf(change, entry.GetPosition()+int64(i))
			if err != nil {
				return nil, err
			}
			if place, ok := places[record.GetId()]; ok {
				records[place] = record
			} else {
				places[record.GetId()], records = len(records), append(records, record)
			}
		}
	}
	return records, nil
}

func recordOf(change *eclv1.LogChange, position int64) (*eclv1.Record, error) {
	record := &eclv1.Record{}
	if err := proto.Unmarshal(change.GetRecord(), record); err != nil {
		return nil, fmt.Errorf("record %q in the log: %w", change.GetId(), err)
	}
	record.Id, record.Collection, record.Revision = change.GetId(), change.GetCollection(), change.GetRevision()
	record.Modified, record.Deleted = modifiedAt(position), len(change.GetRecord()) == 0
	return record, nil
}

// indexed is the position of the last change that the index has.
func (s *Store) indexed() int64 { return int64(s.index.Sequence()) }

// discardIndex starts again from an empty index. It happens only before the store is ready.
func (s *Store) discardIndex(reason error) error {
	s.log.Warn("rebuilding the index from the record log", "reason", reason)
	_ = s.index.Close() // its files are about to go
	if err := os.RemoveAll(s.indexDir); err != nil {
		return err
	}
	s.catalogue, s.sequence = newCatalogue(), 0
	s.summary.Store(summarise(s.catalogue))
	empty, err := index.Open(s.indexDir, s.limits)
	if err == nil {
		s.index = empty
	}
	return err
}
