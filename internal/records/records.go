// Package records reads the metadata that repositories really have, and writes it out again.
//
// [Read] streams files, folders and archives. [Parse] and [ReadPackage] read one submitted record.
// [Identities] settles which stored record an imported one replaces, and [Writer] exports.
// Formats are told apart by their structure, never by their producer or their file's name.
package records

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The values of [eclv1.Original.Schema].
const (
	SchemaLOM      = "lom"
	SchemaDC       = "dc"
	SchemaManifest = "imscp"
	SchemaJSON     = "schema.org"
	SchemaTable    = "table"
)

// The values of [eclv1.Original.MediaType]. A table's may have parameters.
const (
	MediaXML  = "application/xml"
	MediaJSON = "application/json"
	MediaCSV  = "text/csv"
)

// Item is one record that was read.
type Item struct {
	// Record has the identifier that the metadata declares. Unless ExactID is set, unrelated
	// records may declare the same one: see [Identities].
	Record *eclv1.Record
	Place  Place
	// ExactID says that a repository gave the identifier, so that it names this record alone.
	ExactID bool
	// Superseded says that the same import holds a copy of this record that takes precedence.
	Superseded bool
	// Notice, if not empty, tells the user of something that was lost in reading the record.
	Notice string
	// Open reads the package, if the record has one. It works until the next item is read.
	Open func() (io.ReadCloser, error)

	loss      loss      // that Notice is about
	datestamp time.Time // from an OAI-PMH header
	inTree    bool      // from one of a set of files
	exported  bool      // the fields were given outright, not read from metadata
}

// Place is where a record or a problem is.
type Place struct {
	File string
	Line int // of a sheet, the row; zero for the file as a whole
}

func (p Place) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.File == "":
		return fmt.Sprintf("line %d", p.Line)
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Problem is a record, or the rest of a file, that could not be read. Reading goes on after it.
type Problem struct {
	Place Place
	Err   error
}

func (p *Problem) Error() string {
	if place := p.Place.String(); place != "" {
		return place + ": " + p.Err.Error()
	}
	return p.Err.Error()
}

func (p *Problem) Unwrap() error { return p.Err }

// Parse reads the one record in original, whose content alone decides the format. Errors are faults.
func Parse(original *eclv1.Original, lim limits.Limits) (*eclv1.Record, error) {
	lim = lim.OrDefault()
	content := original.GetContent()
	if len(content) > int(lim.Record) {
		return nil, tooLarge(lim)
	}
	item, err := only(optionsOf(original.GetMediaType(), lim), func(src source) { src.readText(bytes.NewReader(content)) })
	if err != nil {
		return nil, asFault(err)
	}
	if item.exported || item.Record.Deleted {
		return nil, fault.New(fault.BadRequest, "this is a deletion or a line of an export; send the record's own metadata")
	}
	item.Record.Collection = ""
	return item.Record, nil
}

// only returns the item that read finds, of which there must be exactly one.
func only(options Options, read func(source)) (found *Item, err error) {
	read(newSource(options, func(item *Item, problem error) bool {
		switch {
		case problem != nil:
			err = problem
		case found != nil:
			err = errors.New("the metadata holds several records; send one at a time, or import the file")
		default:
			found = item
		}
		return err == nil
	}))
	if err == nil && found == nil {
		err = errNoRecords
	}
	return found, err
}

// asFault makes an error fit to show to the sender of the metadata, which is all that it speaks of.
func asFault(err error) error {
	if known, ok := errors.AsType[*fault.Error](err); ok && known.Code == fault.LimitExceeded {
		return known
	}
	return fault.New(fault.BadRequest, "%v", err)
}

var errNoRecords = errors.New("no records found; ECL reads LOM, Dublin Core, OAI-PMH and SRU responses, " +
	"JSON-LD, content packages, and tables with a title column")

func tooLarge(lim limits.Limits) error {
	return fault.Exceeded("record", "the record is larger than %v", lim.Record)
}
