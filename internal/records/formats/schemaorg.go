package formats

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// SchemaJSON is that of an original in schema.org's terms, or in plain JSON with the usual names.
const SchemaJSON = "schema.org"

var schemaOrg = find.Format{
	Name:       "JSON-LD",
	Extensions: []string{".jsonld"},
	JSON:       &find.JSON{Is: isResource, Auxiliary: isAgentOrTerm, Resembles: resemblesResource, Read: readResource},
}

// isResource reports whether the object describes a resource, rather than wrapping some or naming a person or a term.
func isResource(o syntax.Object) bool {
	mayList := len(o.Types()) == 0 || o.IsA("ItemList", "ListItem", "DataFeed", "DataFeedItem", "Catalog", "DataCatalog")
	titled := false
	for _, m := range o {
		if mayList && (find.IsListKey(m.Key) || m.Key == "item") && slices.ContainsFunc(syntax.ListOf(m.Value), isTitled) {
			return false
		}
		titled = titled || m.Value != nil && draft.SlotNamed(m.Key).Field == draft.Title
	}
	return titled && !isAgentOrTerm(o)
}

// isTitled looks into an object, and into the wrapper that a list may put around each of its entries.
func isTitled(v any) bool {
	o, _ := v.(syntax.Object)
	return slices.ContainsFunc(o, func(m syntax.Member) bool {
		return draft.SlotNamed(m.Key).Field == draft.Title || m.Key == "item" && isTitled(m.Value)
	})
}

// resemblesResource asks more of a graph's nodes, many of which have an address and only serve the records.
func resemblesResource(o find.Object) bool {
	return o.Get("description") != nil &&
		(o.Graph == nil && o.Get("url") != nil || o.IsA("LearningResource", "Course") || o.Get("learningResourceType") != nil)
}

func isAgentOrTerm(o syntax.Object) bool {
	return o.IsA("Person", "Organization", "EducationalOrganization", "CollegeOrUniversity", "Place", "Concept", "ConceptScheme",
		"DefinedTerm", "AlignmentObject", "Audience", "EducationalAudience", "Language", "PropertyValue", "BreadcrumbList", "ContactPoint")
}

// description reads schema.org, LRMI and AMB properties, and plain JSON with the usual names.
type description struct {
	draft.Draft
	graph    *syntax.Graph
	language string
	// used holds the graph's nodes that the resource refers to.
	used     []json.RawMessage
	followed map[string][]draft.Field
}

func readResource(s find.Source, o find.Object) {
	d := &description{graph: o.Graph, language: o.ContextLanguage(), followed: map[string][]draft.Field{}}
	if o.Graph != nil {
		d.language = cmp.Or(d.language, o.Graph.Language)
	}
	d.Budget = o.Budget
	if d.addProperties(o.Object); d.Budget.Err() != nil {
		s.Refuse(o.Line, d.Budget.Err())
		return
	}
	item := s.Item(&d.Draft, &eclv1.Original{MediaType: syntax.MediaJSON, Schema: SchemaJSON, Content: d.original(o.Raw)})
	record := item.Record
	o.KeepWhole(record)
	switch {
	case len(record.Original.Content) > int(s.Limits.Record):
		s.Refuse(o.Line, s.TooLarge())
	case record.Title == "" && record.Location == "":
		s.Refuse(o.Line, find.ErrUntitled)
	default:
		s.Emit(o.Line, item)
	}
}

// original is the node, with its graph's context and the nodes that it refers to.
func (d *description) original(raw []byte) []byte {
	if d.graph == nil {
		return bytes.Clone(raw)
	}
	out := []byte("{")
	if d.graph.Context != nil {
		out = slices.Concat(out, []byte(`"@context":`), d.graph.Context, []byte(","))
	}
	out = slices.Concat(out, []byte(`"@graph":[`), raw)
	for _, used := range d.used {
		out = append(append(out, ','), used...)
	}
	return append(out, "]}"...)
}

