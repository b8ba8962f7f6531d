package merge

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/search/words"
	"ecl.example/ecl/internal/xml/xmltree"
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
	room := protocol.SecuredRoom(limits.Limits{Envelope: envelope})
	if size := proto.Size(page); room.Fits(xmltree.Extent{Bytes: size * maxSwelling, Elements: size / 2}) {
		return
	}
	total := protocol.Search.ResponseExtent(&eclv1.SearchResponse{Facets: page.GetFacets(), Providers: page.GetProviders()})
	extents := map[*eclv1.Result]xmltree.Extent{}
	measure := func(result *eclv1.Result) {
		was, now := extents[result], protocol.Search.ResponseExtent(&eclv1.SearchResponse{Results: []*eclv1.Result{result}})
		total.Bytes += now.Bytes - was.Bytes
		total.Elements += now.Elements - was.Elements
		extents[result] = now
	}
	for _, result := range page.GetResults() {
		measure(result)
	}
	largestFirst := func(a, b *eclv1.Result) int { return protocol.Cost(extents[b]) - protocol.Cost(extents[a]) }
	for _, result := range slices.SortedStableFunc(slices.Values(page.GetResults()), largestFirst) {
		if room.Fits(total) {
			return
		}
		result.Record, result.Highlights = abridged(result.GetRecord()), nil
		measure(result)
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
