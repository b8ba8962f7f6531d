package index

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
	segment "github.com/blevesearch/scorch_segment_api/v2"

	"ecl.example/ecl/internal/search/query"
)

func (p *part) matchText(node query.Text, among *roaring.Bitmap) *roaring.Bitmap {
	for _, term := range node.Terms {
		if among = roaring.And(among, p.holding(term)); among.IsEmpty() {
			return among
		}
	}
	terms := node.Terms
	if node.AtStart {
		terms = slices.Concat([]query.Term{{Word: boundary, Match: query.Exact}}, terms)
	}
	if node.AtEnd {
		terms = slices.Concat(terms, []query.Term{{Word: boundary, Match: query.Exact}})
	}
	switch {
	case len(terms) == 1 && node.Field == query.Anywhere:
		return among
	case terms[0].Match == query.Stemmed:
		return p.stemIn(node.Field, terms[0], among)
	default:
		return p.phraseIn(node.Field, terms, among)
	}
}

func (p *part) stemIn(field query.Field, term query.Term, among *roaring.Bitmap) *roaring.Bitmap {
	docs := roaring.New()
	p.lists(term, func(list segment.PostingsList) {
		p.each(list, among, false, func(doc uint32, posting segment.Posting) {
			if posting.Frequency()&(1<<field) != 0 {
				docs.Add(doc)
			}
		})
	})
	return docs
}

// phraseIn keeps the places at which the phrase so far ends, and narrows them word by word. A place
// is a document's number above a position.
func (p *part) phraseIn(field query.Field, terms []query.Term, among *roaring.Bitmap) *roaring.Bitmap {
	var ends []uint64
	for i, term := range terms {
		follows := func(place uint64) bool {
			_, found := slices.BinarySearch(ends, place-positionStep)
			return found
		}
		var next []uint64
		p.lists(term, func(list segment.PostingsList) {
			p.each(list, among, true, func(doc uint32, posting segment.Posting) {
				for _, location := range posting.Locations() {
					place := uint64(doc)<<32 | location.Pos()
					inField := field == query.Anywhere || query.Field(place%positionStep) == field
					if inField && (i == 0 || follows(place)) {
						next = append(next, place)
					}
				}
			})
		})
		slices.Sort(next)
		ends, among = next, roaring.New()
		for _, place := range ends {
			among.Add(uint32(place >> 32))
		}
		if len(ends) == 0 {
			break
		}
	}
	return among
}
