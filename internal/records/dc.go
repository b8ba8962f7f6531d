package records

import (
	"cmp"
	"strings"

	"ecl.example/ecl/internal/xml/xmltree"
)

const rdfNamespace = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

// addDublinCore reads simple and qualified Dublin Core, as elements, as RDF, or with the term in attributes.
func (d *draft) addDublinCore(record *xmltree.Element) {
	d.set(fieldID, record.AttrNS(rdfNamespace, "about"))
	for _, e := range record.Elements() {
		name := e.Local
		if element := e.Attr("element"); element != "" {
			name = "dc." + element + "." + strings.TrimPrefix(e.Attr("qualifier"), "none")
		}
		to := slotNamed(name)
		if to.field != noField && to.field != fieldCollection {
			d.addTerm(to, e)
		}
	}
}

// addTerm reads text, a reference, or the values within an RDF container or node.
func (d *draft) addTerm(to slot, e *xmltree.Element) {
	structured := false
	for _, part := range e.Elements() {
		switch strings.ToLower(part.Local) {
		case "bag", "seq", "alt", "li", "value", "label", "preflabel", "name",
			"description", "agent", "person", "organization", "concept":
			structured = true
			d.addTerm(to, part)
		}
	}
	if !structured {
		text := cmp.Or(textOf(e), e.AttrNS(rdfNamespace, "resource"), e.AttrNS(rdfNamespace, "about"))
		d.add(to, text, cmp.Or(xmlLanguage(e), e.Attr("lang"), e.Attr("language")))
	}
}
