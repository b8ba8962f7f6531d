package directory

import (
	"context"
	"fmt"
	"os"
	"sync"

	"ecl.example/ecl/internal/base/fair"
)

// File is a directory in a file. The file is checked for changes at every call, and while it is
// unreadable nobody is admitted: the edit that broke it may have been meant to remove someone.
type File struct {
	path    string
	hashing *fair.Queue

	mu     sync.Mutex
	latest *snapshot
}

// snapshot is the file as it once was.
type snapshot struct {
	info   os.FileInfo
	roster *Roster
	// The commonest cost of a verifier, which unknown users are made to seem to have.
	iterations int
	err        error
}

func openFile(path string) (Directory, error) {
	file := &File{path: path, hashing: fair.NewCPUQueue()}
	if _, err := file.current(); err != nil {
		return nil, err
	}
	return file, nil
}

func (f *File) current() (*snapshot, error) {
	info, err := os.Stat(f.path)
	if err != nil {
		return nil, fmt.Errorf("reading the directory: %w", err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.latest == nil || !unchanged(f.latest.info, info) {
		f.latest = &snapshot{info: info}
		if f.latest.roster, f.latest.err = ReadRoster(f.path); f.latest.err == nil {
			f.latest.iterations = commonestCost(f.latest.roster)
		}
	}
	return f.latest, f.latest.err
}

func unchanged(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.ModTime().Equal(b.ModTime()) && a.Size() == b.Size() && a.Mode() == b.Mode()
}

func commonestCost(roster *Roster) int {
	counts, commonest := map[int]int{}, roster.cost()
	for _, entry := range roster.Users {
		if !entry.Verifier.IsZero() {
			counts[entry.Verifier.Iterations]++
		}
	}
	for cost, count := range counts {
		if count > counts[commonest] || count == counts[commonest] && cost > commonest {
			commonest = cost
		}
	}
	return commonest
}

// Authenticate implements [Directory].
func (f *File) Authenticate(ctx context.Context, name, password string) (*User, error) {
	done, err := f.hashing.Wait(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	now, err := f.current()
	if err != nil {
		return nil, unavailable(err)
	}
	if !now.verifier(Fold(name), nil).matches(password) {
		return nil, WrongPassword()
	}
	return now.user(Fold(name))
}

// Lookup implements [Directory].
func (f *File) Lookup(_ context.Context, id string) (*User, error) {
	now, err := f.current()
	if err != nil {
		return nil, unavailable(err)
	}
	return now.user(Fold(id))
}

// Verifier returns what a SCRAM server needs. For a name that cannot log in it returns a decoy
// which no password matches, and whose salt is as stable as a real one so long as decoyKey is.
func (f *File) Verifier(name string, decoyKey []byte) (Verifier, error) {
	now, err := f.current()
	if err != nil {
		return Verifier{}, unavailable(err)
	}
	return now.verifier(Fold(name), decoyKey), nil
}

// Close implements [Directory].
func (*File) Close() {}

func (s *snapshot) verifier(id string, decoyKey []byte) Verifier {
	noise := keyedHash(decoyKey, id)
	if entry, ok := s.roster.Users[id]; ok && !entry.Disabled && !entry.Verifier.IsZero() {
		return entry.Verifier
	}
	return Verifier{Iterations: s.iterations, Salt: noise[:saltSize], StoredKey: noise, ServerKey: noise}
}

func (s *snapshot) user(id string) (*User, error) {
	entry, ok := s.roster.Users[id]
	if !ok || entry.Disabled {
		return nil, unknownUser()
	}
	user := &User{ID: id, Role: entry.Role, Stamp: entry.Verifier.Stamp(), Attributes: make(map[string][]string, len(entry.Attributes))}
	for name, values := range entry.Attributes {
		user.Attributes[name] = values
	}
	if user.Role == "" {
		user.Role = RoleOf(user.Attributes)
	}
	return user, nil
}
