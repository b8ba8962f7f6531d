package merge

import (
	"math"
	"slices"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// No provider counts as more than maxShare times the median provider's size (or minSizeCap records,
// if that is more), or as having records more than maxSkew times longer or shorter than its.
const (
	maxShare   = 10
	minSizeCap = 10_000
	maxSkew    = 4
)

// globalModel returns BM25 as one index of all the providers' records would have it.
func globalModel(streams []*stream, terms []query.Term) rank.BM25 {
	var claims []*eclv1.Statistics
	var sizes, means []float64
	for _, s := range streams {
		if claim := s.first.GetStatistics(); isCoherent(claim, terms) {
			claims = append(claims, claim)
			sizes = append(sizes, float64(claim.GetRecords()))
			means = append(means, claim.GetLength()/float64(claim.GetRecords()))
		}
	}
	if claims == nil {
		return sampleModel(streams, len(terms))
	}
	sizeCap, usualMean := max(maxShare*median(sizes), minSizeCap), median(means)
	var records, length float64
	holding := make([]float64, len(terms))
	for i, claim := range claims {
		size := min(sizes[i], sizeCap)
		records += size
		length += size * min(max(means[i], usualMean/maxSkew), usualMean*maxSkew)
		for t, term := range claim.GetTerms() {
			holding[t] += float64(term.GetRecords()) * (size / sizes[i])
		}
	}
	return rank.NewBM25(records, length, holding)
}

func isCoherent(claim *eclv1.Statistics, terms []query.Term) bool {
	if claim.GetRecords() <= 0 || math.IsNaN(claim.GetLength()) || claim.GetLength() < 0 || claim.GetLength() > math.MaxInt64 {
		return false
	}
	return slices.EqualFunc(claim.GetTerms(), terms, func(claimed *eclv1.TermStatistic, term query.Term) bool {
		return claimed.GetTerm() == term.String() && claimed.GetRecords() >= 0 && claimed.GetRecords() <= claim.GetRecords()
	})
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}

// sampleModel serves when no provider sends statistics. It weighs the words alike, and takes the
// usual length from the first blocks, which every page fetches.
func sampleModel(streams []*stream, terms int) rank.BM25 {
	var records, length float64
	for _, s := range streams {
		for _, it := range s.items[:min(len(s.items), blockSize)] {
			records++
			length += float64(it.length)
		}
	}
	return rank.NewBM25(records, length, make([]float64, terms))
}
