package merge

import (
	"maps"
	"slices"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func (l *list) facet(field query.Field, shares []float64) *eclv1.Facet {
	unfetched := make([]map[string]int64, len(l.streams))
	offered := make([]map[string]int64, len(l.streams))
	for i, s := range l.streams {
		unfetched[i] = s.claimedFacet(field)
		offered[i] = maps.Clone(unfetched[i])
	}
	counts := map[string]int64{}
	for _, e := range l.entries {
		var values []string
		for _, h := range e.copies {
			for _, value := range field.Values(h.record) {
				unfetched[h.by.number][value]--
				offered[h.by.number][value] = max(offered[h.by.number][value], 1)
				values = append(values, value)
			}
		}
		slices.Sort(values)
		for _, value := range slices.Compact(values) {
			counts[value]++
		}
	}
	estimates := map[string]float64{}
	for i, s := range l.streams {
		for value, count := range unfetched[i] {
			estimates[value] += float64(min(max(count, 0), s.total()-int64(len(s.items)))) * shares[i]
		}
	}
	for value, estimate := range estimates {
		counts[value] += roundUp(estimate)
	}
	if whole := rank.Facet(field.String(), counts); len(whole.GetValues()) < rank.MaxFacetValues {
		return whole
	}
	return rank.Facet(field.String(), inTurns(counts, offered))
}

// inTurns chooses among too many values by letting each provider in turn name its next commonest.
// By the counts alone, one provider could crowd out the values of all the others.
func inTurns(counts map[string]int64, offered []map[string]int64) map[string]int64 {
	var lists [][]*eclv1.FacetValue
	for _, values := range offered {
		lists = append(lists, rank.Facet("", values).GetValues())
	}
	chosen := map[string]int64{}
	for turn := range rank.MaxFacetValues {
		for _, values := range lists {
			if turn < len(values) && len(chosen) < rank.MaxFacetValues {
				chosen[values[turn].GetValue()] = counts[values[turn].GetValue()]
			}
		}
	}
	return chosen
}

// maxClaimed is several times the values that a provider lists in a facet.
const maxClaimed = 5 * rank.MaxFacetValues

func (s *stream) claimedFacet(field query.Field) map[string]int64 {
	counts := map[string]int64{}
	for _, facet := range s.first.GetFacets() {
		if facet.GetField() != field.String() {
			continue
		}
		for _, value := range facet.GetValues() {
			if name := field.Normalise(value.GetValue()); name != "" && len(counts) < maxClaimed {
				counts[name] += min(max(value.GetCount(), 0), maxTotal)
			}
		}
	}
	return counts
}
