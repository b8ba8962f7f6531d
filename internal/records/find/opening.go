package find

import (
	"slices"

	"ecl.example/ecl/internal/records/syntax"
)

// Opening is an XML element of which only the start tag has been read.
type Opening struct {
	Tag syntax.Tag
	// Local is the tag's local name, in lower case.
	Local string
	walk  *xmlWalk
}

// IsRoot reports whether no element is open around this one.
func (o Opening) IsRoot() bool { return len(o.walk.open) == 1 }

// Parent is the local name of the element around this one, in lower case. A root's is empty.
func (o Opening) Parent() string {
	if o.IsRoot() {
		return ""
	}
	return o.parent().Local()
}

func (o Opening) parent() *frame { return &o.walk.open[len(o.walk.open)-2] }

// Namespace returns what a prefix stands for here.
func (o Opening) Namespace(prefix string) (uri string, declared bool) {
	for _, b := range slices.Backward(o.walk.scope) {
		if b.Prefix == prefix {
			return b.Value[1 : len(b.Value)-1], true
		}
	}
	return "", false
}

// InWrapper reports whether the element is within a record of OAI-PMH or SRU.
func (o Opening) InWrapper() bool { return o.walk.wrapper() != nil }

// ParentIsList looks ahead for records beside the element: a list may describe itself too.
// isProperty recognises the parent's own children, within which a title is not another record's.
func (o Opening) ParentIsList(isProperty func(syntax.Tag) bool) bool {
	if o.IsRoot() {
		return false
	}
	w, parent := o.walk, o.parent()
	ahead := syntax.WindowOn(w.in.Peek(syntax.SniffLength))
	depth, titled, related := 1, 0, true
	if o.Tag.Kind == syntax.EmptyTag {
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
			depth, related = 1, isProperty(t) || isRelation(local)
			parent.list = w.namesRecord(local)
		default:
			if depth++; local == "title" && !related {
				titled, related = titled+1, true
				parent.list = titled > 1
			}
		}
	}
	return parent.list
}

// begins returns the format of which the element is a record, or nil.
func (o Opening) begins() *XML {
	for i := range o.walk.formats {
		if format := o.walk.formats[i].XML; format != nil && format.Begins != nil && format.Begins(o) {
			return format
		}
	}
	return nil
}

// marksParent reports whether the element is one that only a record has as a child.
func (o Opening) marksParent() bool {
	return !o.IsRoot() && !o.parent().list &&
		slices.ContainsFunc(o.walk.formats, func(f Format) bool { return f.XML != nil && f.XML.Marks != nil && f.XML.Marks(o) })
}

// namesRecord reports whether only a record has that local name.
func (f Finder) namesRecord(local string) bool {
	return slices.ContainsFunc(f.formats, func(format Format) bool { return format.XML != nil && slices.Contains(format.XML.Roots, local) })
}

// nests reports whether an element may hold another of its name, as a record and its wrapper may not.
func (f Finder) nests(t syntax.Tag) bool {
	local := t.Local()
	return local != "record" && !f.namesRecord(local)
}
