package merge

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// maxSwelling is how many times larger than in protobuf a page can be in XML.
	maxSwelling = 16

	abridgedTitleBytes, abridgedLocationBytes = 500, 2000
)

// fit abridges the largest results until the page fits an envelope. Each provider's reply did, but
// together they may not, and a client would then refuse every provider's results.
func fit(page *eclv1.SearchResponse, envelope limits.Bytes) {
	room := int(envelope) / 4 * 3
	if proto.Size(page)*maxSwelling <= room {
		return
	}
	sizeOf := func(results ...*eclv1.Result) int {
		return len(protocol.Search.WriteResponse(&eclv1.SearchResponse{Results: results}))
	}
	sizes, total := map[*eclv1.Result]int{}, len(protocol.Search.WriteResponse(&eclv1.SearchResponse{Facets: page.GetFacets(), Providers: page.GetProviders()}))
	for _, result := range page.GetResults() {
		sizes[result] = sizeOf(result)
		total += sizes[result]
	}
	for _, result := range slices.SortedStableFunc(slices.Values(page.GetResults()), func(a, b *eclv1.Result) int { return sizes[b] - sizes[a] }) {
		if total <= room {
			return
		}
		result.Record, result.Highlights = abridged(result.GetRecord()), nil
		total += sizeOf(result) - sizes[result]
	}
}

// abridged is enough of a record to recognise it, and to request the rest.
func abridged(record *eclv1.Record) *eclv1.Record {
	short := &eclv1.Record{Id: record.GetId(), Title: words.Truncate(record.GetTitle(), abridgedTitleBytes)}
	if len(record.GetLocation()) <= abridgedLocationBytes {
		short.Location = record.GetLocation()
	}
	return short
}
