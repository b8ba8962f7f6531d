package rank

import (
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// An excerpt is at most excerptBytes long, and starts about leadBytes before its first match.
const (
	excerptBytes = 280
	leadBytes    = 60
)

// maxMarks is how many matches are marked in one text.
const maxMarks = 100

// Highlight returns the title and an excerpt of the description, each only if a term is in it.
func (m *Matcher) Highlight(record *eclv1.Record) []*eclv1.Highlight {
	var highlights []*eclv1.Highlight
	add := func(field query.Field, text string) {
		if spans := m.spans(Stemmer(record), text); spans != nil {
			highlights = append(highlights, &eclv1.Highlight{Field: field.String(), Spans: spans})
		}
	}
	add(query.Title, record.GetTitle())
	add(query.Description, m.excerpt(Stemmer(record), record.GetDescription()))
	return highlights
}

func (m *Matcher) spans(stemmer words.Stemmer, text string) []*eclv1.Span {
	var bounds []int // where each run of matching words starts and ends
	for word := range words.Split(text) {
		if len(bounds) == 2*maxMarks {
			break
		}
		switch last := len(bounds) - 1; {
		case m.match(stemmer, word.Text) == nil:
		case last > 0 && bounds[last] == word.Start:
			bounds[last] = word.End
		default:
			bounds = append(bounds, word.Start, word.End)
		}
	}
	if bounds == nil {
		return nil
	}
	var spans []*eclv1.Span
	at := 0
	for i, bound := range append(bounds, len(text)) {
		if bound > at {
			spans = append(spans, &eclv1.Span{Text: text[at:bound], Match: i%2 == 1})
		}
		at = bound
	}
	return spans
}

func (m *Matcher) excerpt(stemmer words.Stemmer, text string) string {
	if len(text) <= excerptBytes {
		return text
	}
	for word := range words.Split(text) {
		if m.match(stemmer, word.Text) != nil {
			return around(text, word)
		}
	}
	return ""
}

// around cuts text about a word, at spaces where there are any, and marks each cut.
func around(text string, word words.Word) string {
	before, after := text[:word.Start], text[word.End:]
	if len(before) > leadBytes {
		before = before[len(before)-leadBytes:]
		for before != "" && !utf8.RuneStart(before[0]) {
			before = before[1:]
		}
		before = "…" + before[strings.IndexByte(before, ' ')+1:]
	}
	if kept := words.Truncate(after, max(excerptBytes-len(before)-(word.End-word.Start), 0)); kept != after {
		if space := strings.LastIndexByte(kept, ' '); space >= 0 {
			kept = kept[:space]
		}
		after = kept + "…"
	}
	return before + text[word.Start:word.End] + after
}
