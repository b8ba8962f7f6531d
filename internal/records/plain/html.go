package plain

import (
	"regexp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

var (
	// markup is what tells HTML from prose that mentions a tag.
	markup = regexp.MustCompile(`(?i)</[a-z][a-z0-9:]*>|<br\s*/?>|<(img|a)\s+[a-z]+=|^\s*<(p|div)[\s>]`)
	entity = regexp.MustCompile(`&(#[0-9]+|#[xX][0-9a-fA-F]+|[a-zA-Z][a-zA-Z0-9]*);`)
)

// FromHTML returns what a browser would show of text, if it is HTML, and otherwise text.
func FromHTML(text string) string {
	if !strings.Contains(text, "<") || !markup.MatchString(text) {
		if !strings.Contains(text, "&") {
			return text
		}
		return entity.ReplaceAllStringFunc(text, UnescapeEntity)
	}
	return StripTags(text)
}

// StripTags returns what a browser would show of text, which is known to be markup.
func StripTags(text string) string {
	var out strings.Builder
	tokens := html.NewTokenizer(strings.NewReader(text))
	for hidden := false; ; {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			return out.String()
		case html.TextToken:
			if !hidden {
				out.Write(tokens.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, _ := tokens.TagName()
			tag := atom.Lookup(name)
			if tag != atom.Script && tag != atom.Style {
				tokens.NextIsNotRawText()
			}
			hidden = kind == html.StartTagToken && (tag == atom.Script || tag == atom.Style)
			if !inline(tag) {
				out.WriteByte(' ')
			}
		case html.CommentToken, html.DoctypeToken:
		}
	}
}

// UnescapeEntity resolves one reference. It leaves alone a name that only begins like an entity's, such as "&copy2;".
func UnescapeEntity(reference string) string {
	if text := html.UnescapeString(reference); text == ";" || !strings.HasSuffix(text, ";") {
		return text
	}
	return reference
}

// ToHTML is the inverse of FromHTML. It changes only text that would be taken for HTML.
func ToHTML(text string) string {
	if FromHTML(text) == text {
		return text
	}
	return strings.NewReplacer("&", "&amp;", "<", "&lt;").Replace(text)
}

func inline(tag atom.Atom) bool {
	switch tag {
	case atom.A, atom.Abbr, atom.B, atom.Cite, atom.Code, atom.Em, atom.Font, atom.I, atom.Mark,
		atom.Small, atom.Span, atom.Strong, atom.Sub, atom.Sup, atom.U:
		return true
	default:
		return false
	}
}
