package formats

import (
	"cmp"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

// SchemaLOM is that of an original in any dialect of LOM.
const SchemaLOM = "lom"

var lom = find.Format{
	Name:       "LOM",
	Extensions: []string{".lom"},
	XML:        &find.XML{Begins: beginsLOM, Marks: marksLOM, Is: isLOM, Roots: []string{"lom"}, Read: readLOM},
}

func beginsLOM(o find.Opening) bool { return o.Local == "lom" && o.Tag.Kind == syntax.StartTag }

func marksLOM(o find.Opening) bool {
	return o.Local == "general" || o.Local == "lifecycle" || o.Local == "metametadata"
}

func isLOM(e *xmltree.Element) bool {
	return syntax.Named(e, "lom") || syntax.Child(e, "general") != nil || syntax.Child(e, "lifeCycle") != nil || syntax.Child(e, "metaMetadata") != nil
}

func readLOM(s find.Source, root *xmltree.Element, content []byte) (*find.Item, error) {
	d := draft.Draft{Budget: root.Budget()}
	if addLOM(&d, root); d.Empty() && !syntax.Named(root, "lom") {
		return nil, nil
	}
	return s.Item(&d, xmlOriginal(SchemaLOM, content)), nil
}

// lomElements are those of IEEE 1484.12.1 whose values go straight into a field.
var lomElements = []struct {
	category, element string
	to                draft.Slot
}{
	{"general", "title", draft.Title.At(0)},
	{"general", "language", draft.Languages.At(0)},
	{"general", "description", draft.Description.At(0)},
	{"general", "keyword", draft.Subjects.At(0)},
	{"general", "documentType", draft.Types.At(1)}, // LOMFR
	{"technical", "format", draft.Formats.At(0)},
	{"technical", "location", draft.Location.At(0)},
	{"educational", "interactivityType", draft.Interactivity.At(0)},
	{"educational", "learningResourceType", draft.Types.At(0)},
	{"educational", "intendedEndUserRole", draft.Audiences.At(0)},
	{"educational", "context", draft.Levels.At(0)},
	{"educational", "learningContext", draft.Levels.At(0)}, // IMS Meta-data 1.1
	{"educational", "typicalAgeRange", draft.AgeRange.At(0)},
	{"educational", "difficulty", draft.Difficulty.At(0)},
	{"educational", "typicalLearningTime", draft.LearningTime.At(0)},
	{"educational", "description", draft.Description.At(1)},
	{"rights", "description", draft.Rights.At(0)},
	{"rights", "copyrightAndOtherRestrictions", draft.Licence.At(0)}, // NL-LOM and LOM-ES name the licence here
}

// addLOM reads the IEEE binding and its profiles, IMS Meta-data, and dialects that put values in attributes.
func addLOM(d *draft.Draft, root *xmltree.Element) {
	for _, known := range lomElements {
		for category := range syntax.Children(root, known.category) {
			d.Add(known.to, syntax.Attr(category, known.element), "")
			for element := range syntax.Children(category, known.element) {
				addLOMValue(d, known.to, element)
			}
		}
	}
	for general := range syntax.Children(root, "general") {
		addLOMIdentifiers(d, general)
	}
	for contribution := range syntax.Children(root, "lifeCycle", "contribute") {
		addContribution(d, contribution)
	}
	for classification := range syntax.Children(root, "classification") {
		addClassification(d, classification)
	}
}

// addLOMValue reads a LangString, a Vocabulary, a DateTime, a Duration or plain text.
func addLOMValue(d *draft.Draft, to draft.Slot, e *xmltree.Element) {
	for _, v := range lomValues(e) {
		d.Add(to, v.text, v.language)
	}
}

type lomValue struct{ text, language string }

func lomValues(e *xmltree.Element) []lomValue {
	var values []lomValue
	structured := false
	for _, part := range e.Elements() {
		switch strings.ToLower(part.Local) {
		case "string", "langstring":
			values = append(values, lomValue{text: syntax.TextOf(part), language: cmp.Or(syntax.Attr(part, "language"), syntax.XMLLanguage(part))})
		case "value", "datetime", "duration", "vcard", "vocabulary":
			values = append(values, lomValues(part)...)
		case "source", "description":
		default:
			continue
		}
		structured = true
	}
	if structured || e == nil {
		return values
	}
	text, language := syntax.TextOf(e), cmp.Or(syntax.Attr(e, "language"), syntax.XMLLanguage(e))
	if strings.TrimSpace(text) == "" {
		text = syntax.Attr(e, e.Local)
	}
	return []lomValue{{text: text, language: language}}
}

// lomText returns the first value of e's attribute or child of that name.
func lomText(e *xmltree.Element, name string) string {
	for _, v := range lomValues(syntax.Child(e, name)) {
		if text := plain.Clean(v.text); text != "" {
			return text
		}
	}
	return plain.Clean(syntax.Attr(e, name))
}

// addLOMIdentifiers takes an entry with its catalogue, unless the entry is a URI and so stands alone.
func addLOMIdentifiers(d *draft.Draft, general *xmltree.Element) {
	for _, e := range general.Elements() {
		if !syntax.Named(e, "identifier") && !syntax.Named(e, "catalogentry") {
			continue
		}
		entry, catalogue := lomText(e, "entry"), lomText(e, "catalog")
		if len(e.Elements()) == 0 {
			entry = cmp.Or(entry, plain.Clean(e.Text()))
		}
		alone := catalogue == "" || draft.IsGlobal(entry) || strings.EqualFold(catalogue, "uri")
		if entry != "" && !alone {
			entry = catalogue + ":" + entry
		}
		d.Set(draft.ID, entry)
		// What a local catalogue calls a record says nothing of the resource, and may be a tool's default.
		if alone || draft.IsGlobal(entry) {
			d.Set(draft.Identifiers, entry)
		}
	}
}

func addContribution(d *draft.Draft, contribution *xmltree.Element) {
	who, when := draft.Creators.At(1), draft.Date.At(2)
	switch plain.Fold(lomText(contribution, "role")) {
	case "author", "creator", "auteur":
		who.Rank, when.Rank = 0, 1
	case "publisher", "editeur":
		who, when.Rank = draft.Publisher.At(0), 0
	case "contentprovider":
		who.Field = draft.Publisher
	case "validator", "technicalvalidator", "educationalvalidator", "terminator":
		who = draft.Slot{}
	}
	for _, e := range contribution.Elements() {
		switch {
		case syntax.Named(e, "entity"), syntax.Named(e, "centity"):
			for _, entity := range lomValues(e) {
				d.Add(who, syntax.EntityName(entity.text), "")
			}
		case syntax.Named(e, "date"):
			addLOMValue(d, when, e)
		}
	}
}

func addClassification(d *draft.Draft, classification *xmltree.Element) {
	var to draft.Slot
	switch plain.Fold(lomText(classification, "purpose")) {
	case "", "discipline", "idea", "idee", "disciplina", "domainedenseignement":
		to = draft.Subjects.At(1)
	case "educationallevel", "niveaueducatif", "niveleducativo":
		to = draft.Levels.At(1)
	default:
		return
	}
	for keyword := range syntax.Children(classification, "keyword") {
		addLOMValue(d, to, keyword)
	}
	for path := range syntax.Children(classification, "taxonPath") {
		addTaxa(d, to, path)
	}
}

// addTaxa reads a path as a list (IEEE) or as a nest (IMS).
func addTaxa(d *draft.Draft, to draft.Slot, parent *xmltree.Element) {
	for taxon := range syntax.Children(parent, "taxon") {
		if len(taxon.Elements()) == 0 {
			d.Add(to, taxon.Text(), "")
		}
		addLOMValue(d, to, syntax.Child(taxon, "entry"))
		addTaxa(d, to, taxon)
	}
}
