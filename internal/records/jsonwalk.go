package records

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
)

// maxEnvelopes bounds the arrays and objects around a record, each of which may be scanned once more.
const maxEnvelopes = 8

var errBrokenJSON = errors.New("the JSON is malformed or cut short here, and the rest of the file cannot be read")

var jsonStart = regexp.MustCompile(`^(\{|\[\s*[\[\]{"])`)

func looksLikeJSON(start []byte) bool { return jsonStart.Match(start) }

// jsonWalk goes through arrays and envelopes to the objects that describe resources.
// Only an object that fits the record limit is held in memory.
type jsonWalk struct {
	source
	in *window
	// byLine is set for JSON Lines, where a broken value ends with its line.
	byLine bool
	// graph is the JSON-LD document around the position, if that was small enough to hold.
	graph *graph
}

func (s source) readJSON(in *window) {
	w, before := &jsonWalk{source: s, in: in}, s.results
	w.byLine = isJSONLines(in.peek(sniffLength))
	for _, more := in.skipSpace(); more && !w.stopped; _, more = in.skipSpace() {
		line, results := in.lineAt(in.offset()), w.results
		switch ok := w.value(0); {
		case in.failure() != nil && !ok:
			return
		case !ok && w.byLine:
			w.refuse(line, errors.New("the line is not a whole JSON value"))
			in.skipPast("\n")
		case !ok:
			w.refuse(in.lineAt(in.offset()), errBrokenJSON)
			return
		case w.byLine && w.results == results:
			w.refuse(line, errUntitled)
		}
		w.whole = nil
	}
	if w.results == before {
		w.unrecognised(errNoRecords)
	}
}

// isJSONLines reports whether two of the first lines each begin an object, and one of them also ends it.
func isJSONLines(head []byte) bool {
	var begun, ended int
	for line := range bytes.Lines(head) {
		switch line = bytes.TrimRight(line, whiteSpace); {
		case len(line) == 0:
		case line[0] != '{':
			return false
		default:
			begun++
			if line[len(line)-1] == '}' {
				ended++
			}
		}
	}
	return begun > 1 && ended > 0
}

// peek returns the next byte that is not white space, or zero at the end of the value's room.
func (w *jsonWalk) peek() byte {
	for {
		c, ok := w.in.next()
		if !ok {
			return 0
		}
		if !isSpace(c) || c == '\n' && w.byLine {
			w.in.unread()
			return c
		}
	}
}

// value reads the records in the next value, and reports whether it found the value's end.
func (w *jsonWalk) value(depth int) bool {
	switch c := w.peek(); {
	case c == '{' && depth < maxEnvelopes:
		return w.object(depth)
	case c == '[' && depth < maxEnvelopes:
		return w.each(']', func() bool { return w.element(depth + 1) })
	case c == '"':
		return w.quoted()
	}
	return w.skip(math.MaxInt)
}

// element reads a member of a list, in which an object that is passed over would be a record lost.
func (w *jsonWalk) element(depth int) bool {
	start, results := w.in.offset(), w.results
	ok := w.value(depth)
	if raw, fits := w.in.since(start, int(w.Limits.Record)); ok && fits && w.results == results {
		o, err := decodeObject(raw, w.Limits)
		if listed := w.graph == nil && (depth == 1 || o.hasLocation()); err == nil && (listed || o.isLearningResource()) && !o.isAgentOrTerm() {
			w.refuse(w.in.lineAt(start), errUntitled)
		}
	}
	return ok
}

// each calls part for every member of the array or object that comes next.
func (w *jsonWalk) each(closer byte, part func() bool) bool {
	w.in.next()
	for !w.stopped {
		switch w.peek() {
		case closer:
			w.in.next()
			return true
		case ',':
			w.in.next()
		default:
			if !part() {
				return false
			}
		}
	}
	return true
}

