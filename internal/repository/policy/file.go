package policy

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"
)

// clockTick is the coarsest step of a file system's modification times. A file that was read sooner
// than this after a change may change again and keep its time.
const clockTick = 2 * time.Second

// File is a policy that follows its file. It is safe for concurrent use.
type File struct {
	path      string
	available []string
	changed   func(*Policy, error)

	mu      sync.Mutex
	policy  *Policy
	data    []byte      // as last read, sound or not
	settled fs.FileInfo // nil while only the content can show a change
	failed  bool        // the file could not be read
}

// Open reads a policy as [Parse] does. Whenever the file is later found changed, changed is called:
// with the policy in force and, if that is still the previous one, the reason.
func Open(path string, available []string, changed func(*Policy, error)) (*File, error) {
	f := &File{path: path, available: available, changed: changed}
	if _, err := f.reload(); err != nil {
		return nil, err
	}
	return f, nil
}

// Policy looks at the file on every call, so that a change governs the very next request.
func (f *File) Policy() *Policy {
	info, err := os.Stat(f.path)
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil && f.settled != nil && os.SameFile(info, f.settled) &&
		info.Size() == f.settled.Size() && info.ModTime().Equal(f.settled.ModTime()) {
		return f.policy
	}
	if changed, err := f.reload(); changed {
		f.changed(f.policy, err)
	}
	return f.policy
}

func (f *File) reload() (changed bool, err error) {
	failedBefore := f.failed
	info, err := os.Stat(f.path)
	var data []byte
	if err == nil {
		data, err = os.ReadFile(f.path)
	}
	f.settled, f.failed = nil, err != nil
	if err != nil {
		return !failedBefore, fmt.Errorf("reading the policy: %w", err)
	}
	// The file system's clock is the real one, whatever clock the service was given.
	if time.Since(info.ModTime()).Abs() > clockTick {
		f.settled = info
	}
	if f.policy != nil && !failedBefore && bytes.Equal(data, f.data) {
		return false, nil
	}
	f.data = data
	policy, err := Parse(data, f.available)
	if err != nil {
		return true, fmt.Errorf("policy %s: %w", f.path, err)
	}
	f.policy = policy
	return true, nil
}
