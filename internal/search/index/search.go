package index

import (
	"context"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/blevesearch/bleve/v2/index/scorch"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Search checks a request and answers it exactly as an index of only the visible collections would.
// If visible is empty, nothing is found.
func (x *Index) Search(ctx context.Context, request *eclv1.SearchRequest, visible []string) (*eclv1.SearchResponse, error) {
	parsed, err := query.ParseRequest(request, x.limits)
	if err != nil {
		return nil, err
	}
	s := &search{Request: parsed, options: request, envelope: x.limits.OrDefault().Envelope, visible: setOf(visible), chosen: setOf(request.GetCollections()),
		holding: make([]int64, len(parsed.Terms)), stems: map[[2]string]string{}}
	var response *eclv1.SearchResponse
	err = x.read(func(snapshot *scorch.IndexSnapshot) error {
		layouts, err := x.layouts.of(snapshot)
		if err != nil {
			return err
		}
		for i, segment := range snapshot.Segments() {
			if err := s.searchSegment(newReader(ctx, segment.Segment()), layouts[i]); err != nil {
				return err
			}
		}
		response, err = s.respond()
		return err
	})
	return response, err
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

// A search first finds the matches and statistics of every segment, and then scores the matches.
type search struct {
	*query.Request
	options         *eclv1.SearchRequest
	envelope        limits.Bytes
	visible, chosen map[string]bool
	stems           map[[2]string]string

	parts                  []*part // those with matches
	total, records, length int64
	holding                []int64 // for each of Terms
}

func (s *search) stem(stemmer words.Stemmer, word string) string {
	key := [2]string{string(stemmer), word}
	if s.stems[key] == "" {
		s.stems[key] = stemTerm(stemmer, stemmer.Stem(word))
	}
	return s.stems[key]
}

// searchSegment is the one place where documents enter a search, and only visible ones do.
func (s *search) searchSegment(r *reader, l *layout) error {
	var visible, chosen union
	for name, collection := range l.collections {
		if !s.visible[name] {
			continue
		}
		visible.add(collection.docs)
		s.records += collection.count
		s.length += collection.length
		if s.chosen[name] {
			chosen.add(collection.docs)
		}
	}
	if visible.docs == nil {
		return nil
	}
	if len(s.chosen) == 0 {
		chosen = visible
	}
	p := &part{reader: r, layout: l, stem: s.stem, holders: map[query.Term]*roaring.Bitmap{}}
	for i, term := range s.Terms {
		s.holding[i] += int64(p.holding(term).AndCardinality(visible.docs))
	}
	p.matches = p.match(s.Root, p.filter(s.Filters, chosen.result()))
	if !p.matches.IsEmpty() {
		s.total += int64(p.matches.GetCardinality())
		s.parts = append(s.parts, p)
	}
	p.holders = nil
	return p.err
}

func (s *search) respond() (*eclv1.SearchResponse, error) {
	response := &eclv1.SearchResponse{Total: s.total}
	hits, err := s.best()
	if err != nil {
		return nil, err
	}
	var matcher *rank.Matcher
	if s.options.GetHighlight() {
		matcher = rank.NewMatcher(s.Terms)
	}
	response.Results = slices.Grow(response.Results, len(hits))
	room := s.envelope
	for _, hit := range hits {
		record, err := storedRecord(hit.part.segment, hit.doc, s.options.GetFull())
		if err != nil {
			return nil, err
		}
		if room -= limits.Footprint(record); room < 0 && len(response.Results) > 0 {
			return nil, protocol.ResultsTooLarge(s.envelope)
		}
		result := &eclv1.Result{Record: record, Score: hit.Score}
		if matcher != nil {
			result.Highlights = matcher.Highlight(record)
		}
		response.Results = append(response.Results, result)
	}
	for _, field := range s.Facets {
		response.Facets = append(response.Facets, s.facet(field))
	}
	if s.options.GetStatistics() {
		response.Statistics = s.statistics()
	}
	return response, nil
}

func (s *search) facet(field query.Field) *eclv1.Facet {
	counts := map[string]int64{}
	for _, p := range s.parts {
		for value, docs := range p.facets[field] {
			counts[value] += int64(p.matches.AndCardinality(docs))
		}
	}
	return rank.Facet(field.String(), counts)
}

func (s *search) statistics() *eclv1.Statistics {
	statistics := &eclv1.Statistics{Records: s.records, Length: float64(s.length)}
	for i, term := range s.Terms {
		statistics.Terms = append(statistics.Terms, &eclv1.TermStatistic{Term: term.String(), Records: s.holding[i]})
	}
	return statistics
}
