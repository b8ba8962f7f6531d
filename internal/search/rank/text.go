package rank

import (
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Passage is one value of a record that is searched by word.
type Passage struct {
	Field query.Field
	// Weight is how many times each word counts.
	Weight int
	Text   string
}

// Passages yields all the text of a record that keywords search.
func Passages(record *eclv1.Record) iter.Seq[Passage] {
	return func(yield func(Passage) bool) {
		each := func(field query.Field, weight int, texts ...string) bool {
			for _, text := range texts {
				if text != "" && !yield(Passage{field, weight, text}) {
					return false
				}
			}
			return true
		}
		_ = each(query.Title, 4, record.GetTitle()) &&
			each(query.Title, 2, record.GetOtherTitles()...) &&
			each(query.Subject, 2, record.GetSubjects()...) &&
			each(query.Description, 1, record.GetDescription()) &&
			each(query.Creator, 1, record.GetCreators()...) &&
			each(query.Publisher, 1, record.GetPublisher()) &&
			each(query.Identifier, 1, record.GetIdentifiers()...)
	}
}

// Stemmer returns the stemmer for a record's text. A record that names no language is taken to be
// in English, whose stemmer does little harm to other languages.
func Stemmer(record *eclv1.Record) words.Stemmer {
	switch {
	case record.GetTextLanguage() != "":
		return words.StemmerFor(record.GetTextLanguage())
	case len(record.GetLanguages()) > 0:
		return words.StemmerFor(record.GetLanguages()[0])
	default:
		return words.StemmerFor("en")
	}
}

// Matcher finds the terms of a query in records. It is not safe for concurrent use.
type Matcher struct {
	terms   []query.Term
	matched map[spelling][]int
	stems   map[words.Stemmer][]string
}

const maxRemembered = 4096

type spelling struct {
	stemmer words.Stemmer
	word    string
}

// NewMatcher returns a Matcher for terms.
func NewMatcher(terms []query.Term) *Matcher {
	return &Matcher{terms: terms, matched: map[spelling][]int{}, stems: map[words.Stemmer][]string{}}
}

// Measure returns the weighted frequency of each term in a record, and the record's weighted length.
func (m *Matcher) Measure(record *eclv1.Record) (frequencies []int, length int) {
	frequencies = make([]int, len(m.terms))
	stemmer := Stemmer(record)
	for passage := range Passages(record) {
		for word := range words.Split(passage.Text) {
			length += passage.Weight
			for _, term := range m.match(stemmer, word.Text) {
				frequencies[term] += passage.Weight
			}
		}
	}
	return frequencies, length
}

// match returns the terms that a word matches.
func (m *Matcher) match(stemmer words.Stemmer, word string) []int {
	if !slices.ContainsFunc(m.terms, func(term query.Term) bool { return mayMatch(word, term.Word) }) {
		return nil
	}
	matched, known := m.matched[spelling{stemmer, word}]
	if known {
		return matched
	}
	if m.stems[stemmer] == nil {
		for _, term := range m.terms {
			m.stems[stemmer] = append(m.stems[stemmer], stemmer.Stem(term.Word))
		}
	}
	stem := stemmer.Stem(word)
	for i, term := range m.terms {
		if word == term.Word || term.Match == query.Prefix && strings.HasPrefix(word, term.Word) ||
			term.Match == query.Stemmed && stem == m.stems[stemmer][i] {
			matched = append(matched, i)
		}
	}
	if len(m.matched) < maxRemembered {
		m.matched[spelling{stemmer, word}] = matched
	}
	return matched
}

// mayMatch spares most words the cost of stemming. Stemmers for the Latin alphabet work on endings,
// so words with one stem start alike; only short ones, like die and dying, differ in their second letter.
func mayMatch(word, term string) bool {
	const short = 5
	if word[0] != term[0] {
		return word[0] >= utf8.RuneSelf && term[0] >= utf8.RuneSelf
	}
	return len(word) == 1 || len(term) == 1 || word[1] == term[1] || max(len(word), len(term)) <= short
}
