package records

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// These bound the namespace declarations around a record, which are copied into it.
const (
	maxBindings      = 256
	maxBindingLength = 512
	// The copies may come to maxCopying times the document's length, beyond an allowance.
	maxCopying, copyingAllowance = 8, 1 << 20
)

// xmlWalk goes through a document's outer elements, and cuts out the records that it comes to.
type xmlWalk struct {
	source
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

func (s source) readXML(in *syntax.Window) {
	w, before := &xmlWalk{source: s, in: in}, s.results
	for !w.stopped {
		t, ok := syntax.NextTag(in)
		if !ok {
			break
		}
		if t.Kind == syntax.EndTag {
			w.closeTo(t.Name)
		} else if err := w.enter(t); err != nil {
			w.refuse(in.LineAt(t.Offset), err)
			return
		}
	}
	switch {
	case w.stopped || in.Failure() != nil:
	case w.results == before && !w.response && (len(w.open) == 0 || w.quiet || w.open[0].Local() == "html"):
		w.unrecognised(errNoRecords)
	case len(w.open) > 0:
		w.refuse(w.top().line, errTruncated)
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
	switch local := t.Local(); {
	case w.enterResponsePart(local):
	case local == "lom" && t.Kind == syntax.StartTag:
		w.take(w.Limits.Record)
	case local == "manifest" && len(w.open) == 1:
		w.take(limits.Bytes(w.holdLimit())) // most of a manifest is its list of files
	case len(w.open) > 1 && w.marksRecord(t, local):
		w.pop()
		w.take(w.Limits.Record)
	case t.Kind == syntax.EmptyTag:
		w.pop()
	}
	return nil
}

// marksRecord reports whether the element is one that only a record has as a child.
func (w *xmlWalk) marksRecord(t syntax.Tag, local string) bool {
	parent := w.open[len(w.open)-2].Local()
	switch {
	case w.open[len(w.open)-2].list:
		return false
	case local == "general", local == "lifecycle", local == "metametadata", local == "dcvalue":
		return true
	case parent == "dim":
		return local == "field"
	case parent == "channel", parent == "feed", draft.SlotNamed(local).Field == draft.NoField:
		return false
	}
	return parent == "dc" || w.inDublinCore(t) && (w.wrapper() != nil || !w.parentIsList())
}

func (w *xmlWalk) inDublinCore(t syntax.Tag) bool {
	namespace := w.namespace(t.Prefix())
	return strings.Contains(namespace, "purl.org/dc/") || namespace == "" && t.Prefix() == "dc"
}

// parentIsList looks ahead from a Dublin Core element for records beside it: a list may describe itself too.
func (w *xmlWalk) parentIsList() bool {
	parent := &w.open[len(w.open)-2]
	ahead := syntax.WindowOn(w.in.Peek(syntax.SniffLength))
	depth, titled, related := 1, 0, true
	if w.top().Kind == syntax.EmptyTag {
		depth = 0
	}
	for depth >= 0 && !parent.list {
		t, ok := syntax.NextTag(ahead)
		if !ok {
			break
		}
		switch local := t.Local(); {
		case t.Kind == syntax.EndTag && t.Name == parent.Name:
			return false
		case t.Kind == syntax.EndTag:
			depth--
		case t.Kind == syntax.EmptyTag:
		case depth == 0:
			depth, related = 1, w.inDublinCore(t) || draft.IsRelation(local)
			parent.list = local == "lom" || local == "dc"
		default:
			if depth++; local == "title" && !related {
				titled, related = titled+1, true
				parent.list = titled > 1
			}
		}
	}
	return parent.list
}

func (w *xmlWalk) namespace(prefix string) string {
	for _, b := range slices.Backward(w.scope) {
		if b.Prefix == prefix {
			return b.Value
		}
	}
	return ""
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
	return w.top().Kind == syntax.EmptyTag || syntax.SkipElement(w.in, w.top().Tag, parent, nests(w.top().Tag))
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
		return nil, tooLarge(w.Limits)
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
	return syntax.ParseXML(content, w.Limits)
}

// take reads the innermost open element as a record.
func (w *xmlWalk) take(limit limits.Bytes) {
	line := w.top().line
	content, err := w.cut(limit)
	if err != nil {
		if !errors.Is(err, errTruncated) { // which is reported once, at the end
			w.deliver(line, nil, err)
		}
		return
	}
	item, err := w.recordOf(content)
	if item != nil && w.isWholeDocument() && bytes.Equal(item.Record.Original.Content, content) {
		w.keepWhole(item.Record)
	}
	if item != nil || err != nil {
		w.deliver(line, item, err)
	}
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
		w.refuse(line, err)
	default:
		w.emit(line, item)
	}
}

var errTruncated = errors.New("the XML ends before its elements are closed; the file is probably cut short")

func nests(t syntax.Tag) bool {
	local := t.Local()
	return local != "lom" && local != "dc" && local != "record"
}

// recordOf reads an element that was cut from a document. Both results are nil if it only looked like a record.
func (s source) recordOf(content []byte) (*Item, error) {
	root, err := syntax.ParseXML(content, s.Limits)
	if err != nil {
		return nil, err
	}
	var d draft.Draft
	schema := SchemaDC
	switch {
	case syntax.Named(root, "manifest"):
		return s.manifestRecord(root, content)
	case isLOM(root):
		schema = SchemaLOM
		addLOM(&d, root)
	default:
		addDublinCore(&d, root)
	}
	if d.Empty() && !syntax.Named(root, "lom") {
		return nil, nil
	}
	return s.item(&d, xmlOriginal(schema, content)), nil
}

func xmlOriginal(schema string, content []byte) *eclv1.Original {
	return &eclv1.Original{MediaType: MediaXML, Schema: schema, Content: content}
}
