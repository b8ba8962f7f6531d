package records

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var errUntitled = errors.New(`the object has no "name" or "title"`)

// isResource reports whether the object describes a resource, rather than wrapping some or naming a person or a term.
func (o object) isResource() bool {
	mayList := len(o.types()) == 0 || o.isA("ItemList", "ListItem", "DataFeed", "DataFeedItem", "Catalog", "DataCatalog")
	titled := false
	for _, m := range o {
		if mayList && (isListKey(m.key) || m.key == "item") && slices.ContainsFunc(listOf(m.value), isTitled) {
			return false
		}
		titled = titled || m.value != nil && draft.SlotNamed(m.key).Field == draft.Title
	}
	return titled && !o.isAgentOrTerm()
}

// isTitled looks into an object, and into the wrapper that a list may put around each of its entries.
func isTitled(v any) bool {
	o, _ := v.(object)
	return slices.ContainsFunc(o, func(m member) bool {
		return draft.SlotNamed(m.key).Field == draft.Title || m.key == "item" && isTitled(m.value)
	})
}

func (o object) hasLocation() bool {
	return o.get("url") != nil && o.get("description") != nil
}

// isLearningResource tells the nodes of a graph that stand for records from those that only serve them.
func (o object) isLearningResource() bool {
	return o.get("description") != nil && (o.isA("LearningResource", "Course") || o.get("learningResourceType") != nil)
}

func (o object) isAgentOrTerm() bool {
	return o.isA("Person", "Organization", "EducationalOrganization", "CollegeOrUniversity", "Place", "Concept", "ConceptScheme",
		"DefinedTerm", "AlignmentObject", "Audience", "EducationalAudience", "Language", "PropertyValue", "BreadcrumbList", "ContactPoint")
}

func (o object) types() []string {
	var types []string
	for _, v := range listOf(o.get("@type")) {
		if name, ok := v.(string); ok {
			types = append(types, name[strings.LastIndexAny(name, ":/#")+1:])
		}
	}
	return types
}

func (o object) isA(names ...string) bool {
	return slices.ContainsFunc(o.types(), func(name string) bool { return slices.Contains(names, name) })
}

// graph is a JSON-LD document whose nodes may refer to each other.
type graph struct {
	context  json.RawMessage
	language string
	nodes    map[string]node
}

type node struct {
	object
	raw json.RawMessage
}

func newGraph(document object, raw []byte) *graph {
	var parts struct {
		Context json.RawMessage   `json:"@context"`
		Nodes   []json.RawMessage `json:"@graph"`
	}
	_ = json.Unmarshal(raw, &parts) // a graph of one node has nothing to refer to
	g := &graph{context: parts.Context, language: document.contextLanguage(), nodes: map[string]node{}}
	if nodes := listOf(document.get("@graph")); len(nodes) == len(parts.Nodes) {
		for i, v := range nodes {
			if o, ok := v.(object); ok && o.text("@id") != "" && o.isAgentOrTerm() {
				g.nodes[o.text("@id")] = node{o, parts.Nodes[i]}
			}
		}
	}
	return g
}

func (o object) contextLanguage() string {
	for _, v := range listOf(o.get("@context")) {
		if context, ok := v.(object); ok && context.text("@language") != "" {
			return context.text("@language")
		}
	}
	return ""
}

// description reads schema.org, LRMI and AMB properties, and plain JSON with the usual names.
type description struct {
	draft.Draft
	graph    *graph
	language string
	// used holds the graph's nodes that the resource refers to.
	used     []json.RawMessage
	followed map[string][]draft.Field
}

func (w *jsonWalk) resource(line, depth int, o object, raw []byte) {
	d := &description{graph: w.graph, language: o.contextLanguage(), followed: map[string][]draft.Field{}}
	if w.graph != nil {
		d.language = cmp.Or(d.language, w.graph.language)
	}
	d.addProperties(o)
	item := w.item(&d.Draft, &eclv1.Original{MediaType: MediaJSON, Schema: SchemaJSON, Content: d.original(raw)})
	record := item.Record
	if depth == 0 {
		if _, more := w.in.skipSpace(); !more {
			w.keepWhole(record)
		}
	}
	switch {
	case len(record.Original.Content) > int(w.Limits.Record):
		w.refuse(line, tooLarge(w.Limits))
	case record.Title == "" && record.Location == "":
		w.refuse(line, errUntitled)
	default:
		w.emit(line, item)
	}
}

