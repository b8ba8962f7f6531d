package merge

import (
	"cmp"
	"container/heap"
	"slices"

	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// A list is the merged list, as far as it has been built.
type list struct {
	*search
	model   rank.BM25
	cursors []*cursor
	entries []*entry
	// byIdentity has the entries that have each identity, in order.
	byIdentity map[string][]*entry
	// final says that this is not a glimpse of the list, so an entry before the page will never be shown.
	final bool
}

// A cursor is a stream's place in the merge.
type cursor struct {
	*stream
	number int
	// block is what remains of the current block, in the global order. The next starts at taken.
	block []scored
	taken int
	// passed counts, for each identity, the entries that already have a copy from this provider.
	passed map[string]int
}

type scored struct {
	*item
	key rank.Key
}

func newList(s *search) *list {
	l := &list{search: s, model: globalModel(s.streams, s.Terms), byIdentity: map[string][]*entry{}}
	for number, stream := range s.streams {
		l.cursors = append(l.cursors, &cursor{stream: stream, number: number, passed: map[string]int{}})
	}
	return l
}

// extend merges until the list has size entries or all results. It reports false if it had to stop
// because the next entry could be one that has not been fetched.
func (l *list) extend(size int) bool {
	return l.merge(func() bool { return len(l.entries) >= size }, (*cursor).hasMore)
}

// finish merges all that has been fetched. That changes no entry's place, but finds more copies.
func (l *list) finish() {
	l.merge(func() bool { return false }, func(*cursor) bool { return false })
}

func (l *list) merge(enough func() bool, mustWait func(*cursor) bool) bool {
	ready := &queue{order: l.Sort}
	for _, c := range l.cursors {
		if l.refill(c) {
			ready.cursors = append(ready.cursors, c)
		} else if mustWait(c) {
			return enough()
		}
	}
	heap.Init(ready)
	for ready.Len() > 0 && !enough() {
		c := ready.cursors[0]
		l.add(c, c.block[0])
		c.block = c.block[1:]
		switch {
		case l.refill(c):
			heap.Fix(ready, 0)
		case mustWait(c):
			return enough()
		default:
			heap.Pop(ready)
		}
	}
	return true
}

// refill moves a cursor to its next block if it needs one, and reports whether it has a result.
func (l *list) refill(c *cursor) bool {
	if len(c.block) > 0 {
		return true
	}
	for _, it := range c.items[c.taken:min(c.taken+blockSize, len(c.items))] {
		result := scored{it, it.key}
		for term, frequency := range it.frequencies {
			result.key.Score += l.model.Score(term, float64(frequency), float64(it.length))
		}
		c.block = append(c.block, result)
	}
	c.taken += len(c.block)
	// Equal results keep their provider's order, and only then get the key that mixes providers.
	slices.SortStableFunc(c.block, func(a, b scored) int { return rank.Compare(l.Sort, &a.key, &b.key) })
	for i := range c.block {
		c.block[i].key.Tie = rank.TieKey(c.block[i].record)
	}
	return len(c.block) > 0
}

// runningLow returns the streams that have been merged up to their last fetched block.
func (l *list) runningLow() []*stream {
	var low []*stream
	for _, c := range l.cursors {
		if c.hasMore() && c.taken == len(c.items) {
			low = append(low, c.stream)
		}
	}
	return low
}

// A queue is a heap of cursors, by their next results.
type queue struct {
	order   eclv1.Sort
	cursors []*cursor
}

func (q *queue) Len() int      { return len(q.cursors) }
func (q *queue) Swap(i, j int) { q.cursors[i], q.cursors[j] = q.cursors[j], q.cursors[i] }
func (q *queue) Push(any)      { panic("merge: a queue only shrinks") }

func (q *queue) Pop() any {
	q.cursors = q.cursors[:len(q.cursors)-1]
	return nil
}

func (q *queue) Less(i, j int) bool {
	a, b := q.cursors[i], q.cursors[j]
	return cmp.Or(rank.Compare(q.order, &a.block[0].key, &b.block[0].key), a.number-b.number) < 0
}
