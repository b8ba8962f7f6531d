package index

import (
	"context"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/blevesearch/bleve/v2/index/scorch"
	segment "github.com/blevesearch/scorch_segment_api/v2"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/words"
)

// columns hold what ranking needs of every document in a segment, in 16 bytes each. A segment never
// changes, so they are read once. They keep no pointer into its file.
type columns struct {
	lengths     []uint32
	dates       []int32
	ties        []uint64
	stemmers    []words.Stemmer
	facets      map[query.Field]map[string]*roaring.Bitmap
	collections map[string]*roaring.Bitmap

	// Titles are large, so they are read only when a search sorts by them.
	titlesMutex sync.Mutex
	titles      []string
}

func readColumns(of segment.Segment) (*columns, error) {
	r, size := newReader(context.Background(), of), of.Count()
	c := &columns{
		lengths:     make([]uint32, size),
		dates:       make([]int32, size),
		ties:        make([]uint64, size),
		facets:      map[query.Field]map[string]*roaring.Bitmap{},
		collections: r.labelled(collectionLabel),
	}
	r.numbers(lengthNumber, func(doc uint32, n uint64) { c.lengths[doc] = uint32(n) })
	r.numbers(minNumber(query.Date), func(doc uint32, n uint64) { c.dates[doc] = int32(n) })
	r.numbers(tieNumber, func(doc uint32, n uint64) { c.ties[doc] = n })
	for name := range r.labelled(stemmerLabel) {
		c.stemmers = append(c.stemmers, words.Stemmer(name))
	}
	for _, f := range query.FacetFields() {
		c.facets[f] = r.labelled(facetLabel(f))
	}
	return c, r.err
}

func (c *columns) titleKeys(of segment.Segment) ([]string, error) {
	c.titlesMutex.Lock()
	defer c.titlesMutex.Unlock()
	if c.titles == nil {
		r, titles := newReader(context.Background(), of), make([]string, len(c.lengths))
		r.expand(labelField, titleLabel, func(term string, list segment.PostingsList) {
			for _, doc := range documents(list).ToArray() {
				titles[doc] = term[len(titleLabel):]
			}
		})
		if r.err != nil {
			return nil, r.err
		}
		c.titles = titles
	}
	return c.titles, nil
}

// A layout is a segment's columns, and its collections without the documents since replaced.
type layout struct {
	*columns
	replaced    *roaring.Bitmap
	collections map[string]collection
}

type collection struct {
	docs          *roaring.Bitmap
	count, length int64
}

func newLayout(c *columns, replaced *roaring.Bitmap) *layout {
	l := &layout{columns: c, replaced: replaced, collections: map[string]collection{}}
	for name, docs := range c.collections {
		if replaced != nil {
			docs = roaring.AndNot(docs, replaced)
		}
		live := collection{docs: docs}
		docs.Iterate(func(doc uint32) bool {
			live.count++
			live.length += int64(c.lengths[doc])
			return true
		})
		if live.count > 0 {
			l.collections[name] = live
		}
	}
	return l
}

// layoutCache keeps the layouts of the segments in the snapshot that was last read.
type layoutCache struct {
	mutex     sync.Mutex
	bySegment map[uint64]*layout
}

// of returns a layout for each of the snapshot's segments.
func (c *layoutCache) of(snapshot *scorch.IndexSnapshot) ([]*layout, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	layouts := make([]*layout, len(snapshot.Segments()))
	changed := len(layouts) != len(c.bySegment)
	for i, part := range snapshot.Segments() {
		l := c.bySegment[part.Id()]
		switch {
		case l == nil:
			read, err := readColumns(part.Segment())
			if err != nil {
				return nil, err
			}
			l, changed = newLayout(read, part.Deleted()), true
		case cardinality(l.replaced) != cardinality(part.Deleted()): // The set only ever grows.
			l, changed = newLayout(l.columns, part.Deleted()), true
		}
		layouts[i] = l
	}
	if changed {
		c.bySegment = map[uint64]*layout{}
		for i, part := range snapshot.Segments() {
			c.bySegment[part.Id()] = layouts[i]
		}
	}
	return layouts, nil
}

func cardinality(docs *roaring.Bitmap) uint64 {
	if docs == nil {
		return 0
	}
	return docs.GetCardinality()
}
