// Package records reads the metadata that repositories really have, and writes it out again.
//
// [Read] streams files, folders and archives. [Parse] and [ReadPackage] read one submitted record.
// [Identities] settles which stored record an imported one replaces, and [Writer] exports.
// Formats are told apart by their structure, never by their producer or their file's name.
//
// Other packages use only this one. Beneath it, find goes through files to the records in them, formats has
// a reader for each format, draft makes a record of what a reader gives it, vocabulary spells the facets, and
// marshal writes. They share syntax, for XML and JSON, and plain, for text.
package records

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/formats"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The values of [eclv1.Original.Schema].
const (
	SchemaLOM      = formats.SchemaLOM
	SchemaDC       = formats.SchemaDC
	SchemaManifest = formats.SchemaManifest
	SchemaJSON     = formats.SchemaJSON
	SchemaTable    = formats.SchemaTable
)

// The values of [eclv1.Original.MediaType]. A table's may have parameters.
const (
	MediaXML  = syntax.MediaXML
	MediaJSON = syntax.MediaJSON
	MediaCSV  = formats.MediaCSV
)

// The values of [Options.Dates].
const (
	DayFirst   = vocabulary.DayFirst
	MonthFirst = vocabulary.MonthFirst
)

type (
	// Options says how to read. The zero value suits most files.
	Options = find.Options
	// Item is one record that was read.
	Item = find.Item
	// Place is where a record or a problem is.
	Place = find.Place
	// Problem is a record, or the rest of a file, that could not be read. Reading goes on after it.
	Problem = find.Problem
)

func finder(options Options) find.Finder { return find.New(formats.All(), options) }

// Read yields the records in a file, a folder or an archive. An error is a [*Problem], after which
// reading goes on, unless it is ctx's or says that options are wrong.
func Read(ctx context.Context, name string, options Options) iter.Seq2[*Item, error] {
	return finder(options).Read(ctx, name)
}

// ReadFS is [Read] for a folder of fsys.
func ReadFS(ctx context.Context, fsys fs.FS, dir string, options Options) iter.Seq2[*Item, error] {
	return finder(options).ReadFS(ctx, fsys, dir)
}

// Parse reads the one record in original, whose content alone decides the format. Errors are faults.
func Parse(original *eclv1.Original, lim limits.Limits) (*eclv1.Record, error) {
	return ParseWithin(nil, original, lim)
}

// ParseWithin is [Parse] at the expense of the request that brought the record.
func ParseWithin(request *limits.Budget, original *eclv1.Original, lim limits.Limits) (*eclv1.Record, error) {
	f := finder(formats.OptionsOf(original.GetMediaType(), lim)).Alone(request)
	content := original.GetContent()
	if len(content) > int(f.Limits.Record) {
		return nil, f.TooLarge()
	}
	item, err := f.One(bytes.NewReader(content), "", nil)
	if err != nil {
		return nil, asFault(err)
	}
	if find.IsExported(item) || item.Record.Deleted {
		return nil, fault.New(fault.BadRequest, "this is a deletion or a line of an export; send the record's own metadata")
	}
	if request != nil { // for the copies that are stored and indexed
		if err := request.Hold(3 * proto.Size(item.Record)); err != nil {
			return nil, err
		}
	}
	item.Record.Collection = ""
	return item.Record, nil
}

// ReadPackage checks an IMS Content Package (SCORM, Common Cartridge) and returns its record, whose
// Package has the size and digest but no file name. Nothing is unpacked to disk. Errors are faults.
// The budget of the request that brought it may be nil.
func ReadPackage(request *limits.Budget, r io.ReaderAt, size int64, lim limits.Limits) (*eclv1.Record, error) {
	f := finder(Options{Limits: lim}).ForPackage(request)
	archive, err := f.OpenSubmitted(r, size)
	if err != nil {
		return nil, asFault(err)
	}
	record, err := formats.PackageRecord(f, archive)
	if err != nil {
		return nil, asFault(err)
	}
	return record, nil
}

// asFault makes an error fit to show to the sender of the metadata, which is all that it speaks of.
func asFault(err error) error {
	if known, ok := errors.AsType[*fault.Error](err); ok && known.Code == fault.LimitExceeded {
		return known
	}
	return fault.New(fault.BadRequest, "%v", err)
}
