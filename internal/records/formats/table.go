package formats

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"iter"
	"maps"
	"mime"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/marshal"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// These are the schema and the media type of a row's original.
const (
	SchemaTable = "table"
	MediaCSV    = "text/csv"
)

// headingSearch is how many rows may come before the headings: titles, notes and blank lines.
const headingSearch = 30

// sureScore is that of three headings that are known by name.
const sureScore = 6

// table turns the rows under one row of headings into records.
type table struct {
	headings []string
	columns  []column
	// score is how well the row serves as headings; zero if it has no title column.
	score    int
	exactIDs bool
}

type column struct {
	draft.Slot
	language string
	commas   bool // separate the values of a cell, if nothing else does
}

var headingLanguage = regexp.MustCompile(`[\[(@] *([a-zA-Z]{2,3})(?:[-_]\w+)? *[\])]?$`)

func newTable(headings []string, mapping map[string]string) *table {
	t := &table{headings: trimRow(headings)}
	found := map[draft.Field]int{}
	for _, heading := range t.headings {
		heading = plain.Clean(heading)
		c := column{Slot: slotOfHeading(heading, mapping)}
		if match := headingLanguage.FindStringSubmatch(heading); match != nil {
			c.language = match[1]
		}
		name := plain.Fold(heading)
		c.commas = c.Field == draft.Languages || strings.Contains(name, "keyword") || name == "tags" || name == "motscles"
		t.columns = append(t.columns, c)
		t.exactIDs = t.exactIDs || name == "eclid"
		if c.Field != draft.NoField {
			found[c.Field] = max(found[c.Field], 1)
			if c.Rank < draft.RankGuess {
				found[c.Field] = 2
			}
		}
	}
	for _, certainty := range found {
		t.score += certainty
	}
	if found[draft.Title] == 0 || t.score < 2 {
		t.score = 0
	}
	return t
}

func slotOfHeading(heading string, mapping map[string]string) draft.Slot {
	if heading == "" || len(heading) > 100 || plain.WebAddress(heading) != "" && !strings.Contains(heading, "purl.org/dc/") {
		return draft.Slot{}
	}
	var mapped []draft.Field
	for _, name := range slices.Sorted(maps.Keys(mapping)) {
		if strings.EqualFold(plain.Clean(mapping[name]), heading) {
			return draft.FieldCalled(name).At(0)
		}
		mapped = append(mapped, draft.FieldCalled(name))
	}
	found := draft.SlotNamed(heading)
	if found.Field == draft.NoField && !strings.HasPrefix(strings.ToLower(heading), "dc") && len(plain.Words(heading)) <= 6 {
		found = draft.SlotResembling(heading)
	}
	if slices.Contains(mapped, found.Field) {
		return draft.Slot{}
	}
	return found
}

// findHeadings returns the table whose headings are the likeliest of rows, and their index.
func findHeadings(rows [][]string, mapping map[string]string) (*table, int) {
	best, at := &table{}, -1
	for i, row := range rows {
		// A title above the table can pass for headings, but not for many.
		if t := newTable(row, mapping); t.score > best.score && (at < 0 || len(t.headings) > len(best.headings) || t.score > 2*best.score) {
			best, at = t, i
		}
		if best.score >= sureScore {
			break
		}
	}
	return best, at
}

// check says why the table cannot be read. rows are the first in the file.
func (t *table) check(rows [][]string, mapping map[string]string) error {
	if t.score == 0 {
		var first []string
		for _, row := range rows {
			if row = trimRow(row); len(row) > len(first) && len(first) < 2 {
				first = row
			}
		}
		if !utf8.ValidString(strings.Join(first, "")) {
			return syntax.ErrNotUTF8
		}
		return fmt.Errorf("no title column was found among the headings %.200q; name it, as in --column title=HEADING", strings.Join(first, ", "))
	}
	if !utf8.ValidString(strings.Join(t.headings, "")) {
		return syntax.ErrNotUTF8
	}
	for _, name := range slices.Sorted(maps.Keys(mapping)) {
		wanted := plain.Clean(mapping[name])
		if wanted != "" && !slices.ContainsFunc(t.headings, func(h string) bool { return strings.EqualFold(plain.Clean(h), wanted) }) {
			return fmt.Errorf("there is no column %q for the field %s; the headings are %.400q", wanted, name, strings.Join(t.headings, ", "))
		}
	}
	return nil
}

