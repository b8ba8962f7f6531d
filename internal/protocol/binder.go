package protocol

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

// binder ties the fields of a message to XML names. It either writes or reads, so one function
// for each message serves both directions and the two cannot disagree. Bind attributes before
// elements, and elements in the schema's order.
type binder struct {
	writer *xmltree.Writer // nil when reading

	element *xmltree.Element
	strict  bool
	known   []string // names bound in this element, when strict
	err     error    // the first mistake

	values int             // the length of those read so far
	kept   strings.Builder // copies of the latest of them
	owed   int             // to the message's budget
}

func (b *binder) writing() bool { return b.writer != nil }

func (b *binder) failf(format string, args ...any) {
	if b.err == nil {
		b.err = fault.New(fault.BadRequest, b.element.Local+": "+format, args...)
	}
}

func (b *binder) fail(err error) { b.err = cmp.Or(b.err, err) }

func (b *binder) know(name string) {
	if b.strict {
		b.known = append(b.known, name)
	}
}

// attr binds an attribute that is left out when empty.
func (b *binder) attr(name string, value *string) {
	if !b.writing() {
		b.know(name)
		*value = b.keep(b.element.Attr(name))
	} else if *value != "" {
		b.writer.Attr(name, *value)
	}
}

func (b *binder) children(name string) []*xmltree.Element {
	b.know(name)
	return b.element.Children(Namespace, name)
}

func (b *binder) child(name string) *xmltree.Element {
	if !b.strict {
		return b.element.Child(Namespace, name)
	}
	children := b.children(name)
	if len(children) == 0 {
		return nil
	}
	if len(children) > 1 {
		b.failf("%s is given %d times; give it once", name, len(children))
	}
	return children[0]
}

func (b *binder) refuseElements(e *xmltree.Element) {
	if b.strict && e.First() != nil {
		b.failf("%s holds elements; it takes text, in which < is written &lt;", e.Local)
	}
}

func (b *binder) textOf(e *xmltree.Element) string {
	b.refuseElements(e)
	return e.Text()
}

// text binds an element that is left out when empty.
func (b *binder) text(name string, value *string) {
	if !b.writing() {
		*value = b.keep(b.textOf(b.child(name)))
	} else if *value != "" {
		b.writer.Leaf(ecl, name, *value)
	}
}

// requiredText binds an element that is always there, though it may be empty. Its length is for the
// caller to bound, so that too long a query is refused by the limit on queries.
func (b *binder) requiredText(name string, value *string) {
	if b.writing() {
		b.writer.Leaf(ecl, name, *value)
		return
	}
	child := b.child(name)
	if child == nil {
		b.failf("%s is missing; add it, in the namespace %s", name, Namespace)
	}
	if *value = b.textOf(child); !b.strict {
		*value = b.keep(*value)
	}
}

// query is [binder.text] for a value whose length is left to the limit on queries.
func (b *binder) query(name string, value *string) {
	if b.writing() {
		b.text(name, value)
	} else {
		*value = b.textOf(b.child(name))
	}
}

func (b *binder) texts(name string, values *[]string) {
	if b.writing() {
		for _, value := range *values {
			b.writer.Leaf(ecl, name, value)
		}
		return
	}
	children := b.children(name)
	b.charge(len(children) * int(reflect.TypeFor[string]().Size()))
	*values = slices.Grow(*values, len(children))
	for _, child := range children {
		*values = append(*values, b.keep(b.textOf(child)))
	}
}

// content binds the element's own text.
func (b *binder) content(value *string) {
	if b.writing() {
		b.writer.Text(*value)
	} else {
		*value = b.keep(b.element.Text())
	}
}

// one binds an element that is left out when nil.
func one[T any](b *binder, name string, value **T, bind func(*binder, *T)) {
	if b.writing() {
		if *value != nil {
			writeElement(b, name, *value, bind)
		}
	} else if child := b.child(name); child != nil {
		*value = readElement(b, child, bind)
	}
}

func many[T any](b *binder, name string, values *[]*T, bind func(*binder, *T)) {
	if b.writing() {
		for _, value := range *values {
			writeElement(b, name, value, bind)
		}
		return
	}
	children := b.children(name)
	*values = slices.Grow(*values, len(children))
	for _, child := range children {
		if b.err != nil {
			return
		}
		*values = append(*values, readElement(b, child, bind))
	}
}

func writeElement[T any](b *binder, name string, value *T, bind func(*binder, *T)) {
	b.writer.Open(ecl, name)
	bind(b, value)
	b.writer.Close()
}

func readElement[T any](b *binder, e *xmltree.Element, bind func(*binder, *T)) *T {
	parent, known := b.element, b.known
	b.element, b.known = e, nil
	value := allocate[T](b)
	bind(b, value)
	if b.strict && b.err == nil {
		b.refuseUnknown()
	}
	b.element, b.known = parent, known
	return value
}

// refuseUnknown leaves names of other namespaces alone: they are other specifications' extensions.
func (b *binder) refuseUnknown() {
	refuse := func(kind, name string) {
		takes := "nothing"
		if len(b.known) > 0 {
			takes = strings.Join(b.known, ", ")
		}
		b.failf("unknown %s %.60q; it takes %s (elements in the namespace %s)", kind, name, takes, Namespace)
	}
	for _, attr := range b.element.Attributes() {
		if attr.Space == "" && (!slices.Contains(b.known, attr.Local) || isElementName(attr.Local)) {
			refuse("attribute", attr.Local)
			return
		}
	}
	for _, child := range b.element.Elements() {
		known := slices.Contains(b.known, child.Local) && isElementName(child.Local)
		if child.Space == "" || child.Space == Namespace && !known {
			refuse("element", child.Local)
			return
		}
	}
}

// isElementName relies on the schema's spelling: elements start with a capital, attributes do not.
func isElementName(name string) bool { return name[0] >= 'A' && name[0] <= 'Z' }
