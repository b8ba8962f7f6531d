package formats

import (
	"cmp"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

// SchemaDC is that of an original in Dublin Core.
const SchemaDC = "dc"

// dublinCore has no element of its own for a record: it is found in any container, by its terms.
var dublinCore = find.Format{
	Name:       "Dublin Core",
	Extensions: []string{".rdf", ".rss"},
	XML: &find.XML{
		Marks: marksDublinCore,
		Is:    func(*xmltree.Element) bool { return true },
		Roots: []string{"dc"},
		Read:  readDublinCore,
	},
}

func marksDublinCore(o find.Opening) bool {
	parent := o.Parent()
	switch {
	case o.Local == "dcvalue":
		return true
	case parent == "dim":
		return o.Local == "field"
	case parent == "channel", parent == "feed", draft.SlotNamed(o.Local).Field == draft.NoField:
		return false
	}
	isTerm := func(t syntax.Tag) bool {
		namespace, declared := o.Namespace(t.Prefix())
		return strings.Contains(namespace, "purl.org/dc/") || !declared && t.Prefix() == "dc"
	}
	return parent == "dc" || isTerm(o.Tag) && (o.InWrapper() || !o.ParentIsList(isTerm))
}

func readDublinCore(s find.Source, root *xmltree.Element, content []byte) (*find.Item, error) {
	d := draft.Draft{Budget: root.Budget()}
	if addDublinCore(&d, root); d.Empty() {
		return nil, nil
	}
	return s.Item(&d, xmlOriginal(SchemaDC, content)), nil
}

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
