package index

import (
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"
	segment "github.com/blevesearch/scorch_segment_api/v2"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/words"
)

// A part is one segment during one search.
type part struct {
	*reader
	*layout
	stem func(words.Stemmer, string) string
	// holders are the documents with each term that has been looked up.
	holders map[query.Term]*roaring.Bitmap
	matches *roaring.Bitmap
}

// lists calls visit with the postings of everything that a term matches. The query's language is
// unknown, so a word is stemmed in each language that the segment has.
func (p *part) lists(term query.Term, visit func(segment.PostingsList)) {
	switch term.Match {
	case query.Prefix:
		p.expand(wordField, term.Word, func(_ string, list segment.PostingsList) { visit(list) })
	case query.Exact:
		visit(p.postings(wordField, term.Word))
	case query.Stemmed:
		for _, stemmer := range p.stemmers {
			visit(p.postings(stemField, p.stem(stemmer, term.Word)))
		}
	}
}

// holding returns the documents, visible or not, that have a term. They must not be changed.
func (p *part) holding(term query.Term) *roaring.Bitmap {
	docs, known := p.holders[term]
	if !known {
		var all union
		p.lists(term, func(list segment.PostingsList) { all.add(documents(list)) })
		docs = all.result()
		p.holders[term] = docs
	}
	return docs
}

// match returns those of the documents among that satisfy node. It changes no bitmap.
func (p *part) match(node query.Node, among *roaring.Bitmap) *roaring.Bitmap {
	if among.IsEmpty() {
		return among
	}
	switch node := node.(type) {
	case query.And:
		for _, child := range node {
			among = p.match(child, among)
		}
		return among
	case query.Or:
		var all union
		for _, child := range node {
			all.add(p.match(child, among))
		}
		return all.result()
	case query.Not:
		return roaring.AndNot(among, p.match(node.Node, among))
	case query.Text:
		return p.matchText(node, among)
	case query.Value:
		return roaring.And(among, p.withValue(node))
	case query.Range:
		among = p.withNumber(minNumber(node.Field), among, func(n int) bool { return n <= node.Max })
		return p.withNumber(maxNumber(node.Field), among, func(n int) bool { return n >= node.Min })
	}
	panic("index: unknown kind of query node")
}

func (p *part) withValue(node query.Value) *roaring.Bitmap {
	term := valueLabel(node.Field) + words.Fold(node.Field.Normalise(node.Text))
	if !node.Prefix {
		return documents(p.postings(labelField, term))
	}
	var all union
	p.expand(labelField, term, func(_ string, list segment.PostingsList) { all.add(documents(list)) })
	return all.result()
}

func (p *part) withNumber(name string, among *roaring.Bitmap, wanted func(int) bool) *roaring.Bitmap {
	docs := roaring.New()
	p.each(p.postings(numberField, name), among, false, func(doc uint32, posting segment.Posting) {
		if wanted(int(posting.Frequency() - 1)) {
			docs.Add(doc)
		}
	})
	return docs
}

func (p *part) filter(filters map[query.Field][]string, among *roaring.Bitmap) *roaring.Bitmap {
	for f, wanted := range filters {
		var all union
		for value, docs := range p.facets[f] {
			if slices.ContainsFunc(wanted, func(w string) bool { return strings.EqualFold(w, value) }) {
				all.add(docs)
			}
		}
		among = roaring.And(among, all.result())
	}
	return among
}

// A union joins bitmaps without changing them, and copies nothing while it has only one.
type union struct {
	docs  *roaring.Bitmap
	owned bool
}

func (u *union) add(docs *roaring.Bitmap) {
	switch {
	case docs.IsEmpty():
	case u.docs == nil:
		u.docs = docs
	case u.owned:
		u.docs.Or(docs)
	default:
		u.docs, u.owned = roaring.Or(u.docs, docs), true
	}
}

func (u *union) result() *roaring.Bitmap {
	if u.docs == nil {
		return roaring.New()
	}
	return u.docs
}
