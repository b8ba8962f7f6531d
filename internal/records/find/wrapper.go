package find

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// wrapper is the "record" element of OAI-PMH or SRU, which names the metadata within it.
type wrapper struct {
	id        string
	datestamp time.Time
	deleted   bool

	item *Item
	err  error
}

// wrappedError is a fault in one wrapper's metadata, which leaves the response around it sound.
type wrappedError struct {
	id  string
	err error
}

func (e *wrappedError) Error() string {
	if e.id == "" {
		return e.err.Error()
	}
	return fmt.Sprintf("record %s: %v", e.id, e.err)
}

func (e *wrappedError) Unwrap() error { return e.err }

// hold keeps the first result: further ones, as in METS, describe parts of the resource.
func (w *wrapper) hold(item *Item, err error) {
	switch {
	case w.item != nil || w.err != nil:
	case err != nil:
		w.err = err
	default:
		w.item = item
	}
}

// enterResponsePart deals with the element just opened, if it belongs to OAI-PMH or SRU.
func (w *xmlWalk) enterResponsePart(local string) bool {
	if local == "oai-pmh" || local == "searchretrieveresponse" {
		w.response = true
	}
	if len(w.open) > 1 && w.open[len(w.open)-2].Local() == "record" && w.enterWrapperPart(local) {
		return true
	}
	if !w.response {
		return false
	}
	switch local {
	case "responsedate", "resumptiontoken", "error", "granularity", "header", "numberofrecords", "diagnostic":
		w.takeStatus()
	case "listsets", "echoedsearchretrieverequest", "extraresponsedata":
		w.discard()
	case "description":
		if len(w.open) < 2 || w.open[len(w.open)-2].Local() != "identify" {
			return false
		}
		w.discard()
	default:
		return false
	}
	return true
}

func (w *xmlWalk) enterWrapperPart(local string) bool {
	parent := &w.open[len(w.open)-2]
	switch local {
	case "header", "recordidentifier", "recorddata":
		if parent.wrapper == nil {
			parent.wrapper = &wrapper{}
		}
	case "about", "extrarecorddata":
		if parent.wrapper != nil {
			w.discard()
		}
		return parent.wrapper != nil
	default:
		return false
	}
	if local == "recorddata" && w.holdsElements() {
		return false
	}
	wrapped := parent.wrapper
	element, err := w.cutTree()
	switch {
	case err != nil:
		wrapped.hold(nil, err)
	case local == "header":
		wrapped.id = HeaderID(element)
		wrapped.datestamp = parseDatestamp(plain.Clean(syntax.TextOf(syntax.Child(element, "datestamp"))))
		wrapped.deleted = element.Attr("status") == "deleted"
	case local == "recordidentifier":
		wrapped.id = draft.ExactID(plain.Clean(element.Text()))
	default: // SRU's string packing
		w.readQuoted(element.Text(), wrapped.hold)
	}
	if err == nil && element.Budget().Err() != nil {
		wrapped.hold(nil, element.Budget().Err())
	}
	return true
}

// holdsElements looks ahead into the element just opened.
func (w *xmlWalk) holdsElements() bool {
	if w.top().Kind == syntax.EmptyTag {
		return false
	}
	t, ok := syntax.NextTag(w.in)
	if ok {
		w.in.Rewind(t.Offset)
	}
	return t.Kind != syntax.EndTag
}

func (w *xmlWalk) discard() {
	if w.skip() {
		w.pop()
	}
}

// takeStatus passes on an element about the request. A diagnostic that nobody awaits stands for lost records.
func (w *xmlWalk) takeStatus() {
	line, inRecord := w.top().line, w.wrapper() != nil
	element, err := w.cutTree()
	switch {
	case errors.Is(err, errTruncated):
	case err != nil:
		w.deliver(line, nil, err)
	case w.status != nil && !inRecord:
		w.status(element)
	case syntax.Named(element, "diagnostic"):
		w.deliver(line, nil, fmt.Errorf("the server sent the diagnostic %s in place of records",
			plain.Clean(syntax.TextOf(syntax.Child(element, "uri"))+" "+syntax.TextOf(syntax.Child(element, "message")))))
	}
}

// unwrap delivers the record of a wrapper that has closed.
func (w *xmlWalk) unwrap(closed frame) {
	wrapped := closed.wrapper
	item, err := wrapped.item, wrapped.err
	switch {
	case wrapped.deleted && wrapped.id != "":
		item, err = &Item{Record: &eclv1.Record{Deleted: true}}, nil
	case wrapped.deleted: // with no identifier there is nothing to delete
		return
	case item == nil && err == nil:
		names, _ := w.names()
		err = fmt.Errorf("its metadata is missing, or neither %s; ask the server for one of those", strings.Join(names, " nor "))
	}
	if err != nil {
		w.deliver(closed.line, nil, &wrappedError{wrapped.id, err})
		return
	}
	if wrapped.id != "" && !item.ExactID {
		item.Record.Id, item.ExactID, item.datestamp = wrapped.id, true, wrapped.datestamp
	}
	w.deliver(closed.line, item, nil)
}

// HeaderID returns the identifier that a record with this OAI-PMH header is given.
func HeaderID(header *xmltree.Element) string {
	return draft.ExactID(plain.Clean(syntax.TextOf(syntax.Child(header, "identifier"))))
}

// parseDatestamp reads either granularity of OAI-PMH 2.0 section 3.3.
func parseDatestamp(text string) time.Time {
	layout := time.DateOnly
	if strings.Contains(text, "T") {
		layout = time.RFC3339
	}
	datestamp, _ := time.Parse(layout, text)
	return datestamp
}
