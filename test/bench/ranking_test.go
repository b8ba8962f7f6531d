//go:build bench

package bench

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/search/index"
	"ecl.example/ecl/internal/search/merge"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// TestRankingOverlap splits the corpus in file order over ten providers, which gives them very
// different subjects, and compares the merged top ten with that of one index of everything.
func TestRankingOverlap(t *testing.T) {
	const providers, target = 10, 0.85
	all := corpus(t)
	central := indexedSource(t, "central", all)
	var sources, silent []merge.Source
	for part := range slices.Chunk(all, (len(all)+providers-1)/providers) {
		source := indexedSource(t, fmt.Sprint("part", len(sources)), part)
		sources, silent = append(sources, source), append(silent, withoutStatistics(source))
	}
	mean := meanOverlap(t, central, sources)
	report(t, row{Measure: "Merged top 10 found in a central index's", ECL: fmt.Sprintf("%.3f", mean),
		Target: fmt.Sprint("at least ", target), Met: mean >= target})
	report(t, row{Measure: "The same when no provider sends statistics", ECL: fmt.Sprintf("%.3f", meanOverlap(t, central, silent))})
}

func corpus(t *testing.T) []*eclv1.Record {
	t.Helper()
	var all []*eclv1.Record
	for item, err := range records.Read(t.Context(), workloadFile(t, "corpus.xml"), records.Options{}) {
		must(t, err)
		item.Record.Collection = ""
		all = append(all, item.Record)
	}
	return all
}

func indexedSource(t *testing.T, name string, held []*eclv1.Record) merge.Source {
	t.Helper()
	x, err := index.Open(t.TempDir(), limits.Limits{})
	must(t, err)
	t.Cleanup(func() { must(t, x.Close()) })
	for batch := range slices.Chunk(held, 1000) {
		must(t, x.Apply(batch, x.Sequence()+1))
	}
	return merge.Source{Name: name, Fetch: func(ctx context.Context, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
		return x.Search(ctx, request, []string{""})
	}}
}

func withoutStatistics(source merge.Source) merge.Source {
	return merge.Source{Name: source.Name, Fetch: func(ctx context.Context, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
		request.Statistics = false
		return source.Fetch(ctx, request)
	}}
}

func meanOverlap(t *testing.T, central merge.Source, sources []merge.Source) float64 {
	t.Helper()
	var sum, counted float64
	for _, query := range queries(t) {
		best, size := centralTop(t, central, query)
		if size == 0 {
			continue
		}
		merged, err := merge.Search(t.Context(), &eclv1.SearchRequest{Query: query}, sources, merge.Options{Wait: time.Minute})
		must(t, err)
		found := 0
		for _, result := range merged.GetResults() {
			for _, source := range result.GetSources() {
				if best[source.GetRecordId()] {
					found++
				}
			}
		}
		sum += float64(min(found, size)) / float64(size)
		counted++
	}
	return sum / counted
}

// centralTop returns the central top ten with the results that tie with its last, and its size without them.
func centralTop(t *testing.T, central merge.Source, query string) (best map[string]bool, size int) {
	t.Helper()
	response, err := central.Fetch(t.Context(), &eclv1.SearchRequest{Query: query, Count: new(int32(200))})
	must(t, err)
	results := response.GetResults()
	best, size = map[string]bool{}, min(len(results), 10)
	for _, result := range results {
		best[result.GetRecord().GetId()] = result.GetScore() >= results[size-1].GetScore()
	}
	return best, size
}
