package find

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/syntax"
)

// maxEnvelopes bounds the arrays and objects around a record, each of which may be scanned once more.
const maxEnvelopes = 8

var errBrokenJSON = errors.New("the JSON is malformed or cut short here, and the rest of the file cannot be read")

// jsonWalk goes through arrays and envelopes to the objects that describe resources.
// Only an object that fits the record limit is held in memory.
type jsonWalk struct {
	Source
	in *syntax.Window
	// byLine is set for JSON Lines, where a broken value ends with its line.
	byLine bool
	// graph is the JSON-LD document around the position, if that was small enough to hold.
	graph *syntax.Graph
}

func (s Source) readJSON(in *syntax.Window) {
	w, before := &jsonWalk{Source: s, in: in}, s.results
	w.byLine = isJSONLines(in.Peek(syntax.SniffLength))
	for _, more := in.SkipSpace(); more && !w.stopped; _, more = in.SkipSpace() {
		line, results := in.LineAt(in.Offset()), w.results
		switch ok := w.value(0); {
		case in.Failure() != nil && !ok:
			return
		case !ok && w.byLine:
			w.Refuse(line, errors.New("the line is not a whole JSON value"))
			in.SkipPast("\n")
		case !ok:
			w.Refuse(in.LineAt(in.Offset()), errBrokenJSON)
			return
		case w.byLine && w.results == results:
			w.Refuse(line, ErrUntitled)
		}
		w.whole = nil
	}
	if w.results == before {
		w.Unrecognised(w.NoRecords())
	}
}

// isJSONLines reports whether two of the first lines each begin an object, and one of them also ends it.
func isJSONLines(head []byte) bool {
	var begun, ended int
	for line := range bytes.Lines(head) {
		switch line = bytes.TrimRight(line, syntax.WhiteSpace); {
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
		c, ok := w.in.Next()
		if !ok {
			return 0
		}
		if !syntax.IsSpace(c) || c == '\n' && w.byLine {
			w.in.Unread()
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
	start, results := w.in.Offset(), w.results
	ok := w.value(depth)
	if raw, fits := w.in.Since(start, int(w.Limits.Record)); ok && fits && w.results == results && bytes.HasPrefix(bytes.TrimLeft(raw, syntax.WhiteSpace), []byte("{")) {
		o, err := syntax.DecodeObject(raw, w.Limits, w.Budget(len(raw)))
		listed := w.graph == nil && depth == 1
		if err == nil && (listed || w.resemblesRecord(Object{Object: o, Graph: w.graph})) && !w.isAuxiliary(o) {
			w.Refuse(w.in.LineAt(start), ErrUntitled)
		}
	}
	return ok
}

// each calls part for every member of the array or object that comes next.
func (w *jsonWalk) each(closer byte, part func() bool) bool {
	w.in.Next()
	for !w.stopped {
		switch w.peek() {
		case closer:
			w.in.Next()
			return true
		case ',':
			w.in.Next()
		default:
			if !part() {
				return false
			}
		}
	}
	return true
}

func (w *jsonWalk) object(depth int) bool {
	start := w.in.Offset()
	line := w.in.LineAt(start)
	limit := int(w.Limits.Record)
	if w.mayBeLarge() {
		limit = w.holdLimit()
	}
	ended := w.skip(limit)
	raw, fits := w.in.Since(start, limit)
	if !ended || !fits {
		w.in.Rewind(start)
		return w.oversized(depth, line)
	}
	budget := w.Budget(len(raw))
	o, err := syntax.DecodeObject(raw, w.Limits, budget)
	switch format := w.formatOf(o); {
	case err != nil && (!bytes.Contains(raw, []byte("[")) || w.shared != nil && w.shared.Err() != nil):
		w.Refuse(line, err)
	case err != nil: // perhaps an envelope in which only one record is at fault
		w.in.Rewind(start)
		return w.damaged(depth, line, err)
	case format != nil:
		format.Read(w.Source, Object{Object: o, Raw: raw, Line: line, Graph: w.graph, Budget: budget, walk: w, depth: depth})
	case !w.isAuxiliary(o):
		outer := w.graph
		if o.Get("@graph") != nil {
			w.graph = syntax.NewGraph(o, raw, w.isAuxiliary)
		}
		w.in.Rewind(start)
		ended, _ = w.members(depth, false)
		w.graph = outer
	}
	return ended
}

// oversized streams an object that is too large to hold, or has no end: an envelope, or else a bad record.
func (w *jsonWalk) oversized(depth, line int) bool {
	ended, listed := w.members(depth, true)
	if ended && !listed {
		w.Refuse(line, w.TooLarge())
	}
	return ended
}

func (w *jsonWalk) damaged(depth, line int, cause error) bool {
	start := w.in.Offset()
	ended, listed := w.members(depth, true)
	if !ended || !listed {
		w.Refuse(line, cause)
		w.in.Rewind(start)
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
		w.in.Next()
		switch {
		case IsListKey(key):
			listed = true
		case blind, isRelation(key), draft.SlotNamed(key).Field != draft.NoField:
			return w.skip(math.MaxInt)
		}
		return w.value(depth + 1)
	})
	return ended, listed
}

// text reads a string. One that is too long to be a record comes back empty.
func (w *jsonWalk) text() (text string, ok bool) {
	if w.peek() != '"' {
		return "", false
	}
	start := w.in.Offset()
	if !w.skip(math.MaxInt) {
		return "", false
	}
	if raw, fits := w.in.Since(start, int(w.Limits.Record)); fits && utf8.Valid(raw) && json.Unmarshal(raw, &text) != nil {
		return "", true
	}
	return text, true
}

// quoted reads a string, and the records in it if it is a document.
func (w *jsonWalk) quoted() bool {
	line := w.in.LineAt(w.in.Offset())
	text, ok := w.text()
	if text = strings.TrimLeft(text, syntax.WhiteSpace+"\ufeff"); strings.HasPrefix(text, "<") || strings.HasPrefix(text, "{") {
		w.readQuoted(text, func(item *Item, err error) {
			if err != nil {
				w.Refuse(line, fmt.Errorf("in the quoted document: %w", err))
			} else {
				w.Emit(line, item)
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
	start, depth, inString := w.in.Offset(), 0, false
	for w.in.Offset()-start <= int64(limit) {
		c, ok := w.in.Next()
		switch {
		case !ok:
			return false
		case c == '\n' && w.byLine:
			w.in.Unread()
			return false
		case inString && c == '\\':
			w.in.Next()
		case c == '"':
			inString = !inString
		case inString:
		case c == '{', c == '[':
			depth++
		case depth == 0 && (c == ',' || c == '}' || c == ']' || syntax.IsSpace(c)):
			w.in.Unread()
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
