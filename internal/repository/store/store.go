// Package store is the built-in repository.
//
// Its truth is a log in JetStream, to which a write adds one entry, on condition that no other has
// come between. Each replica replays the log into a catalogue in memory, which has every record's
// history, and a search index on disk, which has every record's latest revision.
package store

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/search/index"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Options are what a store is made from.
type Options struct {
	// Dir holds this replica's caches. Nothing is lost with it.
	Dir    string
	Limits limits.Limits
	Log    *slog.Logger
	Now    func() time.Time
}

// Store is one replica of the built-in repository. It is a [repository.Repository].
type Store struct {
	limits   limits.Limits
	log      *slog.Logger
	now      func() time.Time
	indexDir string
	spool    repository.Spool

	records *bus.Log
	objects objectStore
	state   *bus.Bucket[[]byte]
	leases  *bus.Bucket[[]byte]

	// turn is held to read the log or add to it. Its holder may read all below without mu.
	turn     *semaphore.Weighted
	sequence uint64 // of the last entry applied

	// mu keeps the catalogue and the index in step. A search needs only the index.
	mu        sync.RWMutex
	catalogue *catalogue
	index     *index.Index
	summary   atomic.Pointer[summary]

	arrivals sync.Mutex
	arriving map[string]int64 // bytes of the packages on their way, by share

	ready    chan struct{}
	opened   time.Time
	asked    atomic.Int64 // the store has all that was written before this long after opened
	detached atomic.Bool
}

// Open opens a store, which is of use once [Store.Run] has made it ready.
func Open(ctx context.Context, b *bus.Bus, options Options) (*Store, error) {
	s := &Store{
		limits:    options.Limits.OrDefault(),
		log:       options.Log,
		now:       options.Now,
		indexDir:  filepath.Join(options.Dir, "index"),
		spool:     repository.Spool{Dir: filepath.Join(options.Dir, "spool"), Limits: options.Limits},
		objects:   objectStore{js: b.JetStream()},
		turn:      semaphore.NewWeighted(1),
		catalogue: newCatalogue(),
		arriving:  map[string]int64{},
		ready:     make(chan struct{}),
		opened:    time.Now(),
	}
	s.summary.Store(summarise(s.catalogue))
	var err error
	if s.records, err = b.OpenLog(ctx, bus.Records); err != nil {
		return nil, err
	}
	if s.objects.log, err = b.OpenLog(ctx, bus.Packages); err != nil {
		return nil, err
	}
	if s.state, err = bus.OpenBucket[[]byte](ctx, b, bus.State); err != nil {
		return nil, err
	}
	if s.leases, err = bus.OpenBucket[[]byte](ctx, b, bus.Leases); err != nil {
		return nil, err
	}
	if s.index, err = index.Open(s.indexDir, s.limits); err != nil {
		return nil, err
	}
	return s, nil
}

// Close closes the index. Run must have returned.
func (s *Store) Close() error { return s.index.Close() }

// summary is what can be said of the catalogue without a lock.
type summary struct {
	description *eclv1.DescribeResponse
	live        map[string]int64
}

func summarise(c *catalogue) *summary {
	live := make(map[string]int64, len(c.collections))
	for name, collection := range c.collections {
		live[name] = collection.live
	}
	return &summary{live: live, description: &eclv1.DescribeResponse{
		Operations: []eclv1.Operation{
			eclv1.Operation_OPERATION_SEARCH, eclv1.Operation_OPERATION_GATHER, eclv1.Operation_OPERATION_SUBMIT, eclv1.Operation_OPERATION_REQUEST,
		},
		Collections: slices.Sorted(maps.Keys(live)),
	}}
}

// Sizes returns the number of live records in each collection. The map must not be changed.
func (s *Store) Sizes() map[string]int64 { return s.summary.Load().live }

// Detached reports whether the store has lost sight of the log, and answers from what it has.
func (s *Store) Detached() bool { return s.detached.Load() }

// Describe implements [repository.Repository].
func (s *Store) Describe(ctx context.Context) (*eclv1.DescribeResponse, error) {
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	return s.summary.Load().description, nil
}

// Search implements [repository.Repository].
func (s *Store) Search(ctx context.Context, access *eclv1.Access, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	return s.index.Search(ctx, req, access.GetCollections())
}

// Request implements [repository.Repository].
func (s *Store) Request(ctx context.Context, access *eclv1.Access, req *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error) {
	record, object, err := s.get(ctx, req.GetId())
	switch {
	case err != nil:
		return nil, nil, err
	case record == nil || record.GetDeleted() || !repository.Allows(access, record.GetCollection()):
		return nil, nil, repository.NotFound(req.GetId())
	case !req.GetPackage() || object == "":
		return record, nil, nil
	}
	content, err := s.objects.open(ctx, object, record.GetPackage().GetSize())
	if err != nil {
		return nil, nil, err
	}
	return record, io.NopCloser(content), nil
}

// Owner implements [repository.Repository].
func (s *Store) Owner(ctx context.Context, id string) (string, error) {
	if err := s.refresh(ctx); err != nil {
		return "", err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	if h := s.catalogue.heads[id]; h != nil {
		return h.submitter, nil
	}
	return "", nil
}

// Get returns a full record, which may be a deleted one, or nil.
func (s *Store) Get(ctx context.Context, id string) (*eclv1.Record, error) {
	record, _, err := s.get(ctx, id)
	return record, err
}

func (s *Store) get(ctx context.Context, id string) (record *eclv1.Record, packageObject string, err error) {
	if err := s.refresh(ctx); err != nil {
		return nil, "", err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	h := s.catalogue.heads[id]
	if h == nil {
		return nil, "", nil
	}
	record, err = s.index.Get(id)
	return record, h.packageObject, err
}

// IDs returns the ids of a collection's live records, oldest change first. The empty name stands
// for every collection. It waits until the store is ready.
func (s *Store) IDs(ctx context.Context, collection string) ([]string, error) {
	if err := cmp.Or(s.AwaitReady(ctx), s.refresh(ctx)); err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	var ids []string
	for _, e := range s.catalogue.events {
		if e.next == nil && !e.deleted && (collection == "" || e.collection.name == collection) {
			ids = append(ids, e.head.id)
		}
	}
	return ids, nil
}
