package store

import (
	"bytes"
	"context"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Gather implements [repository.Repository].
func (s *Store) Gather(ctx context.Context, access *eclv1.Access, req *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	c, err := cursorFor(req)
	if err != nil {
		return nil, err
	}
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()

	// A quarter leaves room for XML, for base64 and for encryption.
	p := &page{store: s, cursor: c, visible: map[string]bool{}, count: int(req.GetCount()), room: int(s.limits.Envelope / 4)}
	if err := p.see(access); err != nil {
		return nil, err
	}
	p.withdraw()
	if !p.more {
		if err := p.send(); err != nil {
			return nil, err
		}
	}
	token, err := c.token()
	return &eclv1.GatherResponse{Records: p.records, Token: token, More: p.more}, err
}

// page is a Gather response in the making.
type page struct {
	store   *Store
	cursor  *cursor
	visible map[string]bool
	hidden  []string // collections that the harvester could see before

	count, room int
	records     []*eclv1.Record
	more        bool
}

// see compares what the caller may see now with what the token's holder has been sent.
func (p *page) see(access *eclv1.Access) error {
	c, end := p.cursor, p.store.catalogue.position()
	for _, name := range access.GetCollections() {
		if len(c.Requested) > 0 && !slices.Contains(c.Requested, name) {
			continue
		}
		p.visible[name] = true
		was, known := c.progress[name]
		if !known || was.Withdrawn > 0 {
			was.Sent = c.Start
		}
		c.progress[name] = progress{Sent: was.Sent, Seen: max(was.Seen, end)}
	}
	for name, at := range c.progress {
		if !p.visible[name] {
			// From now on any of its records may be withdrawn, on account of another collection too.
			at.Withdrawn = max(at.Withdrawn, 1)
			c.progress[name], p.hidden = at, append(p.hidden, name)
		}
	}
	// Withdrawals name records, so they go only to someone who could once see those records.
	caller := callerDigest(access.GetCaller())
	if len(p.hidden) > 0 && !bytes.Equal(caller, c.Caller) {
		return fault.New(fault.BadToken, "the resumption token was given to a caller with other rights; gather again without it")
	}
	c.Caller = caller
	return nil
}

// withdraw sends a deletion for each record that the policy has since hidden. It looks no further
// than the harvester could see, so what happened afterwards stays unknown.
func (p *page) withdraw() {
	slices.Sort(p.hidden)
	for _, name := range p.hidden {
		at := p.cursor.progress[name]
		for _, e := range p.store.catalogue.after(at.Withdrawn) {
			if e.position > at.Seen {
				break
			}
			if e.collection.name != name || !p.needsWithdrawal(e, at) {
				continue
			}
			tombstone := e.tombstone(e.collection)
			tombstone.Modified = modifiedAt(p.store.now().UnixNano())
			if !p.add(tombstone) {
				p.cursor.progress[name] = at
				return
			}
			at.Withdrawn = e.position
		}
		delete(p.cursor.progress, name)
	}
}

func (p *page) needsWithdrawal(e *event, at progress) bool {
	superseded := e.next != nil && e.next.position <= at.Seen && e.next.collection == e.collection
	knownDeleted := e.deleted && e.position <= at.Sent
	return !superseded && !knownDeleted && !p.visible[e.head.latest.collection.name]
}

// send adds the changes that have not been sent, oldest first.
func (p *page) send() error {
	reached := int64(math.MaxInt64)
	for name := range p.visible {
		reached = min(reached, p.cursor.progress[name].Sent)
	}
	for _, e := range p.store.catalogue.after(reached) {
		if e.position > p.cursor.End {
			break
		}
		record, err := p.appearance(e)
		if err != nil {
			return err
		}
		if record != nil && !p.add(record) {
			break
		}
		reached = e.position
	}
	for name := range p.visible {
		at := p.cursor.progress[name]
		at.Sent = max(at.Sent, reached)
		p.cursor.progress[name] = at
	}
	return nil
}

// appearance is how an event looks to the caller, or nil if there is nothing to tell.
func (p *page) appearance(e *event) (*eclv1.Record, error) {
	latest := e.head.latest
	switch {
	case e != latest && p.visible[latest.collection.name]:
		return nil, nil // a later event tells more
	case e.deleted && p.unsent(e, e.collection):
		return e.tombstone(e.collection), nil
	case e == latest && p.unsent(e, e.collection):
		return p.store.index.Get(e.head.id)
	case e.left != nil && p.unsent(e, e.left) && !p.visible[e.collection.name]:
		return e.tombstone(e.left), nil
	default:
		return nil, nil
	}
}

func (p *page) unsent(e *event, in *collection) bool {
	return p.visible[in.name] && e.position > p.cursor.progress[in.name].Sent
}

// add reports whether there was room. There always is for a first record.
func (p *page) add(record *eclv1.Record) bool {
	p.room -= proto.Size(record)
	p.more = len(p.records) > 0 && (len(p.records) >= p.count || p.room < 0)
	if !p.more {
		p.records = append(p.records, record)
	}
	return !p.more
}
