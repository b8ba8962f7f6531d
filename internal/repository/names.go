package repository

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/fault"
)

const (
	maxIDLength         = 1024
	maxCollectionLength = 128
)

// CheckID refuses an id that would not come back unchanged from an XML message.
func CheckID(id string) error {
	if !isName(id, maxIDLength) {
		return fault.New(fault.BadRequest, "a record's id is 1 to %d bytes of text, with no control characters and no space at either end", maxIDLength)
	}
	return nil
}

// CheckCollection refuses a name that a message or a policy could not spell.
func CheckCollection(name string) error {
	if !isName(name, maxCollectionLength) || strings.Contains(name, "*") {
		return fault.New(fault.BadRequest, "a collection's name is 1 to %d bytes of text, with no *, no control characters and no space at either end", maxCollectionLength)
	}
	return nil
}

func isName(name string, maxLength int) bool {
	return name != "" && len(name) <= maxLength && utf8.ValidString(name) && name == strings.TrimSpace(name) &&
		!strings.ContainsFunc(name, func(r rune) bool { return unicode.IsControl(r) || r == 0xFFFE || r == 0xFFFF })
}