// original is the node, with its graph's context and the nodes that it refers to.
func (d *description) original(raw []byte) []byte {
	if d.graph == nil {
		return bytes.Clone(raw)
	}
	out := []byte("{")
	if d.graph.context != nil {
		out = slices.Concat(out, []byte(`"@context":`), d.graph.context, []byte(","))
	}
	out = slices.Concat(out, []byte(`"@graph":[`), raw)
	for _, used := range d.used {
		out = append(append(out, ','), used...)
	}
	return append(out, "]}"...)
}

func (d *description) addProperties(o object) {
	for _, m := range o {
		text, _ := m.value.(string)
		switch to := draft.SlotNamed(m.key); {
		case m.key == "@id" || m.key == "id":
			if !strings.HasPrefix(text, "_:") { // a blank node's label means nothing outside its file
				d.Set(draft.ID, text)
			}
		case m.key == "@type":
			for _, name := range (object{m}).types() {
				d.Add(draft.Types.At(1), name, "")
			}
		case m.key == "educationalAlignment":
			d.addAlignments(m.value)
		case m.key == "encoding" || m.key == "associatedMedia":
			for _, v := range listOf(m.value) {
				media, _ := v.(object)
				d.Set(draft.Formats, media.text("encodingFormat"))
				d.Add(draft.Identifiers.At(0), media.text("contentUrl", "embedUrl"), "")
			}
		case m.key == "@context", m.key == "@language", to.Field == draft.NoField, to.Field == draft.Collection:
		case strings.EqualFold(m.key, "keywords") && text != "":
			for _, keyword := range (column{Slot: to, commas: true}).split(text) {
				d.Add(to, keyword, "")
			}
		default:
			d.addValue(to, m.value, d.language)
		}
	}
}

// addAlignments reads LRMI 1.1's way of giving subjects and levels.
func (d *description) addAlignments(alignments any) {
	for _, v := range listOf(alignments) {
		alignment, _ := v.(object)
		switch plain.Fold(alignment.text("alignmentType")) {
		case "educationallevel", "educationlevel":
			d.addValue(draft.Levels.At(0), alignment.get("targetName"), "")
		case "educationalsubject", "teaches":
			d.addValue(draft.Subjects.At(0), alignment.get("targetName"), "")
		}
	}
}

func (d *description) addValue(to draft.Slot, v any, language string) {
	switch v := v.(type) {
	case string:
		d.Add(to, v, language)
	case list:
		for _, element := range v {
			d.addValue(to, element, language)
		}
	case object:
		d.addNode(to, d.resolve(to.Field, v), language)
	}
}

// resolve follows a reference within the graph, once for each field: that ends cycles, and more would add nothing.
func (d *description) resolve(to draft.Field, o object) object {
	if d.graph == nil || len(o) > 2 {
		return o
	}
	id := o.text("@id")
	target, ok := d.graph.nodes[id]
	if !ok {
		return o
	}
	if len(d.followed[id]) == 0 {
		d.used = append(d.used, target.raw)
	} else if slices.Contains(d.followed[id], to) {
		return nil
	}
	d.followed[id] = append(d.followed[id], to)
	return target.object
}

// addNode reads a value object, a language map, an agent or a concept.
func (d *description) addNode(to draft.Slot, o object, language string) {
	id, label := o.text("@id", "url"), o.get("prefLabel", "name", "label", "educationalRole", "audienceType", "title")
	switch {
	case o.get("@value", "@list", "@set") != nil:
		d.addValue(to, o.get("@value", "@list", "@set"), cmp.Or(o.text("@language", "lang"), language))
	case id != "" && (to.Field == draft.Licence || to.Field == draft.Location || to.Field == draft.Identifiers):
		d.Add(to, id, "")
	case label != nil:
		d.addLabel(to, label, language)
	case o.get("familyName") != nil:
		d.Add(to, o.text("givenName")+" "+o.text("familyName"), "")
	case o.isLanguageMap():
		for _, m := range o {
			d.addValue(to, m.value, m.key)
		}
	case to.Field != draft.Subjects && to.Field != draft.Creators && to.Field != draft.Publisher:
		d.Add(to, id, "") // a concept's address ends in its term
	}
}

// addLabel takes every translation of a subject, to be found by. Of a facet's it takes one, English if possible.
func (d *description) addLabel(to draft.Slot, label any, language string) {
	translations, ok := label.(object)
	if ok && to.Field != draft.Subjects && translations.isLanguageMap() {
		label = cmp.Or(translations.text("en"), translations.text(translations[0].key))
	}
	d.addValue(to, label, language)
}

func (o object) isLanguageMap() bool {
	return len(o) > 0 && !slices.ContainsFunc(o, func(m member) bool {
		code, _, _ := strings.Cut(m.key, "-")
		return m.key != "@none" && (len(code) > 3 || code == "id" || vocabulary.Language(code) == "")
	})
}
