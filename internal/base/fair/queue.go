package fair

import (
	"context"
	"runtime"
	"slices"
)

// Queue lets only so much work run at once, and has the rest wait. One address may have three
// quarters of the workers and one user half, and each waits in a line of its own for those. So
// however long that line is, the others' work does not stand behind it.
type Queue struct {
	workers int
	turns   Turns[party]
}

// party is one user at an address, a whole address, or, as the zero value, everybody.
type party struct {
	address string
	isUser  bool
	user    string
}

// NewQueue returns a queue for that many workers.
func NewQueue(workers int) *Queue { return &Queue{workers: workers} }

// NewCPUQueue returns a queue for work that mostly computes. One user's part keeps every core busy.
func NewCPUQueue() *Queue { return NewQueue(4 * max(runtime.GOMAXPROCS(0), 2)) }

// Wait returns when it is the turn of the context's tenant, or with an error when the context ends.
func (q *Queue) Wait(ctx context.Context) (done func(), err error) {
	type stage struct {
		party
		most int
	}
	stages := []stage{{party{}, q.workers}}
	if t := TenantOf(ctx); t.address() != "" {
		stages = []stage{{party{t.site, true, t.name()}, q.workers / 2}, {party{address: t.site}, q.workers * 3 / 4}, stages[0]}
	}
	var leaves []func()
	done = func() {
		for _, leave := range slices.Backward(leaves) {
			leave()
		}
	}
	for _, s := range stages {
		leave, err := q.turns.Take(ctx, s.party, max(s.most, 1))
		if err != nil {
			done()
			return nil, err
		}
		leaves = append(leaves, leave)
	}
	return done, nil
}
