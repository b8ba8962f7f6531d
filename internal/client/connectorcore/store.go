package connectorcore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"ecl.example/ecl/internal/base/pki"
)

// Store keeps small values for good: JetStream in a client-edge, a [Folder] on a desktop.
// Keys are lower-case letters, digits and hyphens.
type Store interface {
	// Get returns nil if there is no such key.
	Get(ctx context.Context, key string) ([]byte, error)
	// Update replaces a value with what change makes of it. It may call change again after a race.
	Update(ctx context.Context, key string, change func(old []byte) ([]byte, error)) error
	Keys(ctx context.Context) ([]string, error)
}

// Folder is a Store with one file for each key, which only the owner can read.
type Folder struct {
	Path string
	mu   sync.Mutex
}

const folderSuffix = ".state"

// Get implements [Store].
func (f *Folder) Get(_ context.Context, key string) ([]byte, error) {
	value, err := os.ReadFile(filepath.Join(f.Path, key+folderSuffix))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return value, err
}

// Update implements [Store].
func (f *Folder) Update(ctx context.Context, key string, change func([]byte) ([]byte, error)) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	old, err := f.Get(ctx, key)
	if err != nil {
		return err
	}
	value, err := change(old)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(f.Path, 0o700); err != nil {
		return fmt.Errorf("making the state folder: %w", err)
	}
	return pki.WriteFile(filepath.Join(f.Path, key+folderSuffix), value, 0o600)
}

// Keys implements [Store].
func (f *Folder) Keys(context.Context) ([]string, error) {
	entries, err := os.ReadDir(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var keys []string
	for _, entry := range entries {
		if key, ok := strings.CutSuffix(entry.Name(), folderSuffix); ok {
			keys = append(keys, key)
		}
	}
	return keys, err
}
