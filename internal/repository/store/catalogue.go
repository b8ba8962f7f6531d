package store

import (
	"crypto/sha256"
	"sort"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// catalogue is the history of every record, without the records themselves.
type catalogue struct {
	events      []*event // by position
	heads       map[string]*head
	collections map[string]*collection
	submissions map[digest]*event
	usages      map[string]*usage // by share
}

// head is the present state of one record.
type head struct {
	id            string
	latest        *event
	content       digest
	submitter     string
	packageObject string
	packageCharge *packageCharge
}

// event is one revision of a record.
type event struct {
	head       *head
	position   int64
	revision   uint64
	collection *collection
	left       *collection // where the record was live until this revision moved it
	next       *event      // of the same record
	deleted    bool
}

type collection struct {
	name string
	live int64
}

type digest [16]byte

func digestOf(data []byte) digest {
	sum := sha256.Sum256(data)
	return digest(sum[:len(digest{})])
}

func newCatalogue() *catalogue {
	return &catalogue{
		heads: map[string]*head{}, collections: map[string]*collection{}, submissions: map[digest]*event{}, usages: map[string]*usage{},
	}
}

func (c *catalogue) apply(entry *eclv1.LogEntry) {
	for i, change := range entry.GetChanges() {
		h := c.heads[change.GetId()]
		if h == nil {
			h = &head{id: change.GetId()}
			c.heads[h.id] = h
		}
		e := &event{
			head:       h,
			position:   entry.GetPosition() + int64(i),
			revision:   change.GetRevision(),
			collection: c.collection(change.GetCollection()),
			deleted:    len(change.GetRecord()) == 0,
		}
		if h.live() {
			h.latest.collection.live--
			if h.latest.collection != e.collection {
				e.left = h.latest.collection
			}
		}
		if h.latest != nil {
			h.latest.next = e
		}
		if !e.deleted {
			e.collection.live++
		}
		c.account(h, change)
		h.latest, h.content = e, digestOf(change.GetRecord())
		h.submitter, h.packageObject = change.GetSubmitter(), change.GetPackageObject()
		if len(change.GetSubmission()) == len(digest{}) {
			c.submissions[digest(change.GetSubmission())] = e
		}
		c.events = append(c.events, e)
	}
}

func (c *catalogue) collection(name string) *collection {
	if c.collections[name] == nil {
		c.collections[name] = &collection{name: name}
	}
	return c.collections[name]
}

// position is that of the last change, or zero.
func (c *catalogue) position() int64 {
	if len(c.events) == 0 {
		return 0
	}
	return c.events[len(c.events)-1].position
}

// after returns the events that follow a position.
func (c *catalogue) after(position int64) []*event {
	return c.events[sort.Search(len(c.events), func(i int) bool { return c.events[i].position > position }):]
}

// live may be asked of a nil head.
func (h *head) live() bool {
	return h != nil && h.latest != nil && !h.latest.deleted
}

// tombstone is the record as it appears to someone who can no longer find it in a collection.
func (e *event) tombstone(in *collection) *eclv1.Record {
	return &eclv1.Record{Id: e.head.id, Collection: in.name, Revision: e.revision, Modified: modifiedAt(e.position), Deleted: true}
}

// modifiedAt drops the fraction of a second, which would count the changes beside this one.
func modifiedAt(position int64) *timestamppb.Timestamp {
	return &timestamppb.Timestamp{Seconds: position / int64(time.Second)}
}
