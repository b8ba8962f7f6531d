package pki

import (
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// reloadInterval is how long a changed file may go unnoticed.
const reloadInterval = 250 * time.Millisecond

// Reloaded is a value that follows the files from which it is loaded. Files that cannot be loaded
// leave the last good value in place: a certificate and its key seldom change in the same instant.
type Reloaded[T any] struct {
	load  func() (T, error)
	paths []string
	value atomic.Pointer[T]

	mu      sync.Mutex
	checked time.Time
	seen    []os.FileInfo
	err     error
}

// NewReloaded loads a value now, and again when it is asked for after one of the files changed.
func NewReloaded[T any](load func() (T, error), paths ...string) (*Reloaded[T], error) {
	r := &Reloaded[T]{load: load, paths: paths}
	if err := r.Reload(); err != nil {
		return nil, err
	}
	return r, nil
}

// Get returns the value. It never waits for another caller's reload.
func (r *Reloaded[T]) Get() T {
	if r.mu.TryLock() {
		if time.Since(r.checked) >= reloadInterval {
			r.check()
		}
		r.mu.Unlock()
	}
	return *r.value.Load()
}

// Reload looks at the files at once, and says why they are not in use if they are not.
func (r *Reloaded[T]) Reload() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.check()
	return r.err
}

func (r *Reloaded[T]) check() {
	r.checked = time.Now()
	infos := make([]os.FileInfo, len(r.paths))
	for i, path := range r.paths {
		info, err := os.Stat(path)
		if err != nil {
			r.err = err
			return
		}
		infos[i] = info
	}
	if r.err == nil && r.seen != nil && slices.EqualFunc(infos, r.seen, unchanged) {
		return
	}
	var value T
	if value, r.err = r.load(); r.err == nil {
		r.seen = infos
		r.value.Store(&value)
	}
}

func unchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}
