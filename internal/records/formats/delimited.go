package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/syntax"
)

// delimited is a table in CSV or TSV. It has no mark of its own, and is known only by its headings.
var delimited = find.Format{
	Name:       "tables with a title column",
	Extensions: []string{".csv", ".tsv", ".tab"},
	Text: &find.Text{
		Is:   func(start []byte) bool { return !syntax.LooksLikeXML(start) && !syntax.LooksLikeJSON(start) },
		Read: readDelimited,
	},
}

// maxCells is twice the columns of a spreadsheet.
const maxCells = 1 << 15

// rowReader splits delimited text (RFC 4180). Unlike encoding/csv it bounds a row's size, takes any
// line ending, and after a stray quote carries on with the next line, which a lax reader would swallow.
type rowReader struct {
	in        *syntax.Window
	separator byte
	limit     int
	line      int // on which the next row starts
}

type row struct {
	cells []string
	line  int
	// strayQuote says that a quote opened a cell and did not close it, so it was taken as text.
	strayQuote bool
	tooLarge   bool
}

func readDelimited(s find.Source, in *syntax.Window) {
	rows := &rowReader{in: in, limit: int(s.Limits.Record), line: 1}
	t, skip, err := sniffTable(s, rows)
	if err != nil {
		s.Unrecognised(err)
		return
	}
	var width int
	for range skip {
		headings, _ := rows.next()
		width = len(headings.cells)
	}
	for !s.Stopped() {
		r, ok := rows.next()
		if !ok || in.Failure() != nil && len(in.Peek(1)) == 0 {
			return
		}
		// Cells beyond the headings mean that the others have shifted, unless they are whole further
		// blocks of columns, as when several rows were joined on their first cell.
		extra := len(r.cells) - width
		switch {
		case r.tooLarge:
			s.Refuse(r.line, s.TooLarge())
		case r.strayQuote && (extra != 0 || rows.separator != '\t' && width > 1 && opensQuote(r.cells[width-1])):
			s.Refuse(r.line, errors.New("a quote opens a cell and does not close it; double the quotes within a quoted cell"))
		case len(trimRow(r.cells)) > width && (width < 5 || extra%(width-1) != 0):
			s.Refuse(r.line, fmt.Errorf("the row has %d cells under %d headings; quote any cell that holds %q", len(r.cells), width, rows.separator))
		case len(r.cells) == 1 && width > 2 && strings.TrimSpace(r.cells[0]) != "":
			s.Refuse(r.line, fmt.Errorf("the line has no %q, so it is a note or a piece of another row", rows.separator))
		default:
			readRow(s, t, r.line, r.cells)
		}
	}
}

// opensQuote recognises a last cell that was cut short or has lost its closing quote.
func opensQuote(cell string) bool {
	return strings.HasPrefix(cell, `"`) && strings.Count(cell, `"`)%2 == 1
}

// sniffTable sets the separator under which the best headings appear, and counts the rows up to and including them.
func sniffTable(s find.Source, rows *rowReader) (best *table, skip int, err error) {
	head := rows.in.Peek(syntax.SniffLength)
	var seen [][]string
	best = &table{}
	for _, separator := range []byte(",;\t|") {
		if best.score >= sureScore {
			break
		}
		trial := &rowReader{in: syntax.WindowOn(head), separator: separator, limit: len(head)}
		var first [][]string
		for r, ok := trial.next(); ok && len(first) < headingSearch; r, ok = trial.next() {
			first = append(first, r.cells)
		}
		if t, at := findHeadings(first, s.Columns); t.score > best.score || t.score == best.score && len(t.headings) > len(best.headings) {
			best, skip, rows.separator = t, at+1, separator
		}
		if seen == nil || firstWidth(first) > firstWidth(seen) {
			seen = first
		}
	}
	if best.score == 0 && len(s.Columns) == 0 && (firstWidth(seen) < 2 || bytes.IndexByte(head, 0) >= 0) {
		return nil, 0, s.NoRecords()
	}
	return best, skip, best.check(seen, s.Columns)
}

func firstWidth(rows [][]string) int {
	if len(rows) == 0 {
		return 0
	}
	return len(rows[0])
}

func (r *rowReader) next() (row, bool) {
	if len(r.in.Peek(1)) == 0 {
		return row{}, false
	}
	out, start := row{line: r.line}, r.in.Offset()
	for {
		cell, ok := r.quoted()
		if !ok {
			out.strayQuote = out.strayQuote || slices.Equal(r.in.Peek(1), []byte(`"`))
			cell = r.bare()
		}
		if out.tooLarge = r.in.Offset()-start > int64(r.limit) || len(out.cells) == maxCells; !out.tooLarge {
			out.cells = append(out.cells, cell)
		}
		if c, ok := r.in.Next(); !ok || c != r.separator {
			if c == '\r' {
				r.in.Accept("\n")
			}
			r.line++
			return out, true
		}
	}
}

func (r *rowReader) endsCell(c byte) bool { return c == r.separator || c == '\n' || c == '\r' }

func (r *rowReader) bare() string {
	start := r.in.Offset()
	for c, ok := r.in.Next(); ok; c, ok = r.in.Next() {
		if r.endsCell(c) {
			r.in.Unread()
			break
		}
	}
	cell, _ := r.in.Since(start, r.limit)
	return string(cell)
}

// quoted reads a quoted cell, with any spaces around it. If there is none, it reads nothing.
func (r *rowReader) quoted() (string, bool) {
	start := r.in.Offset()
	r.skipSpaces()
	if !r.in.Accept(`"`) {
		r.in.Rewind(start)
		return "", false
	}
	var cell []byte
	for c, ok := r.in.Next(); ok && r.in.CanRewind(start); c, ok = r.in.Next() {
		if c != '"' || r.in.Accept(`"`) {
			cell = append(cell, c)
			continue
		}
		r.skipSpaces()
		if next := r.in.Peek(1); len(next) > 0 && !r.endsCell(next[0]) {
			break
		}
		text := strings.ReplaceAll(strings.ReplaceAll(string(cell), "\r\n", "\n"), "\r", "\n")
		r.line += strings.Count(text, "\n")
		return text, true
	}
	r.in.Rewind(start)
	return "", false
}

// skipSpaces passes the padding that people put around a quoted cell.
func (r *rowReader) skipSpaces() {
	for n := 0; n < 100 && r.in.Accept(" "); {
		n++
	}
}
