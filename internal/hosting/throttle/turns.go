package throttle

import (
	"context"
	"sync"
)

// turns bounds how many callers hold a key at once. The zero value is ready to use.
type turns struct {
	mu     sync.Mutex
	queues map[string]*queue // only those in use
}

type queue struct {
	holders chan struct{}
	callers int // who hold the key or wait for it
}

// take waits until fewer than most hold the key.
func (t *turns) take(ctx context.Context, key string, most int) (done func(), err error) {
	q := t.join(key, most)
	select {
	case q.holders <- struct{}{}:
		return func() {
			<-q.holders
			t.leave(key, q)
		}, nil
	case <-ctx.Done():
		t.leave(key, q)
		return nil, ctx.Err()
	}
}

func (t *turns) join(key string, most int) *queue {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.queues == nil {
		t.queues = map[string]*queue{}
	}
	if t.queues[key] == nil {
		t.queues[key] = &queue{holders: make(chan struct{}, most)}
	}
	t.queues[key].callers++
	return t.queues[key]
}

func (t *turns) leave(key string, q *queue) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if q.callers--; q.callers == 0 {
		delete(t.queues, key)
	}
}
