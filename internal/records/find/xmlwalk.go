package find

import (
	"bytes"
	"errors"
	"slices"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

// These bound the namespace declarations around a record, which are copied into it.
const (
	maxBindings      = 256
	maxBindingLength = 512
	// The copies may come to maxCopying times the document's length, beyond an allowance.
	maxCopying, copyingAllowance = 8, 1 << 20
)

var errTruncated = errors.New("the XML ends before its elements are closed; the file is probably cut short")

// xmlWalk goes through a document's outer elements, and cuts out the records that it comes to.
type xmlWalk struct {
	Source
	in    *syntax.Window
	open  []frame
	scope []syntax.Binding
	roots int
	// copied is the length of the declarations that have been copied into records.
	copied int64
	// response is set in an OAI-PMH or SRU response, which may rightly hold no records.
	response bool
}

// frame is an open element.
type frame struct {
	syntax.Tag
	line      int
	inherited int // the length of the scope outside the element
	wrapper   *wrapper
	// list is set once the element is known to hold records, and so not to be one.
	list bool
}

func (s Source) readXML(in *syntax.Window) {
	w, before := &xmlWalk{Source: s, in: in}, s.results
	for !w.stopped {
		t, ok := syntax.NextTag(in)
		if !ok {
			break
		}
		if t.Kind == syntax.EndTag {
			w.closeTo(t.Name)
		} else if err := w.enter(t); err != nil {
			w.Refuse(in.LineAt(t.Offset), err)
			return
		}
	}
	switch {
	case w.stopped || in.Failure() != nil:
	case w.results == before && !w.response && (len(w.open) == 0 || w.quiet || w.open[0].Local() == "html"):
		w.Unrecognised(w.NoRecords())
	case len(w.open) > 0:
		w.Refuse(w.top().line, errTruncated)
	}
}

func (w *xmlWalk) top() *frame { return &w.open[len(w.open)-1] }

func (w *xmlWalk) enter(t syntax.Tag) error {
	if len(w.open) == 0 {
		w.roots++
	}
	w.open = append(w.open, frame{Tag: t, line: w.in.LineAt(t.Offset), inherited: len(w.scope)})
	w.scope = append(w.scope, t.Bindings()...)
	switch {
	case len(w.open) > w.Limits.XMLDepth:
		return fault.Exceeded("xml_depth", "elements are nested more than %d deep", w.Limits.XMLDepth)
	case len(w.scope) > maxBindings:
		return fault.New(fault.BadRequest, "more than %d namespaces are declared; remove those that are not used", maxBindings)
	case w.copied > copyingAllowance+maxCopying*t.Offset:
		return fault.New(fault.BadRequest, "the namespaces that each record needs are many times its own size; declare fewer or shorter ones")
	case slices.ContainsFunc(w.scope[w.top().inherited:], func(b syntax.Binding) bool { return len(b.Prefix)+len(b.Value) > maxBindingLength }):
		return fault.New(fault.BadRequest, "a namespace's name is longer than %d bytes", maxBindingLength)
	}
	opening := Opening{Tag: t, Local: t.Local(), walk: w}
	if w.enterResponsePart(opening.Local) {
		return nil
	}
	switch format := opening.begins(); {
	case format != nil:
		w.take(format)
	case opening.marksParent():
		w.pop()
		w.take(nil)
	case t.Kind == syntax.EmptyTag:
		w.pop()
	}
	return nil
}

// closeTo closes the element of that name, and any within it that were left open.
func (w *xmlWalk) closeTo(name string) {
	for i, f := range slices.Backward(w.open) {
		if f.Name == name {
			for len(w.open) > i {
				w.pop()
			}
			return
		}
	}
}

func (w *xmlWalk) pop() {
	closed := *w.top()
	w.open, w.scope = w.open[:len(w.open)-1], w.scope[:closed.inherited]
	if closed.wrapper != nil {
		w.unwrap(closed)
	}
}

// skip moves past the innermost open element.
func (w *xmlWalk) skip() bool {
	var parent string
	if len(w.open) > 1 {
		parent = w.open[len(w.open)-2].Name
	}
	return w.top().Kind == syntax.EmptyTag || syntax.SkipElement(w.in, w.top().Tag, parent, w.nests(w.top().Tag))
}

// cut closes the innermost open element, and returns it as a document of its own.
func (w *xmlWalk) cut(limit limits.Bytes) ([]byte, error) {
	f := *w.top()
	if !w.skip() {
		return nil, errTruncated
	}
	defer w.pop()
	raw, ok := w.in.Since(f.Offset, int(limit))
	if !ok {
		return nil, w.TooLarge()
	}
	content := syntax.SelfContained(raw, f.Name, w.scope, f.inherited)
	w.copied += int64(len(content) - len(raw))
	return content, nil
}

// cutTree is cut for an element that is only read, not kept.
func (w *xmlWalk) cutTree() (*xmltree.Element, error) {
	content, err := w.cut(w.Limits.Record)
	if err != nil {
		return nil, err
	}
	return syntax.ParseXML(content, w.Limits, w.Budget(len(content)))
}

// take reads the innermost open element as a record. begun is the format that knew it by its start tag, if one did.
func (w *xmlWalk) take(begun *XML) {
	line, limit := w.top().line, w.Limits.Record
	if begun != nil && begun.Large {
		limit = limits.Bytes(w.holdLimit())
	}
	content, err := w.cut(limit)
	if err != nil {
		if !errors.Is(err, errTruncated) { // which is reported once, at the end
			w.deliver(line, nil, err)
		}
		return
	}
	item, err := w.recordOf(content, begun)
	if item != nil && w.isWholeDocument() && bytes.Equal(item.Record.Original.Content, content) {
		w.keepWhole(item.Record)
	}
	if item != nil || err != nil {
		w.deliver(line, item, err)
	}
}

// recordOf reads an element that was cut from a document. Both results are nil if it only looked like a record.
func (s Source) recordOf(content []byte, begun *XML) (*Item, error) {
	root, err := syntax.ParseXML(content, s.Limits, s.Budget(len(content)))
	if err != nil {
		return nil, err
	}
	item, err := s.readElement(root, content, begun)
	if spent := root.Budget().Err(); spent != nil { // so some of its values are missing
		return nil, spent
	}
	return item, err
}

func (s Source) readElement(root *xmltree.Element, content []byte, begun *XML) (*Item, error) {
	if begun != nil && begun.Is == nil {
		return begun.Read(s, root, content)
	}
	for _, format := range s.formats {
		if format.XML != nil && format.XML.Is != nil && format.XML.Is(root) {
			return format.XML.Read(s, root, content)
		}
	}
	return nil, nil
}

// isWholeDocument reports whether the element that was just cut is the only one in the file.
func (w *xmlWalk) isWholeDocument() bool {
	if w.whole == nil || len(w.open) > 0 || w.roots > 1 {
		return false
	}
	t, more := syntax.NextTag(w.in)
	if more {
		w.in.Rewind(t.Offset)
	}
	return !more
}

// wrapper returns the innermost open wrapper, or nil.
func (w *xmlWalk) wrapper() *wrapper {
	for _, f := range slices.Backward(w.open) {
		if f.wrapper != nil {
			return f.wrapper
		}
	}
	return nil
}

// deliver passes a result on, or to the wrapper that it lies in.
func (w *xmlWalk) deliver(line int, item *Item, err error) {
	for i := range w.open {
		w.open[i].list = true
	}
	switch wrapped := w.wrapper(); {
	case wrapped != nil:
		wrapped.hold(item, err)
	case err != nil:
		w.Refuse(line, err)
	default:
		w.Emit(line, item)
	}
}
