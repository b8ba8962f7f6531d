package directory

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

const rosterVersion = 1

// Roster is the content of a directory file.
type Roster struct {
	Version int `yaml:"version"`
	// Iterations is the cost of the passwords set from now on. Zero means defaultIterations.
	Iterations int `yaml:"iterations,omitempty"`
	// Users are keyed by their folded names.
	Users map[string]*Entry `yaml:"users"`
}

// Entry is one user of a roster. Without a verifier the user can log in only by Kerberos.
type Entry struct {
	Verifier   Verifier          `yaml:"verifier,omitempty"`
	Role       string            `yaml:"role,omitempty"`
	Attributes map[string]Values `yaml:"attributes,omitempty"`
	Disabled   bool              `yaml:"disabled,omitempty"`
}

// Values are the values of an attribute. One alone may be written without a list.
type Values []string

// UnmarshalYAML implements [yaml.Unmarshaler].
func (v *Values) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*v = Values{node.Value}
		return nil
	}
	return node.Decode((*[]string)(v))
}

// ReadRoster reads a directory file.
func ReadRoster(path string) (*Roster, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the directory: %w", err)
	}
	roster, err := parseRoster(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return roster, nil
}

func parseRoster(data []byte) (*Roster, error) {
	var roster Roster
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	err := decoder.Decode(&roster)
	switch {
	case roster.Version > rosterVersion:
		return nil, fmt.Errorf("the file has format version %d, and this release reads up to %d; upgrade ecl", roster.Version, rosterVersion)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("not a directory file in YAML and UTF-8: %w", err)
	case roster.Version != rosterVersion:
		return nil, fmt.Errorf(`the file must have the line "version: %d"`, rosterVersion)
	}
	if err := checkIterations(roster.cost()); err != nil {
		return nil, err
	}
	written := roster.Users
	roster.Users = nil
	for _, name := range slices.Sorted(maps.Keys(written)) {
		if err := roster.insert(name, cmp.Or(written[name], &Entry{})); err != nil {
			return nil, err
		}
	}
	return &roster, nil
}

func (r *Roster) cost() int { return cmp.Or(r.Iterations, defaultIterations) }

// Add adds a user. An empty password leaves the user without one.
func (r *Roster) Add(name, password string, entry Entry) error {
	if password != "" {
		verifier, err := newVerifier(password, r.cost())
		if err != nil {
			return err
		}
		entry.Verifier = verifier
	}
	return r.insert(name, &entry)
}

func (r *Roster) insert(name string, entry *Entry) error {
	id := Fold(name)
	if id == "" || strings.ContainsFunc(id, unicode.IsControl) {
		return fmt.Errorf("%.80q cannot be a user name: it is empty, is longer than %d bytes or has a control character", name, maxName)
	}
	if _, taken := r.Users[id]; taken {
		return fmt.Errorf("there is already a user %q (letter case does not tell names apart)", id)
	}
	if err := entry.check(); err != nil {
		return fmt.Errorf("user %q: %w", id, err)
	}
	if r.Users == nil {
		r.Users = map[string]*Entry{}
	}
	r.Users[id] = entry
	return nil
}

var roleForm = regexp.MustCompile(`^[a-z][a-z0-9-]{0,31}$`)

func (e *Entry) check() error {
	e.Role = Fold(e.Role)
	if e.Role != "" && !roleForm.MatchString(e.Role) {
		return fmt.Errorf("the role %q is not one word of up to 32 letters, digits and hyphens, such as faculty", e.Role)
	}
	return nil
}

// Find returns the entry of a user, which the caller may change.
func (r *Roster) Find(name string) (*Entry, error) {
	entry, ok := r.Users[Fold(name)]
	if !ok {
		return nil, fmt.Errorf("there is no user %q", name)
	}
	return entry, nil
}

// SetPassword replaces a user's password.
func (r *Roster) SetPassword(name, password string) error {
	entry, err := r.Find(name)
	if err != nil {
		return err
	}
	verifier, err := newVerifier(password, r.cost())
	if err != nil {
		return err
	}
	entry.Verifier = verifier
	return nil
}
