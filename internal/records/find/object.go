package find

import (
	"errors"
	"slices"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// ErrUntitled refuses an object that was meant for a record.
var ErrUntitled = errors.New(`the object has no "name" or "title"`)

// Object is a JSON object that the walk has come to.
type Object struct {
	syntax.Object
	// Raw is its text. It is valid until the reader returns or calls KeepWhole.
	Raw  []byte
	Line int
	// Graph is the JSON-LD document around it, or nil.
	Graph *syntax.Graph
	// Budget is the one under which it was decoded.
	Budget *limits.Budget

	walk  *jsonWalk
	depth int
}

// KeepWhole makes the file itself the record's original, if it holds this object and nothing else.
func (o Object) KeepWhole(record *eclv1.Record) {
	if o.depth > 0 {
		return
	}
	if _, more := o.walk.in.SkipSpace(); !more {
		o.walk.keepWhole(record)
	}
}

// formatOf returns the format that wants the object, or nil.
func (f Finder) formatOf(o syntax.Object) *JSON {
	return f.firstJSON(func(format *JSON) bool { return format.Is(o) })
}

func (f Finder) isAuxiliary(o syntax.Object) bool {
	return f.firstJSON(func(format *JSON) bool { return format.Auxiliary != nil && format.Auxiliary(o) }) != nil
}

func (f Finder) resemblesRecord(o Object) bool {
	return f.firstJSON(func(format *JSON) bool { return format.Resembles != nil && format.Resembles(o) }) != nil
}

// mayBeLarge looks at how the next object starts.
func (w *jsonWalk) mayBeLarge() bool {
	return w.firstJSON(func(format *JSON) bool {
		return format.LargeStart != "" && string(w.in.Peek(len(format.LargeStart))) == format.LargeStart
	}) != nil
}

func (f Finder) firstJSON(accepts func(*JSON) bool) *JSON {
	for _, format := range f.formats {
		if format.JSON != nil && accepts(format.JSON) {
			return format.JSON
		}
	}
	return nil
}

// isRelation recognises the properties under which a resource mentions others, which are not its stand-ins.
func isRelation(key string) bool {
	return slices.Contains([]string{
		"context", "ispartof", "haspart", "isbasedon", "citation", "mainentityofpage", "encoding", "image", "trailer",
		"funder", "affiliation", "assesses", "competencyrequired", "educationalalignment",
	}, plain.Fold(key))
}

// IsListKey recognises the properties under which an envelope holds its records.
func IsListKey(key string) bool {
	return slices.Contains([]string{
		"graph", "itemlistelement", "datafeedelement", "items", "records", "results", "result", "documents", "docs",
		"resources", "data", "hits", "response", "entries", "rows", "dataset", "courses", "embedded",
	}, plain.Fold(key))
}
