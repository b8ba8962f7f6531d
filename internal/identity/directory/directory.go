// Package directory knows an institution's users, or a provider's accounts: from a file of
// password verifiers, or from LDAP.
package directory

import (
	"context"
	"errors"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
)

// Config says where the users are. Give either a file or LDAP.
type Config struct {
	// A file of users, as "ecl user" writes it. Changes take hold at once.
	File config.Path `yaml:"file,omitempty"`
	// An LDAP directory.
	LDAP *LDAPConfig `yaml:"ldap,omitempty"`
}

// IsZero reports whether no directory is configured.
func (c Config) IsZero() bool { return c.File == "" && c.LDAP == nil }

// Validate refuses two directories. Whether one is needed is for the service to say.
func (c Config) Validate() error {
	if c.File != "" && c.LDAP != nil {
		return errors.New("give either file or ldap, not both")
	}
	return nil
}

// User is one person or account. It may be shared, so do not change it.
type User struct {
	// ID is the same whichever name or letter case the user logged in with.
	ID   string
	Role string
	// Attributes go by their friendly names.
	Attributes map[string][]string
	// Stamp changes with the password, where the directory shows that. It is no secret.
	Stamp string
}

// Directory is a source of users. One that cannot be consulted gives an Unavailable fault.
type Directory interface {
	// Authenticate gives the same FailedAuthentication fault, after the same work, for a wrong
	// password and for an unknown or disabled user.
	Authenticate(ctx context.Context, name, password string) (*User, error)
	// Lookup gives a NotFound fault for an unknown or disabled user.
	Lookup(ctx context.Context, id string) (*User, error)
	Close()
}

// Open returns the configured directory. A file must be readable now; LDAP is not yet dialled.
func Open(cfg Config) (Directory, error) {
	switch {
	case cfg.LDAP != nil:
		return openLDAP(*cfg.LDAP)
	case cfg.File != "":
		return openFile(string(cfg.File))
	default:
		return nil, errors.New("no directory is configured; give a file or ldap")
	}
}

// The longest name and password, in bytes. They bound the work that a stranger can ask for.
const maxName, maxPassword = 512, 1024

// Fold returns the one spelling of a user name that all its variants share, or "" if it is too long
// to be a name. No directory takes a spelling that folds differently, so none escapes a throttle.
func Fold(name string) string {
	if len(name) > maxName {
		return ""
	}
	// Some letters have a composed form only in lower case.
	words := strings.Fields(norm.NFKC.String(strings.ToLower(norm.NFKC.String(name))))
	return strings.Clone(strings.Join(words, " ")) // or a cached user would keep the whole message that named them
}

// RoleOf chooses the role that a CNC will show. It is always a word of eduPerson's vocabulary,
// because free text from a directory could identify the user.
func RoleOf(attributes map[string][]string) string {
	ranked := []string{"faculty", "staff", "student", "employee", "member", "alum", "affiliate", "library-walk-in"}
	for _, name := range []string{"eduPersonPrimaryAffiliation", "eduPersonAffiliation", "eduPersonScopedAffiliation"} {
		for _, role := range ranked {
			if slices.ContainsFunc(attributes[name], func(value string) bool {
				affiliation, _, _ := strings.Cut(value, "@")
				return strings.EqualFold(affiliation, role)
			}) {
				return role
			}
		}
	}
	return "affiliate"
}

// WrongPassword returns the one fault that every failed password check gives.
func WrongPassword() error {
	return fault.New(fault.FailedAuthentication, "the user name or password is wrong")
}

func unknownUser() error {
	return fault.New(fault.NotFound, "the user is not in the directory, or is disabled")
}

func unavailable(cause error) error {
	return fault.Wrap(cause, fault.Unavailable, "the user directory cannot be consulted; try again later")
}
