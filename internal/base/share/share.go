// Package share keeps one holder, such as an address, a user or a member, from using up a store.
//
// It counts in one process, and so costs no round trip.
package share

import (
	"hash/maphash"
	"math"
	"net/netip"
	"sync"
	"time"
)

// Unbounded is the room of a store that only its holders' own limits bound.
const Unbounded = math.MaxInt64 / 4

// steps is how many parts a window is counted in. An amount is forgotten up to one step late, never early.
const steps = 8

// Holder is one of those to whom an amount is charged. Holders are given from the widest to the
// narrowest, such as a member, an address and a user, and each has its share within the one before.
type Holder struct {
	Name string
	// Part, unless zero, is the fraction that it may have of the room that the others leave. So
	// shares shrink as a store fills, and one who has little is the last to be refused.
	Part float64
	// Most, unless zero, is what it may have however much room there is.
	Most int64
}

// Group is a holder that may rightly be most of a store's use, as a member or a client-edge may.
func Group(name string) Holder { return Holder{Name: name, Part: 0.75} }

// One is a holder that stands for one person or program.
func One(name string) Holder { return Holder{Name: name, Part: 0.5} }

// Site names where a request came from: its IPv4 address or its IPv6 /48, since one customer commonly
// has that many. It returns "" for what is not an address.
func Site(remoteAddr string) string {
	withPort, err := netip.ParseAddrPort(remoteAddr)
	address := withPort.Addr()
	if err != nil {
		if address, err = netip.ParseAddr(remoteAddr); err != nil {
			return ""
		}
	}
	if address = address.Unmap().WithZone(""); address.Is4() {
		return address.String()
	}
	return netip.PrefixFrom(address, 48).Masked().String()
}

// Pool counts what each holder has taken within a window of time. It forgets nobody early, and keeps
// only a hash of those to whom it has given something, so the room bounds its memory too.
type Pool struct {
	step time.Duration
	now  func() time.Time
	seed maphash.Seed

	mu    sync.Mutex
	began time.Time                   // of the newest step
	taken [steps + 1]map[uint64]int64 // newest first
}

// NewPool returns a pool from which nothing has been taken.
func NewPool(window time.Duration, now func() time.Time) *Pool {
	return &Pool{step: window / steps, now: now, seed: maphash.MakeSeed(), began: now()}
}

// Step is how often the pool forgets, and so how long one who was refused should wait.
func (p *Pool) Step() time.Duration { return p.step }

// Take charges an amount to all the holders, or to none if that would pass the share of any. room is
// what the store has free.
func (p *Pool) Take(amount, room int64, holders ...Holder) bool {
	keys := p.keys(holders)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.advance()
	for i, holder := range holders {
		var held int64
		for _, step := range p.taken {
			held += step[keys[i]]
		}
		if holder.Part > 0 {
			room = int64(holder.Part*float64(room+held)) - held
		}
		if holder.Most > 0 {
			room = min(room, holder.Most-held)
		}
	}
	if amount > room {
		return false
	}
	if p.taken[0] == nil {
		p.taken[0] = map[uint64]int64{}
	}
	for _, key := range keys {
		p.taken[0][key] += amount
	}
	return true
}

// Return undoes a Take whose amount was not used.
func (p *Pool) Return(amount int64, holders ...Holder) {
	keys := p.keys(holders)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, key := range keys {
		for _, step := range p.taken {
			if step[key] < amount {
				continue
			}
			if step[key] -= amount; step[key] == 0 {
				delete(step, key)
			}
			break
		}
	}
}

// keys depend on the wider holders too, so that nobody can spend the share of a namesake.
func (p *Pool) keys(holders []Holder) []uint64 {
	type path struct {
		within uint64
		name   string
	}
	keys, key := make([]uint64, len(holders)), uint64(0)
	for i, holder := range holders {
		key = maphash.Comparable(p.seed, path{key, holder.Name})
		keys[i] = key
	}
	return keys
}

func (p *Pool) advance() {
	passed := p.now().Sub(p.began).Truncate(p.step)
	if passed <= 0 {
		return
	}
	p.began = p.began.Add(passed)
	gone := min(int(passed/p.step), len(p.taken))
	copy(p.taken[gone:], p.taken[:])
	clear(p.taken[:gone])
}
