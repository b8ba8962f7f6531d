// Package plain reduces the text of metadata to what it says: no markup, one spacing, one form of each accent.
package plain

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Clean collapses white space and composes accents, so that equal texts have equal bytes.
// The result shares no memory with the document that it came from.
func Clean(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	for word := range strings.FieldsSeq(strings.Map(visible, text)) {
		if out.Len() > 0 {
			out.WriteByte(' ')
		}
		out.WriteString(word)
	}
	return norm.NFC.String(out.String())
}

// visible removes the characters that XML cannot carry, and those that pasting leaves unseen.
func visible(r rune) rune {
	switch {
	case r < ' ':
		return ' '
	case r == '\ufeff', r == '\u200b', r == '\ufffe', r == '\uffff':
		return -1
	}
	return r
}

// MaxName is how much of a text is read as a name, a term or a date. Decomposed and split into
// words, a text takes tens of times its size.
const MaxName = 16 << 10

// Words splits a name at punctuation and changes of case, and folds the parts.
func Words(name string) []string {
	name = name[:min(len(name), MaxName)]
	var spaced strings.Builder
	var previous rune
	for _, r := range norm.NFKD.String(name) {
		switch {
		case unicode.Is(unicode.Mn, r):
			continue
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			r = ' '
		case unicode.IsUpper(r) && unicode.IsLower(previous):
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.Fields(spaced.String())
}

// Fold reduces a name to its letters and digits, without case or accents.
func Fold(name string) string { return strings.Join(Words(name), "") }

// LastSegment returns the term that ends a URI.
func LastSegment(uri string) string {
	uri = strings.TrimRight(uri, "/#")
	return uri[strings.LastIndexAny(uri, "/#")+1:]
}

// Without removes a text from a list, in place. A list that ends up empty is nil.
func Without(texts []string, unwanted string) []string {
	if texts = slices.DeleteFunc(texts, func(text string) bool { return text == unwanted }); len(texts) == 0 {
		return nil
	}
	return texts
}

// WebAddress returns text if it is the address of a page or a file, and otherwise "".
func WebAddress(text string) string {
	if scheme, _, ok := strings.Cut(text, "://"); ok && slices.Contains([]string{"http", "https", "ftp"}, strings.ToLower(scheme)) {
		return text
	}
	return ""
}
