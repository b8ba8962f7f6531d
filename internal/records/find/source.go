package find

import (
	"errors"
	"io/fs"

	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// maxLayers bounds wrapping, and so the work that a small file can cause.
const maxLayers = 3

// Source is one file being read, and the way out for what is found in it.
type Source struct {
	Finder
	*sink
	Name string
	// Folder holds the file and any metadata that it refers to. It is nil for a file that stands alone.
	Folder fs.FS
	// whole is the file as written, if it is small enough to be the original of a single record.
	whole []byte
	// quiet is set for a file that nobody named and that may well hold something other than records.
	quiet bool
	// inTree is set within a folder or a zip.
	inTree bool
	// layers counts the archives and strings in which the file is wrapped.
	layers int
	// status receives the parts of an OAI-PMH or SRU response that are not records.
	status func(*xmltree.Element)
}

// sink passes results to an iterator's consumer, until that wants no more.
type sink struct {
	yield   func(*Item, error) bool
	stopped bool
	results int
	files   int // that were read as records
}

func (f Finder) source(yield func(*Item, error) bool) Source {
	return Source{Finder: f, sink: &sink{yield: yield}}
}

// Stopped reports whether the consumer wants no more.
func (s *sink) Stopped() bool { return s.stopped }

func (s *sink) send(item *Item, err error) {
	s.results++
	if !s.stopped && !s.yield(item, err) {
		s.stopped = true
	}
}

// Emit passes on a record. Line is zero if the record is the whole file.
func (s Source) Emit(line int, item *Item) {
	item.Place, item.inTree = Place{s.Name, line}, s.inTree
	s.send(item, nil)
}

// Refuse reports a record that cannot be read.
func (s Source) Refuse(line int, err error) {
	s.send(nil, &Problem{Place{s.Name, line}, err})
}

// Unrecognised reports a file that is not one of records, unless nobody had reason to think that it was.
func (s Source) Unrecognised(err error) {
	if !s.quiet {
		s.Refuse(0, err)
	}
}

// readQuoted reads a document that this one holds as a string.
func (s Source) readQuoted(document string, found func(*Item, error)) {
	inner := s.source(func(item *Item, err error) bool {
		if problem, ok := errors.AsType[*Problem](err); ok {
			err = problem.Err
		}
		found(item, err)
		return !s.stopped
	})
	inner.quiet, inner.layers = true, s.layers+1
	if inner.layers <= maxLayers {
		inner.readUTF8(syntax.WindowOn([]byte(document)))
	}
}

// keepWhole makes the file itself, with its prologue and encoding, the original of its only record.
func (s Source) keepWhole(record *eclv1.Record) {
	if s.whole != nil {
		record.Original.Content = s.whole
	}
}
