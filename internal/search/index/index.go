// Package index is a provider's search index: a cache of its record log that can be deleted and
// rebuilt at any time.
//
// Bleve's scorch engine stores, merges and deletes. Matching and scoring are done here, on its
// postings, because its own scorer counts records that the caller may not see.
package index

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"

	"github.com/blevesearch/bleve/v2/index/scorch"
	bleve "github.com/blevesearch/bleve_index_api"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Index is safe for concurrent use.
type Index struct {
	limits limits.Limits

	// open is held for reading by every operation, and for writing by Close.
	open   sync.RWMutex
	engine bleve.Index
	queue  *bleve.AnalysisQueue

	layouts layoutCache
}

// Open opens the index in dir, or makes one. An index that is damaged or in another format is
// emptied, and its Sequence is then zero.
func Open(dir string, bounds limits.Limits) (*Index, error) {
	if err := discardIfUnusable(dir); err != nil {
		return nil, err
	}
	queue := bleve.NewAnalysisQueue(1)
	engine, err := openEngine(dir, queue, false)
	if err != nil {
		queue.Close()
		return nil, fmt.Errorf("open the index in %s: %w", dir, err)
	}
	return &Index{limits: bounds, engine: engine, queue: queue}, nil
}

// Close waits for operations in progress. Later ones fail.
func (x *Index) Close() error {
	x.open.Lock()
	defer x.open.Unlock()
	if x.engine == nil {
		return nil
	}
	err := x.engine.Close()
	x.queue.Close()
	x.engine = nil
	return err
}

func closed() error { return fault.New(fault.Unavailable, "the provider is stopping; try again") }

// batchWeight bounds the memory that indexing takes, which is some 300 bytes for each unit.
const batchWeight = 16_000

// Apply adds or replaces records, and notes the log sequence that they bring the index to. A
// deleted record is kept for Get, but no search finds it. Calls must not overlap.
//
// Many records become searchable in several steps. The sequence is stored with the last, so after
// a failure the same records are applied again.
func (x *Index) Apply(records []*eclv1.Record, sequence uint64) error {
	batch, analyser := bleve.NewBatch(), newAnalyser()
	for _, record := range records {
		if analyser.weight >= batchWeight {
			if err := x.write(batch); err != nil {
				return err
			}
			batch, analyser.weight = bleve.NewBatch(), 0
		}
		if record.GetId() == "" {
			return errors.New("index a record: it has no identifier")
		}
		document, err := analyser.document(record)
		if err != nil {
			return fmt.Errorf("index record %q: %w", record.GetId(), err)
		}
		batch.Update(document)
	}
	batch.SetInternal([]byte(sequenceKey), binary.BigEndian.AppendUint64(nil, sequence))
	return x.write(batch)
}

func (x *Index) write(batch *bleve.Batch) error {
	batch.SetInternal([]byte(formatKey), []byte(format))
	x.open.RLock()
	defer x.open.RUnlock()
	if x.engine == nil {
		return closed()
	}
	return x.engine.Batch(batch)
}

// Sequence returns the sequence of the last batch, or zero if there is none.
func (x *Index) Sequence() (sequence uint64) {
	_ = x.read(func(snapshot *scorch.IndexSnapshot) error {
		if stored := snapshot.Internal()[sequenceKey]; len(stored) == 8 {
			sequence = binary.BigEndian.Uint64(stored)
		}
		return nil
	})
	return sequence
}

// Get returns the full record with an identifier, which may be a deleted one, or nil.
func (x *Index) Get(id string) (record *eclv1.Record, err error) {
	err = x.read(func(snapshot *scorch.IndexSnapshot) error {
		for _, segment := range snapshot.Segments() {
			found, err := segment.DocNumbers([]string{id})
			if err != nil {
				return err
			}
			if !found.IsEmpty() {
				record, err = storedRecord(segment.Segment(), found.Minimum(), true)
				return err
			}
		}
		return nil
	})
	return record, err
}

// Collections returns the number of records, not counting deleted ones, in each collection that
// has any.
func (x *Index) Collections() (map[string]int64, error) {
	counts := map[string]int64{}
	err := x.read(func(snapshot *scorch.IndexSnapshot) error {
		layouts, err := x.layouts.of(snapshot)
		for _, layout := range layouts {
			for name, collection := range layout.collections {
				counts[name] += collection.count
			}
		}
		return err
	})
	return counts, err
}

// read calls use with a snapshot whose files stay mapped until it returns.
func (x *Index) read(use func(*scorch.IndexSnapshot) error) error {
	x.open.RLock()
	defer x.open.RUnlock()
	if x.engine == nil {
		return closed()
	}
	return withSnapshot(x.engine, use)
}

func withSnapshot(engine bleve.Index, use func(*scorch.IndexSnapshot) error) (err error) {
	reader, err := engine.Reader()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, reader.Close()) }()
	snapshot, ok := reader.(*scorch.IndexSnapshot)
	if !ok {
		return fmt.Errorf("the index's reader is a %T", reader)
	}
	return use(snapshot)
}
