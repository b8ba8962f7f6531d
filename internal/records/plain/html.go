package plain

import (
	"errors"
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

// maxToken is the most that the tokenizer is given of one tag or text. It takes forty times the size of a tag's attributes.
const maxToken = 64 << 10

// StripTags returns what a browser would show of text, which is known to be markup.
func StripTags(text string) string {
	var p page
	for text != "" {
		text = p.readLong(p.read(text))
	}
	return p.shown.String()
}

type page struct {
	shown  strings.Builder
	hidden bool // within a script or a style
}

// read stops before a token that is longer than maxToken, and returns the rest.
func (p *page) read(text string) string {
	tokens := html.NewTokenizer(strings.NewReader(text))
	tokens.SetMaxBuf(maxToken)
	for {
		kind := tokens.Next()
		if errors.Is(tokens.Err(), html.ErrBufferExceeded) || len(tokens.Raw()) >= maxToken {
			return text
		}
		text = text[len(tokens.Raw()):]
		switch kind {
		case html.ErrorToken:
			return ""
		case html.TextToken:
			if !p.hidden {
				p.shown.Write(tokens.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, _ := tokens.TagName()
			tag := atom.Lookup(name)
			if tag != atom.Script && tag != atom.Style {
				tokens.NextIsNotRawText()
			}
			p.hidden = kind == html.StartTagToken && (tag == atom.Script || tag == atom.Style)
			if !inline(tag) {
				p.shown.WriteByte(' ')
			}
		case html.CommentToken, html.DoctypeToken:
		}
	}
}

var (
	tagStart   = regexp.MustCompile(`<[a-zA-Z/!?]`)
	tagEnd     = regexp.MustCompile(`>`)
	commentEnd = regexp.MustCompile(`-->`)
	hiddenEnd  = regexp.MustCompile(`(?i)</(script|style)`)
)

// readLong reads the long token that text begins with, such as an image that holds its own data, and returns the rest.
func (p *page) readLong(text string) string {
	// The token runs at least this far, as the tokenizer looks only a few bytes past one. To end it
	// sooner would have the same bytes read again and again.
	known := min(len(text), maxToken-16)
	begins := func(start *regexp.Regexp) bool {
		at := start.FindStringIndex(text[:known])
		return at != nil && at[0] == 0
	}
	find := func(end *regexp.Regexp) (from, to int) {
		if at := end.FindStringIndex(text[known:]); at != nil {
			return known + at[0], known + at[1]
		}
		return len(text), len(text)
	}
	if p.hidden && !begins(hiddenEnd) {
		n, _ := find(hiddenEnd)
		return text[n:]
	}
	if !begins(tagStart) {
		n, _ := find(tagStart)
		p.shown.WriteString(html.UnescapeString(text[:n]))
		return text[n:]
	}
	end := tagEnd
	if strings.HasPrefix(text, "<!--") {
		end = commentEnd
	}
	p.hidden = false
	p.shown.WriteByte(' ')
	_, n := find(end)
	return text[n:]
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
