package records

import (
	"io"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/marshal"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The forms of an export. Each can be imported again.
const (
	// FormatJSONL keeps everything: fields, originals, collections and deletions.
	FormatJSONL = marshal.FormatJSONL
	// FormatXML is an OAI-PMH ListRecords response with each record's XML original, or else LOM.
	FormatXML = marshal.FormatXML
	// FormatCSV has the fields of live records, for a spreadsheet.
	FormatCSV = marshal.FormatCSV
)

// Writer exports records. Packages are not part of an export.
type Writer = marshal.Writer

// NewWriter starts an export in one of the formats above.
func NewWriter(out io.Writer, format string) (*Writer, error) {
	return marshal.NewWriter(out, format, metadataOf)
}

// metadataOf returns the original if that is LOM or Dublin Core and gives the record's title.
func metadataOf(record *eclv1.Record) []byte {
	if schema := record.GetOriginal().GetSchema(); schema == SchemaLOM || schema == SchemaDC {
		content, err := EmbeddableXML(record.GetOriginal(), limits.Limits{})
		again, _ := Parse(&eclv1.Original{MediaType: MediaXML, Schema: schema, Content: content}, limits.Limits{})
		if err == nil && again != nil && again.Title == record.GetTitle() {
			return content
		}
	}
	return LOM(record)
}

// EmbeddableXML returns an XML original as one well-formed element in UTF-8, fit to put in another document.
func EmbeddableXML(original *eclv1.Original, lim limits.Limits) ([]byte, error) {
	return finder(Options{Limits: lim}).EmbeddableXML(original)
}

// LOM returns the record as an IEEE LOM element, which unlike Dublin Core has room for the educational fields.
func LOM(record *eclv1.Record) []byte { return marshal.LOM(record) }

// DublinCore returns the record as an oai_dc:dc element.
func DublinCore(record *eclv1.Record) []byte { return marshal.DublinCore(record) }

// WriteDublinCore writes the record's Dublin Core elements, for a container other than oai_dc's.
func WriteDublinCore(w *xmltree.Writer, record *eclv1.Record) { marshal.WriteDublinCore(w, record) }

// GuardCell keeps a spreadsheet from taking text for a formula.
func GuardCell(cell string) string { return marshal.GuardCell(cell) }
