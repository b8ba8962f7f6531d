package syntax

import (
	"iter"
	"strings"

	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Named matches a local name in any case: each dialect has a namespace and a habit of its own.
func Named(e *xmltree.Element, local string) bool {
	return e != nil && strings.EqualFold(e.Local, local)
}

// Children yields the elements at a path of local names.
func Children(e *xmltree.Element, path ...string) iter.Seq[*xmltree.Element] {
	return func(yield func(*xmltree.Element) bool) { descend(e, path, yield) }
}

func descend(e *xmltree.Element, path []string, yield func(*xmltree.Element) bool) bool {
	if len(path) == 0 {
		return yield(e)
	}
	for _, next := range e.Elements() {
		if Named(next, path[0]) && !descend(next, path[1:], yield) {
			return false
		}
	}
	return true
}

// Child returns the first of [Children], or nil.
func Child(e *xmltree.Element, path ...string) *xmltree.Element {
	for found := range Children(e, path...) {
		return found
	}
	return nil
}

// Attr returns an attribute that has no namespace, by its name in any case.
func Attr(e *xmltree.Element, local string) string {
	for _, a := range e.Attributes() {
		if a.Space == "" && strings.EqualFold(a.Local, local) {
			return a.Value
		}
	}
	return ""
}

// XMLLanguage returns the element's own xml:lang.
func XMLLanguage(e *xmltree.Element) string { return e.AttrNS(xmltree.XML.URI, "lang") }

// TextOf includes the text within inline markup, such as the italics in a title. It is empty if
// that passes the record's budget, which then has the error.
func TextOf(e *xmltree.Element) string {
	if e.First() == nil {
		return e.Text()
	}
	markup, err := e.CanonicalForm(xmltree.Form{})
	if err != nil || e.Budget().Hold(len(markup)) != nil {
		return ""
	}
	return plain.StripTags(string(markup))
}
