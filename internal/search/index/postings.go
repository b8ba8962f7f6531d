package index

import (
	"context"

	"github.com/RoaringBitmap/roaring/v2"
	segment "github.com/blevesearch/scorch_segment_api/v2"
)

// A reader reads the postings of one segment, deleted documents included. It keeps its first error,
// and finds nothing from then on. What it returns may point into the segment's mapped file.
type reader struct {
	ctx          context.Context
	segment      segment.Segment
	dictionaries map[string]segment.TermDictionary
	err          error
}

func newReader(ctx context.Context, of segment.Segment) *reader {
	return &reader{ctx: ctx, segment: of, dictionaries: map[string]segment.TermDictionary{}}
}

func (r *reader) ok(err error) bool {
	if r.err == nil {
		r.err = err
	}
	return r.err == nil
}

func (r *reader) dictionary(field string) segment.TermDictionary {
	dictionary, known := r.dictionaries[field]
	if !known {
		var err error
		dictionary, err = r.segment.Dictionary(field)
		r.ok(err)
		r.dictionaries[field] = dictionary
	}
	return dictionary
}

// postings returns nil if no document has the term.
func (r *reader) postings(field, term string) segment.PostingsList {
	dictionary := r.dictionary(field)
	if !r.ok(r.ctx.Err()) {
		return nil
	}
	list, err := dictionary.PostingsList([]byte(term), nil, nil)
	if !r.ok(err) || list.Count() == 0 {
		return nil
	}
	return list
}

// expand calls visit with each term of a field that starts with prefix, in order.
func (r *reader) expand(field, prefix string, visit func(term string, list segment.PostingsList)) {
	dictionary := r.dictionary(field)
	if r.err != nil {
		return
	}
	// No UTF-8 text holds the byte 0xff, so this bounds every term with the prefix.
	terms := dictionary.AutomatonIterator(nil, []byte(prefix), []byte(prefix+"\xff"))
	for {
		entry, err := terms.Next()
		if !r.ok(err) || entry == nil {
			return
		}
		if list := r.postings(field, entry.Term); list != nil {
			visit(entry.Term, list)
		}
	}
}

// documents returns the documents of a list, which may be nil. The result must not be changed.
func documents(list segment.PostingsList) *roaring.Bitmap {
	if list != nil {
		if all, ok := list.Iterator(false, false, false, nil).(segment.OptimizablePostingsIterator); ok {
			if doc, single := all.DocNum1Hit(); single {
				return roaring.BitmapOf(uint32(doc))
			}
			return all.ActualBitmap()
		}
	}
	return roaring.New()
}

// each calls visit with the posting of each document of a list that is among docs. It skips the
// others without decoding them.
func (r *reader) each(list segment.PostingsList, among *roaring.Bitmap, positions bool, visit func(uint32, segment.Posting)) {
	if list == nil {
		return
	}
	postings := list.Iterator(true, false, positions, nil)
	for wanted := roaring.And(documents(list), among).Iterator(); wanted.HasNext(); {
		doc := wanted.Next()
		posting, err := postings.Advance(uint64(doc))
		if !r.ok(err) || posting == nil {
			return
		}
		visit(doc, posting)
	}
}

// numbers calls visit with one number of each document that has it.
func (r *reader) numbers(name string, visit func(doc uint32, n uint64)) {
	list := r.postings(numberField, name)
	r.each(list, documents(list), false, func(doc uint32, posting segment.Posting) {
		visit(doc, posting.Frequency()-1)
	})
}

// labelled returns the documents that have each value under a label, copied out of the file.
func (r *reader) labelled(label string) map[string]*roaring.Bitmap {
	values := map[string]*roaring.Bitmap{}
	r.expand(labelField, label, func(term string, list segment.PostingsList) {
		docs := roaring.BitmapOf(documents(list).ToArray()...)
		docs.RunOptimize()
		values[term[len(label):]] = docs
	})
	return values
}
