// Package records reads the metadata that repositories really have, and writes it out again.
//
// [Read] streams files, folders and archives. [Parse] and [ReadPackage] read one submitted record.
// [Identities] settles which stored record an imported one replaces, and [Writer] exports.
// Formats are told apart by their structure, never by their producer or their file's name.
package records

import (
	"bytes"
	"errors"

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
