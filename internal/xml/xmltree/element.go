// Package xmltree reads and writes the XML that signatures cover.
//
// [Parse] is strict, so that what is verified can be read in only one way. It drops comments and
// joins the text around them: a comment can neither split a value nor change a digest. [Writer]
// emits exclusive canonical XML, so that what is sent can be digested without being parsed again.
//
// The strings of a tree share memory with the whole document. Clone those that outlive it.
//
// A tree keeps the budget under which it was read, and charges it for what is later made of the
// tree: joined text, decoded base64, canonical forms and decrypted parts. So it is not safe for
// concurrent use, even to read.
package xmltree

import (
	"iter"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/limits"
)

// XML is the namespace of xml:lang, which needs no declaration.
var XML = Namespace{Prefix: "xml", URI: xmlURI}

const (
	xmlURI   = "http://www.w3.org/XML/1998/namespace"
	xmlnsURI = "http://www.w3.org/2000/xmlns/"
	blanks   = " \t\r\n"
)

// Namespace binds a prefix to a URI. The empty prefix is the default namespace.
type Namespace struct{ Prefix, URI string }

// Attribute is an attribute other than a namespace declaration.
type Attribute struct {
	Space, Local string
	Value        string
	prefix       string
}

// Element is a parsed element. Its reading methods treat nil as an empty element, so that
// look-ups can be chained.
type Element struct {
	Space, Local string

	prefix     string
	attributes []Attribute // in canonical order
	declared   []Namespace

	// Processing instructions and the document itself are nodes too, with no Local name.
	parent, first, next *Element
	text                string // before the first child; of an instruction, all between <? and ?>
	tail                string // after the end tag

	budget *limits.Budget
}

// Budget returns the document's, for a reader to charge for what it makes of the element.
func (e *Element) Budget() *limits.Budget { return e.budget }

// Is reports whether the element has the name.
func (e *Element) Is(uri, local string) bool {
	return e != nil && e.Local == local && e.Space == uri
}

// Parent returns the enclosing element, or nil at the root.
func (e *Element) Parent() *Element {
	if e == nil || e.parent == nil || e.parent.Local == "" {
		return nil
	}
	return e.parent
}

func (e *Element) children(yield func(*Element) bool) {
	if e == nil {
		return
	}
	for child := e.first; child != nil; child = child.next {
		if child.Local != "" && !yield(child) {
			return
		}
	}
}

// First returns the first child element, or nil.
func (e *Element) First() *Element {
	for child := range e.children {
		return child
	}
	return nil
}

// Child returns the first child with the name, or nil.
func (e *Element) Child(uri, local string) *Element {
	for child := range e.children {
		if child.Is(uri, local) {
			return child
		}
	}
	return nil
}

// Only returns the child with the name, or nil if there is none or more than one.
func (e *Element) Only(uri, local string) *Element {
	var found *Element
	for child := range e.children {
		if child.Is(uri, local) {
			if found != nil {
				return nil
			}
			found = child
		}
	}
	return found
}

// Children returns every child with the name.
func (e *Element) Children(uri, local string) []*Element {
	return e.list(func(child *Element) bool { return child.Is(uri, local) })
}

// Elements returns every child element.
func (e *Element) Elements() []*Element { return e.list(func(*Element) bool { return true }) }

// list counts first, as a long list that grew would leave several times its size behind.
func (e *Element) list(wanted func(*Element) bool) []*Element {
	n := 0
	for child := range e.children {
		if wanted(child) {
			n++
		}
	}
	if n == 0 {
		return nil
	}
	found := make([]*Element, 0, n)
	for child := range e.children {
		if wanted(child) {
			found = append(found, child)
		}
	}
	return found
}

// Walk visits the element and all its descendants in document order.
func (e *Element) Walk() iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		for node := e; node != nil; node = node.following(e) {
			if node.Local != "" && !yield(node) {
				return
			}
		}
	}
}

func (e *Element) following(top *Element) *Element {
	if e.first != nil {
		return e.first
	}
	for ; e != top; e = e.parent {
		if e.next != nil {
			return e.next
		}
	}
	return nil
}

// Size returns about the length that the element has as written, without its namespace declarations.
func (e *Element) Size() (size int) {
	for node := e; node != nil; node = node.following(e) {
		size += len("</>") + len(node.Local) + len(node.text)
		for _, a := range node.attributes {
			size += len(` =""`) + len(a.Local) + len(a.Value)
		}
		if node != e {
			size += len(node.tail)
		}
	}
	return size
}

// Attr returns the value of an attribute that is in no namespace, or "".
func (e *Element) Attr(local string) string { return e.AttrNS("", local) }

// AttrNS returns the value of an attribute, or "".
func (e *Element) AttrNS(uri, local string) string {
	attributes := e.Attributes()
	for i := range attributes {
		if a := &attributes[i]; a.Local == local && a.Space == uri {
			return a.Value
		}
	}
	return ""
}

// Attributes returns the attributes, ordered by namespace and name. They must not be changed.
func (e *Element) Attributes() []Attribute {
	if e == nil {
		return nil
	}
	return e.attributes
}

// Text returns all the character data directly inside the element, untrimmed.
func (e *Element) Text() string {
	if e == nil {
		return ""
	}
	if e.first == nil {
		return e.text
	}
	size := len(e.text)
	for child := e.first; child != nil; child = child.next {
		size += len(child.tail)
	}
	_ = e.budget.Hold(size) // this is no more than the document, and the next charge reports a failure
	var text strings.Builder
	text.Grow(size)
	text.WriteString(e.text)
	for child := e.first; child != nil; child = child.next {
		text.WriteString(child.tail)
	}
	return text.String()
}

// Trimmed returns [Element.Text] without the white space around it, as URIs, numbers and times are read.
func (e *Element) Trimmed() string { return strings.Trim(e.Text(), blanks) }

// Resolve returns the namespace URI and the local part of a qualified name that appears in the
// element's content. The URI is empty if the prefix is not bound.
func (e *Element) Resolve(qname string) (uri, local string) {
	prefix, local := splitName(strings.Trim(qname, blanks))
	uri, _ = e.scope().lookup(prefix)
	return uri, local
}

// scope is a stack of namespace bindings, the innermost last.
type scope []Namespace

func (s scope) lookup(prefix string) (uri string, bound bool) {
	for _, ns := range slices.Backward(s) {
		if ns.Prefix == prefix {
			return ns.URI, true
		}
	}
	if prefix == "xml" {
		return xmlURI, true
	}
	return "", prefix == ""
}

func (e *Element) scope() scope {
	if e == nil {
		return nil
	}
	return append(e.parent.scope(), e.declared...)
}

func splitName(qname string) (prefix, local string) {
	if prefix, local, found := strings.Cut(qname, ":"); found {
		return prefix, local
	}
	return "", qname
}

// compareAttributes gives the order of Canonical XML 1.0, section 2.2.
func compareAttributes(a, b Attribute) int {
	if a.Space != b.Space {
		return strings.Compare(a.Space, b.Space)
	}
	return strings.Compare(a.Local, b.Local)
}
