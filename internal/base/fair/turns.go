package fair

import (
	"context"
	"sync"
)

// Turns bounds how many callers hold a key at once. The zero value is ready to use.
type Turns[K comparable] struct {
	mu    sync.Mutex
	lines map[K]*line // only those in use
}

type line struct {
	holders chan struct{}
	callers int // who hold the key or wait for it
}

// Take waits until fewer than most hold the key.
func (t *Turns[K]) Take(ctx context.Context, key K, most int) (done func(), err error) {
	l := t.join(key, most)
	select {
	case l.holders <- struct{}{}:
		return func() {
			<-l.holders
			t.leave(key, l)
		}, nil
	case <-ctx.Done():
		t.leave(key, l)
		return nil, ctx.Err()
	}
}

func (t *Turns[K]) join(key K, most int) *line {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lines == nil {
		t.lines = map[K]*line{}
	}
	if t.lines[key] == nil {
		t.lines[key] = &line{holders: make(chan struct{}, most)}
	}
	t.lines[key].callers++
	return t.lines[key]
}

func (t *Turns[K]) leave(key K, l *line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l.callers--; l.callers == 0 {
		delete(t.lines, key)
	}
}
