// Package marshal writes records: singly as LOM or Dublin Core, and many as an export.
package marshal

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"time"

	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The forms of an export.
const (
	FormatJSONL = "jsonl"
	FormatXML   = "xml"
	FormatCSV   = "csv"
)

// Writer exports records. Packages are not part of an export.
type Writer struct {
	out        *bufio.Writer
	write      func(*eclv1.Record) error
	metadataOf func(*eclv1.Record) []byte
	footer     string
}

// NewWriter starts an export in one of the formats above. metadataOf gives a record's element in FormatXML.
func NewWriter(out io.Writer, format string, metadataOf func(*eclv1.Record) []byte) (*Writer, error) {
	w := &Writer{out: bufio.NewWriter(out), metadataOf: metadataOf}
	var header string
	switch format {
	case FormatJSONL:
		w.write = w.writeLine
	case FormatXML:
		header = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<OAI-PMH xmlns="` + oaiNamespace.URI + `"><ListRecords>` + "\n"
		w.write, w.footer = w.writeElement, "</ListRecords></OAI-PMH>\n"
	case FormatCSV:
		// The byte-order mark is how Excel knows UTF-8.
		header, w.write = "\ufeff"+strings.Join(exportHeadings(), ",")+"\r\n", w.writeRow
	default:
		return nil, fmt.Errorf("there is no export format %q; choose %s, %s or %s", format, FormatJSONL, FormatXML, FormatCSV)
	}
	_, err := w.out.WriteString(header)
	return w, err
}

// Write adds a record.
func (w *Writer) Write(record *eclv1.Record) error { return w.write(record) }

// Close ends the export. It does not close the underlying writer.
func (w *Writer) Close() error {
	if _, err := w.out.WriteString(w.footer); err != nil {
		return err
	}
	return w.out.Flush()
}

var oaiNamespace = xmltree.Namespace{URI: "http://www.openarchives.org/OAI/2.0/"}

func (w *Writer) writeElement(record *eclv1.Record) error {
	var x xmltree.Writer
	x.Open(oaiNamespace, "record")
	x.Open(oaiNamespace, "header")
	if record.GetDeleted() {
		x.Attr("status", "deleted")
	}
	x.Leaf(oaiNamespace, "identifier", record.GetId())
	x.Leaf(oaiNamespace, "datestamp", record.GetModified().AsTime().Format(time.RFC3339))
	x.Close()
	if !record.GetDeleted() {
		x.Open(oaiNamespace, "metadata")
		x.Raw(w.metadataOf(record))
		x.Close()
	}
	x.Close()
	_, err := w.out.Write(append(x.Bytes(), '\n'))
	return err
}
