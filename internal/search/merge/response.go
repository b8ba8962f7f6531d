package merge

import (
	"math"
	"slices"

	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// respond finishes the list and returns the page.
//
// Totals and facets count each fetched resource once. A provider's results that were not fetched
// are taken to be shared with others as often as its fetched ones are. With no duplicates in
// sight, the counts are the plain sums.
func (l *list) respond() *eclv1.SearchResponse {
	l.finish()
	response := &eclv1.SearchResponse{Results: l.results()}
	shares := l.shares()
	var unfetched float64
	withResults := 0
	for i, s := range l.streams {
		status := s.status()
		response.Providers = append(response.Providers, status)
		failed := status.GetStatus() != eclv1.Status_STATUS_OK
		response.Partial = response.GetPartial() || failed
		response.LowerBound = response.GetLowerBound() || failed || s.first.GetLowerBound() && !s.complete
		unfetched += float64(s.total()-int64(len(s.items))) * shares[i]
		if s.total() > 0 {
			withResults++
		}
	}
	response.Total = int64(len(l.entries)) + roundUp(unfetched)
	for _, s := range l.streams {
		response.Total = max(response.GetTotal(), s.total())
	}
	response.Estimate = unfetched > 0 && withResults > 1
	for _, field := range l.Facets {
		response.Facets = append(response.Facets, l.facet(field, shares))
	}
	if l.providerFacetAt >= 0 {
		counts := map[string]int64{}
		for _, s := range l.streams {
			counts[s.Name] += s.total()
		}
		response.Facets = slices.Insert(response.Facets, min(l.providerFacetAt, len(l.Facets)), rank.Facet(providerFacet, counts))
	}
	fit(response, l.limits.Envelope)
	return response
}

// roundUp keeps a total above what has been fetched while anything has not, so paging goes on.
func roundUp(estimate float64) int64 {
	const roundingError = 1e-6
	return int64(math.Ceil(estimate - roundingError))
}

func (l *list) results() []*eclv1.Result {
	var results []*eclv1.Result
	matcher := rank.NewMatcher(l.Terms)
	for _, e := range l.entries[min(l.Offset, len(l.entries)):min(l.Offset+l.Count, len(l.entries))] {
		record, copies := e.shown()
		result := &eclv1.Result{Record: record, Score: e.score}
		for _, h := range copies {
			result.Sources = append(result.Sources, &eclv1.Source{Provider: h.by.Name, ProviderFullName: h.by.FullName, RecordId: h.record.GetId()})
		}
		if l.highlight {
			result.Highlights = matcher.Highlight(result.GetRecord())
		}
		results = append(results, result)
	}
	return results
}

// shares returns, for each provider, the mean part of an entry that one of its results makes up.
func (l *list) shares() []float64 {
	shares := make([]float64, len(l.cursors))
	for _, e := range l.entries {
		for _, h := range e.copies {
			shares[h.by.number] += 1 / float64(len(e.copies))
		}
	}
	for i, c := range l.cursors {
		if len(c.items) > 0 {
			shares[i] /= float64(len(c.items))
		}
	}
	return shares
}
