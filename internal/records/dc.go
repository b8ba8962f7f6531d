package records

import (
	"cmp"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

const rdfNamespace = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

// addDublinCore reads simple and qualified Dublin Core, as elements, as RDF, or with the term in attributes.
func addDublinCore(d *draft.Draft, record *xmltree.Element) {
	d.Set(draft.ID, record.AttrNS(rdfNamespace, "about"))
	for _, e := range record.Elements() {
		name := e.Local
		if element := e.Attr("element"); element != "" {
			name = "dc." + element + "." + strings.TrimPrefix(e.Attr("qualifier"), "none")
		}
		to := draft.SlotNamed(name)
		if to.Field != draft.NoField && to.Field != draft.Collection {
			addTerm(d, to, e)
		}
	}
}

// addTerm reads text, a reference, or the values within an RDF container or node.
func addTerm(d *draft.Draft, to draft.Slot, e *xmltree.Element) {
	structured := false
	for _, part := range e.Elements() {
		switch strings.ToLower(part.Local) {
		case "bag", "seq", "alt", "li", "value", "label", "preflabel", "name",
			"description", "agent", "person", "organization", "concept":
			structured = true
			addTerm(d, to, part)
		}
	}
	if !structured {
		text := cmp.Or(syntax.TextOf(e), e.AttrNS(rdfNamespace, "resource"), e.AttrNS(rdfNamespace, "about"))
		d.Add(to, text, cmp.Or(syntax.XMLLanguage(e), e.Attr("lang"), e.Attr("language")))
	}
}