func (w *jsonWalk) object(depth int) bool {
	start := w.in.offset()
	line := w.in.lineAt(start)
	limit := int(w.Limits.Record)
	if exportStart := `{"` + exportKey + `"`; string(w.in.peek(len(exportStart))) == exportStart {
		limit = w.holdLimit() // a line has both the fields and the original, in base64
	}
	ended := w.skip(limit)
	raw, fits := w.in.since(start, limit)
	if !ended || !fits {
		w.in.rewind(start)
		return w.oversized(depth, line)
	}
	o, err := decodeObject(raw, w.Limits)
	switch {
	case err != nil && !bytes.Contains(raw, []byte("[")):
		w.refuse(line, err)
	case err != nil: // perhaps an envelope in which only one record is at fault
		w.in.rewind(start)
		return w.damaged(depth, line, err)
	case o.get(exportKey) != nil:
		w.exportedRecord(line, raw)
	case o.isResource():
		w.resource(line, depth, o, raw)
	case !o.isAgentOrTerm():
		outer := w.graph
		if o.get("@graph") != nil {
			w.graph = newGraph(o, raw)
		}
		w.in.rewind(start)
		ended, _ = w.members(depth, false)
		w.graph = outer
	}
	return ended
}

// oversized streams an object that is too large to hold, or has no end: an envelope, or else a bad record.
func (w *jsonWalk) oversized(depth, line int) bool {
	ended, listed := w.members(depth, true)
	if ended && !listed {
		w.refuse(line, tooLarge(w.Limits))
	}
	return ended
}

func (w *jsonWalk) damaged(depth, line int, cause error) bool {
	start := w.in.offset()
	ended, listed := w.members(depth, true)
	if !ended || !listed {
		w.refuse(line, cause)
		w.in.rewind(start)
		return w.skip(math.MaxInt)
	}
	return true
}

// members reads the records within an envelope. Of one that could not be examined, only the lists
// that envelopes usually have are trusted.
func (w *jsonWalk) members(depth int, blind bool) (ended, listed bool) {
	ended = w.each('}', func() bool {
		key, ok := w.text()
		if !ok || w.peek() != ':' {
			return false
		}
		w.in.next()
		switch {
		case isListKey(key):
			listed = true
		case blind, draft.IsRelation(key), draft.SlotNamed(key).Field != draft.NoField:
			return w.skip(math.MaxInt)
		}
		return w.value(depth + 1)
	})
	return ended, listed
}

func isListKey(key string) bool {
	return slices.Contains([]string{
		"graph", "itemlistelement", "datafeedelement", "items", "records", "results", "result", "documents", "docs",
		"resources", "data", "hits", "response", "entries", "rows", "dataset", "courses", "embedded",
	}, plain.Fold(key))
}

// text reads a string. One that is too long to be a record comes back empty.
func (w *jsonWalk) text() (text string, ok bool) {
	if w.peek() != '"' {
		return "", false
	}
	start := w.in.offset()
	if !w.skip(math.MaxInt) {
		return "", false
	}
	if raw, fits := w.in.since(start, int(w.Limits.Record)); fits && utf8.Valid(raw) && json.Unmarshal(raw, &text) != nil {
		return "", true
	}
	return text, true
}

// quoted reads a string, and the records in it if it is a document.
func (w *jsonWalk) quoted() bool {
	line := w.in.lineAt(w.in.offset())
	text, ok := w.text()
	if text = strings.TrimLeft(text, whiteSpace+"\ufeff"); strings.HasPrefix(text, "<") || strings.HasPrefix(text, "{") {
		w.readQuoted(text, func(item *Item, err error) {
			if err != nil {
				w.refuse(line, fmt.Errorf("in the quoted document: %w", err))
			} else {
				w.emit(line, item)
			}
		})
	}
	return ok
}

// skip moves past a value by counting brackets. It gives up after limit bytes.
func (w *jsonWalk) skip(limit int) bool {
	if c := w.peek(); c == 0 || strings.IndexByte(",:]}\n", c) >= 0 {
		return false
	}
	start, depth, inString := w.in.offset(), 0, false
	for w.in.offset()-start <= int64(limit) {
		c, ok := w.in.next()
		switch {
		case !ok:
			return false
		case c == '\n' && w.byLine:
			w.in.unread()
			return false
		case inString && c == '\\':
			w.in.next()
		case c == '"':
			inString = !inString
		case inString:
		case c == '{', c == '[':
			depth++
		case depth == 0 && (c == ',' || c == '}' || c == ']' || isSpace(c)):
			w.in.unread()
			return true
		case c == '}', c == ']':
			depth--
		}
		if depth == 0 && !inString && (c == '"' || c == '}' || c == ']') {
			return true
		}
	}
	return false
}
