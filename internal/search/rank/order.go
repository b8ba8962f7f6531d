package rank

import (
	"cmp"
	"hash/fnv"
	"math"
	"slices"
	"strings"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Key is a result's place in an order. Only the fields that the order uses need be set.
type Key struct {
	Score float64
	// Title is from [TitleKey], Date from [DateKey] and Tie from [TieKey].
	Title string
	Date  int32
	Tie   uint64
}

// Compare is negative if a comes before b. Results with no title or date come last in those
// orders, and equal ones are ordered by score.
func Compare(order eclv1.Sort, a, b *Key) int {
	var first int
	switch order {
	case eclv1.Sort_SORT_TITLE:
		if first = strings.Compare(a.Title, b.Title); a.Title == "" || b.Title == "" {
			first = -first
		}
	case eclv1.Sort_SORT_NEWEST:
		first = cmp.Compare(b.Date, a.Date)
	case eclv1.Sort_SORT_OLDEST:
		first = cmp.Compare(cmp.Or(a.Date, math.MaxInt32), cmp.Or(b.Date, math.MaxInt32))
	}
	return cmp.Or(first, cmp.Compare(b.Score, a.Score), cmp.Compare(a.Tie, b.Tie))
}

const titleKeyBytes = 96

// TitleKey is the start of a record's title, folded and without punctuation.
func TitleKey(record *eclv1.Record) string {
	var key []byte
	for word := range words.Split(record.GetTitle()) {
		if key = append(append(key, word.Text...), ' '); len(key) >= titleKeyBytes {
			break
		}
	}
	return string(key)
}

// DateKey is the first day of a record's date, as yyyymmdd, or zero.
func DateKey(record *eclv1.Record) int32 {
	span, _ := query.Date.Span(record)
	return int32(span.Min)
}

// TieKey orders results that are otherwise equal. It depends on the record's identifier alone, so
// replicas agree however their indexes were built.
func TieKey(record *eclv1.Record) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(record.GetId()))
	return hash.Sum64() >> 4 // The index has room for 60 bits.
}

// MaxFacetValues is how many values a facet lists.
const MaxFacetValues = 200

// Facet returns the commonest values of a field, commonest first.
func Facet(field string, counts map[string]int64) *eclv1.Facet {
	var values []*eclv1.FacetValue
	for value, count := range counts {
		if count > 0 {
			values = append(values, &eclv1.FacetValue{Value: value, Count: count})
		}
	}
	slices.SortFunc(values, func(a, b *eclv1.FacetValue) int {
		return cmp.Or(cmp.Compare(b.GetCount(), a.GetCount()), strings.Compare(a.GetValue(), b.GetValue()))
	})
	return &eclv1.Facet{Field: field, Values: values[:min(len(values), MaxFacetValues)]}
}