// readRow passes on the record in a row, if it is not blank or the headings again.
func readRow(s find.Source, t *table, line int, row []string) {
	if row = trimRow(row); len(row) == 0 || slices.Equal(row, t.headings) {
		return
	}
	original := t.original(row, rowMediaType(s.Options))
	d := draft.Draft{Budget: s.Budget(len(original.Content))}
	for i, cell := range row[:min(len(row), len(t.columns))] {
		if c := t.columns[i]; c.Field != draft.NoField {
			for text := range c.split(marshal.UnguardCell(cell)) {
				if c.Field == draft.Date {
					text = cellDate(plain.Clean(text))
				}
				d.Add(c.Slot, text, c.language)
			}
		}
	}
	item := s.Item(&d, original)
	switch record := item.Record; {
	case len(original.Content) > int(s.Limits.Record):
		s.Refuse(line, s.TooLarge())
	case d.Budget.Err() != nil:
		s.Refuse(line, d.Budget.Err())
	case !utf8.Valid(original.Content):
		s.Refuse(line, syntax.ErrNotUTF8)
	case record.Title == "" && plain.WebAddress(record.Location) == "" && !t.exactIDs:
		s.Refuse(line, errors.New("the row has neither a title nor a web address"))
	default:
		if id, ok := d.Preferred(draft.ID); ok && t.exactIDs {
			record.Id, item.ExactID = draft.ExactID(id), true
		}
		s.Emit(line, item)
	}
}

// original is the row under its headings, as CSV.
func (t *table) original(row []string, mediaType string) *eclv1.Original {
	width := max(len(row), len(t.headings))
	pad := func(cells []string) []string { return append(slices.Clip(cells), make([]string, width-len(cells))...) }
	var content bytes.Buffer
	_ = csv.NewWriter(&content).WriteAll([][]string{pad(t.headings), pad(row)}) // a buffer cannot fail
	// With a NUL near its start, it would later be taken for a binary file.
	return &eclv1.Original{MediaType: mediaType, Schema: SchemaTable, Content: bytes.ReplaceAll(content.Bytes(), []byte{0}, []byte(" "))}
}

// split separates a cell's values at the strongest separator that it has.
func (c column) split(cell string) iter.Seq[string] {
	if !c.Field.Repeats() {
		if c.Field != draft.Title && c.Field != draft.Description && c.Field != draft.Rights && c.Field != draft.ID && strings.Contains(cell, "||") {
			return strings.SplitSeq(cell, "||")
		}
		return slices.Values([]string{cell})
	}
	for _, separator := range []string{"||", "|", ";"} {
		if strings.Contains(cell, separator) {
			return strings.SplitSeq(cell, separator)
		}
	}
	if c.commas {
		return strings.SplitSeq(cell, ",")
	}
	return slices.Values([]string{cell})
}

func trimRow(row []string) []string {
	for len(row) > 0 && strings.TrimSpace(row[len(row)-1]) == "" {
		row = row[:len(row)-1]
	}
	return row
}

// cellDate spells out a spreadsheet's number for a day.
func cellDate(text string) string {
	if days, err := strconv.ParseFloat(text, 64); err == nil && days >= 10_000 && days < 100_000 {
		return time.Date(1899, time.December, 30+int(days), 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	}
	return text
}

// rowMediaType is that of a row's original. Its parameters let the row be read again as it was the first time.
func rowMediaType(o find.Options) string {
	parameters, columns := map[string]string{}, url.Values{}
	for name, heading := range o.Columns {
		columns.Set(name, heading)
	}
	if len(columns) > 0 {
		parameters["columns"] = columns.Encode()
	}
	if o.Dates != "" {
		parameters["dates"] = o.Dates
	}
	return mime.FormatMediaType(MediaCSV, parameters)
}

// OptionsOf returns the options with which an original was first read.
func OptionsOf(mediaType string, lim limits.Limits) find.Options {
	_, parameters, _ := mime.ParseMediaType(mediaType)
	options := find.Options{Limits: lim, Columns: map[string]string{}, Dates: parameters["dates"]}
	if columns, _ := url.ParseQuery(parameters["columns"]); len(columns) < int(draft.FieldCount) {
		for name := range columns {
			options.Columns[name] = columns.Get(name)
		}
	}
	return options
}
