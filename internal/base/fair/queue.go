package fair

import (
	"context"
	"net/netip"
	"runtime"
	"slices"
	"sync"
)

// Queue lets only so much work run at once, and has the rest wait. One address may have three
// quarters of the workers and one user half, and each waits in a line of its own for those. So
// however long that line is, the others' work does not stand behind it.
type Queue struct {
	workers int

	mu    sync.Mutex
	lines map[party]*line // only those in use
}

// party is one user at an address, a whole address, or, as the zero value, everybody.
type party struct {
	address netip.Addr
	isUser  bool
	user    string
}

type line struct {
	running chan struct{}
	members int // who run or wait
}

// NewQueue returns a queue for that many workers.
func NewQueue(workers int) *Queue { return &Queue{workers: workers, lines: map[party]*line{}} }

// NewCPUQueue returns a queue for work that mostly computes. One user's part keeps every core busy.
func NewCPUQueue() *Queue { return NewQueue(4 * max(runtime.GOMAXPROCS(0), 2)) }

// Wait returns when it is the turn of the context's tenant, or with an error when the context ends.
func (q *Queue) Wait(ctx context.Context) (done func(), err error) {
	type stage struct {
		party
		most int
	}
	stages := []stage{{party{}, q.workers}}
	if t := TenantOf(ctx); t.host().IsValid() {
		stages = []stage{{party{t.address, true, t.name()}, q.workers / 2}, {party{address: t.address}, q.workers * 3 / 4}, stages[0]}
	}
	var leaves []func()
	done = func() {
		for _, leave := range slices.Backward(leaves) {
			leave()
		}
	}
	for _, s := range stages {
		l := q.join(s.party, max(s.most, 1))
		select {
		case l.running <- struct{}{}:
			leaves = append(leaves, func() { <-l.running; q.leave(s.party) })
		case <-ctx.Done():
			q.leave(s.party)
			done()
			return nil, context.Cause(ctx)
		}
	}
	return done, nil
}

func (q *Queue) join(p party, most int) *line {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lines[p] == nil {
		q.lines[p] = &line{running: make(chan struct{}, most)}
	}
	q.lines[p].members++
	return q.lines[p]
}

func (q *Queue) leave(p party) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lines[p].members--; q.lines[p].members == 0 {
		delete(q.lines, p)
	}
}
