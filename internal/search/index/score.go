package index

import (
	"slices"

	segment "github.com/blevesearch/scorch_segment_api/v2"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type hit struct {
	rank.Key
	part *part
	doc  uint32
}

// best returns the page of hits that was asked for.
func (s *search) best() ([]hit, error) {
	if s.Count == 0 || int64(s.Offset) >= s.total {
		return nil, nil
	}
	holding := make([]float64, len(s.holding))
	for i, n := range s.holding {
		holding[i] = float64(n)
	}
	model := rank.NewBM25(float64(s.records), float64(s.length), holding)
	top := selection{order: s.Sort, size: s.Offset + s.Count}
	for _, p := range s.parts {
		var titles []string
		if s.Sort == eclv1.Sort_SORT_TITLE {
			var err error
			if titles, err = p.titleKeys(p.segment); err != nil {
				return nil, err
			}
		}
		docs := p.matches.ToArray()
		for i, score := range p.scores(docs, s.Terms, model) {
			h := hit{rank.Key{Score: score, Date: p.dates[docs[i]], Tie: p.ties[docs[i]]}, p, docs[i]}
			if titles != nil {
				h.Title = titles[docs[i]]
			}
			top.offer(&h)
		}
		if p.err != nil {
			return nil, p.err
		}
	}
	top.trim()
	return top.hits[s.Offset:], nil
}

// scores returns the score of each of docs, which are the part's matches.
func (p *part) scores(docs []uint32, terms []query.Term, model rank.BM25) []float64 {
	scores, frequencies := make([]float64, len(docs)), make([]uint64, len(docs))
	for t, term := range terms {
		shift := 0
		if term.Match == query.Stemmed {
			shift = fieldBits
		}
		p.lists(term, func(list segment.PostingsList) {
			at := 0
			p.each(list, p.matches, false, func(doc uint32, posting segment.Posting) {
				if docs[at] != doc {
					skip, _ := slices.BinarySearch(docs[at:], doc)
					at += skip
				}
				frequencies[at] += posting.Frequency() >> shift
				at++
			})
		})
		for i, frequency := range frequencies {
			scores[i] += model.Score(t, float64(frequency), float64(p.lengths[docs[i]]))
		}
		clear(frequencies)
	}
	return scores
}

// A selection keeps the first size hits in an order. Once it has been full, most hits are turned
// away by one comparison.
type selection struct {
	order eclv1.Sort
	size  int
	hits  []hit
	full  bool
}

func (s *selection) offer(h *hit) {
	if s.full && rank.Compare(s.order, &h.Key, &s.hits[s.size-1].Key) >= 0 {
		return
	}
	if s.hits = append(s.hits, *h); len(s.hits) == 2*s.size {
		s.trim()
		s.full = true
	}
}

func (s *selection) trim() {
	slices.SortFunc(s.hits, func(a, b hit) int { return rank.Compare(s.order, &a.Key, &b.Key) })
	s.hits = s.hits[:min(len(s.hits), s.size)]
}
