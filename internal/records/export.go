package records

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The forms of an export. Each can be imported again.
const (
	// FormatJSONL keeps everything: fields, originals, collections and deletions.
	FormatJSONL = "jsonl"
	// FormatXML is an OAI-PMH ListRecords response with each record's XML original, or else LOM.
	FormatXML = "xml"
	// FormatCSV has the fields of live records, for a spreadsheet.
	FormatCSV = "csv"
)

// A line of FormatJSONL is {"ecl_export": version, "record": the record in protobuf's JSON form}.
const (
	exportKey     = "ecl_export"
	exportVersion = 1
)

type exportLine struct {
	Version int             `json:"ecl_export"`
	Record  json.RawMessage `json:"record"`
}

// Writer exports records. Packages are not part of an export.
type Writer struct {
	out    *bufio.Writer
	write  func(*eclv1.Record) error
	footer string
}

// NewWriter starts an export in one of the formats above.
func NewWriter(out io.Writer, format string) (*Writer, error) {
	w := &Writer{out: bufio.NewWriter(out)}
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

func (w *Writer) writeLine(record *eclv1.Record) error {
	fields, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(record)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(w.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(exportLine{exportVersion, fields})
}

// exportedRecord reads a line of FormatJSONL.
func (s source) exportedRecord(line int, raw []byte) {
	var export exportLine
	record := &eclv1.Record{}
	err := json.Unmarshal(raw, &export)
	if err == nil && export.Version > exportVersion {
		err = fmt.Errorf("it has format version %d and this program reads up to %d; upgrade ECL", export.Version, exportVersion)
	}
	if err == nil {
		err = protojson.Unmarshal(export.Record, record)
	}
	switch {
	case err != nil:
		s.refuse(line, fmt.Errorf("the exported record cannot be read: %w", err))
	case record.Id == "":
		s.refuse(line, fmt.Errorf("the exported record %.80q has no id", record.Title))
	case len(record.GetOriginal().GetContent()) > int(s.Limits.Record):
		s.refuse(line, tooLarge(s.Limits))
	default:
		item := &Item{Record: record, ExactID: true, exported: true, datestamp: record.Modified.AsTime()}
		record.Revision, record.Modified, record.Package = 0, nil, nil
		s.emit(line, item)
	}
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
		x.Raw(metadataOf(record))
		x.Close()
	}
	x.Close()
	_, err := w.out.Write(append(x.Bytes(), '\n'))
	return err
}

// metadataOf returns the original if that is LOM or Dublin Core and gives the record's title.
func metadataOf(record *eclv1.Record) []byte {
	if schema := record.GetOriginal().GetSchema(); schema == SchemaLOM || schema == SchemaDC {
		content, err := EmbeddableXML(record.GetOriginal(), limits.Limits{})
		again, _ := Parse(xmlOriginal(schema, content), limits.Limits{})
		if err == nil && again != nil && again.Title == record.GetTitle() {
			return content
		}
	}
	return LOM(record)
}

// exportHeadings marks the first two columns as a provider's own, to be taken at their word.
func exportHeadings() []string {
	headings := []string{"ecl:id", "ecl:collection"}
	for f := draft.Title; f < draft.FieldCount; f++ {
		headings = append(headings, f.String())
	}
	return headings
}

func (w *Writer) writeRow(r *eclv1.Record) error {
	if r.GetDeleted() {
		return nil
	}
	cells := [draft.FieldCount]string{
		draft.ID: r.GetId(), draft.Collection: r.GetCollection(), draft.Title: r.GetTitle(), draft.OtherTitles: joinCell(r.GetOtherTitles()),
		draft.Description: plain.ToHTML(r.GetDescription()), draft.TextLanguage: r.GetTextLanguage(), draft.Subjects: joinCell(r.GetSubjects()),
		draft.Creators: joinCell(r.GetCreators()), draft.Publisher: r.GetPublisher(), draft.Date: r.GetDate(),
		draft.Languages: joinCell(r.GetLanguages()), draft.Types: joinCell(r.GetTypes()), draft.Formats: joinCell(r.GetFormats()),
		draft.Licence: r.GetLicence(), draft.Rights: plain.ToHTML(r.GetRights()), draft.Location: r.GetLocation(),
		draft.Identifiers: joinCell(r.GetIdentifiers()), draft.Levels: joinCell(r.GetLevels()), draft.Audiences: joinCell(r.GetAudiences()),
		draft.Interactivity: r.GetInteractivity(), draft.Difficulty: r.GetDifficulty(), draft.AgeRange: r.GetAgeRange(),
		draft.LearningTime: r.GetLearningTime(),
	}
	for i, cell := range cells {
		cells[i] = GuardCell(cell)
	}
	var line bytes.Buffer
	encoder := csv.NewWriter(&line)
	encoder.UseCRLF = true
	if err := encoder.WriteAll([][]string{cells[draft.ID:]}); err != nil {
		return err
	}
	_, err := w.out.Write(line.Bytes())
	return err
}

// joinCell ends a lone value with the separator too, if it holds a weaker one at which it would be split.
func joinCell(values []string) string {
	if len(values) == 1 && strings.ContainsAny(values[0], "|;") {
		return values[0] + " ||"
	}
	return strings.Join(values, " || ")
}

// formula matches text that a spreadsheet would evaluate, and what an apostrophe before it looks like.
var formula = regexp.MustCompile(`^'*[=+\-@\t\r]`)

// GuardCell keeps a spreadsheet from taking text for a formula.
func GuardCell(cell string) string {
	if formula.MatchString(cell) {
		return "'" + cell
	}
	return cell
}

// unguard removes the apostrophe that keeps a cell from being evaluated.
func unguard(cell string) string {
	if strings.HasPrefix(cell, "'") && formula.MatchString(cell) {
		return cell[1:]
	}
	return cell
}