func (d *description) addProperties(o syntax.Object) {
	for _, m := range o {
		text, _ := m.Value.(string)
		switch to := draft.SlotNamed(m.Key); {
		case m.Key == "@id" || m.Key == "id":
			if !strings.HasPrefix(text, "_:") { // a blank node's label means nothing outside its file
				d.Set(draft.ID, text)
			}
		case m.Key == "@type":
			for _, name := range (syntax.Object{m}).Types() {
				d.Add(draft.Types.At(1), name, "")
			}
		case m.Key == "educationalAlignment":
			d.addAlignments(m.Value)
		case m.Key == "encoding" || m.Key == "associatedMedia":
			for _, v := range syntax.ListOf(m.Value) {
				media, _ := v.(syntax.Object)
				d.Set(draft.Formats, media.Text("encodingFormat"))
				d.Add(draft.Identifiers.At(0), media.Text("contentUrl", "embedUrl"), "")
			}
		case m.Key == "@context", m.Key == "@language", to.Field == draft.NoField, to.Field == draft.Collection:
		case strings.EqualFold(m.Key, "keywords") && text != "":
			for keyword := range (column{Slot: to, commas: true}).split(text) {
				d.Add(to, keyword, "")
			}
		default:
			d.addValue(to, m.Value, d.language)
		}
	}
}

// addAlignments reads LRMI 1.1's way of giving subjects and levels.
func (d *description) addAlignments(alignments any) {
	for _, v := range syntax.ListOf(alignments) {
		alignment, _ := v.(syntax.Object)
		switch plain.Fold(alignment.Text("alignmentType")) {
		case "educationallevel", "educationlevel":
			d.addValue(draft.Levels.At(0), alignment.Get("targetName"), "")
		case "educationalsubject", "teaches":
			d.addValue(draft.Subjects.At(0), alignment.Get("targetName"), "")
		}
	}
}

func (d *description) addValue(to draft.Slot, v any, language string) {
	switch v := v.(type) {
	case string:
		d.Add(to, v, language)
	case syntax.List:
		for _, element := range v {
			d.addValue(to, element, language)
		}
	case syntax.Object:
		d.addNode(to, d.resolve(to.Field, v), language)
	}
}

// resolve follows a reference within the graph, once for each field: that ends cycles, and more would add nothing.
func (d *description) resolve(to draft.Field, o syntax.Object) syntax.Object {
	if d.graph == nil || len(o) > 2 {
		return o
	}
	id := o.Text("@id")
	target, ok := d.graph.Nodes[id]
	if !ok {
		return o
	}
	if len(d.followed[id]) == 0 {
		d.used = append(d.used, target.Raw)
		d.Budget.Earn(len(target.Raw))
	} else if slices.Contains(d.followed[id], to) {
		return nil
	}
	d.followed[id] = append(d.followed[id], to)
	return target.Object
}

// addNode reads a value object, a language map, an agent or a concept.
func (d *description) addNode(to draft.Slot, o syntax.Object, language string) {
	id, label := o.Text("@id", "url"), o.Get("prefLabel", "name", "label", "educationalRole", "audienceType", "title")
	switch {
	case o.Get("@value", "@list", "@set") != nil:
		d.addValue(to, o.Get("@value", "@list", "@set"), cmp.Or(o.Text("@language", "lang"), language))
	case id != "" && (to.Field == draft.Licence || to.Field == draft.Location || to.Field == draft.Identifiers):
		d.Add(to, id, "")
	case label != nil:
		d.addLabel(to, label, language)
	case o.Get("familyName") != nil:
		d.Add(to, o.Text("givenName")+" "+o.Text("familyName"), "")
	case isLanguageMap(o):
		for _, m := range o {
			d.addValue(to, m.Value, m.Key)
		}
	case to.Field != draft.Subjects && to.Field != draft.Creators && to.Field != draft.Publisher:
		d.Add(to, id, "") // a concept's address ends in its term
	}
}

// addLabel takes every translation of a subject, to be found by. Of a facet's it takes one, English if possible.
func (d *description) addLabel(to draft.Slot, label any, language string) {
	translations, ok := label.(syntax.Object)
	if ok && to.Field != draft.Subjects && isLanguageMap(translations) {
		label = cmp.Or(translations.Text("en"), translations.Text(translations[0].Key))
	}
	d.addValue(to, label, language)
}

func isLanguageMap(o syntax.Object) bool {
	return len(o) > 0 && !slices.ContainsFunc(o, func(m syntax.Member) bool {
		code, _, _ := strings.Cut(m.Key, "-")
		return m.Key != "@none" && (len(code) > 3 || code == "id" || vocabulary.Language(code) == "")
	})
}
