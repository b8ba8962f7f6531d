package records

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/xml/xmltree"
)

// lomElements are those of IEEE 1484.12.1 whose values go straight into a field.
var lomElements = []struct {
	category, element string
	to                slot
}{
	{"general", "title", slot{field: fieldTitle}},
	{"general", "language", slot{field: fieldLanguages}},
	{"general", "description", slot{field: fieldDescription}},
	{"general", "keyword", slot{field: fieldSubjects}},
	{"general", "documentType", slot{fieldTypes, 1}}, // LOMFR
	{"technical", "format", slot{field: fieldFormats}},
	{"technical", "location", slot{field: fieldLocation}},
	{"educational", "interactivityType", slot{field: fieldInteractivity}},
	{"educational", "learningResourceType", slot{field: fieldTypes}},
	{"educational", "intendedEndUserRole", slot{field: fieldAudiences}},
	{"educational", "context", slot{field: fieldLevels}},
	{"educational", "learningContext", slot{field: fieldLevels}}, // IMS Meta-data 1.1
	{"educational", "typicalAgeRange", slot{field: fieldAgeRange}},
	{"educational", "difficulty", slot{field: fieldDifficulty}},
	{"educational", "typicalLearningTime", slot{field: fieldLearningTime}},
	{"educational", "description", slot{fieldDescription, 1}},
	{"rights", "description", slot{field: fieldRights}},
	{"rights", "copyrightAndOtherRestrictions", slot{field: fieldLicence}}, // NL-LOM and LOM-ES name the licence here
}

func isLOM(e *xmltree.Element) bool {
	return named(e, "lom") || child(e, "general") != nil || child(e, "lifeCycle") != nil || child(e, "metaMetadata") != nil
}

// addLOM reads the IEEE binding and its profiles, IMS Meta-data, and dialects that put values in attributes.
func (d *draft) addLOM(lom *xmltree.Element) {
	for _, known := range lomElements {
		for category := range children(lom, known.category) {
			d.add(known.to, attr(category, known.element), "")
			for element := range children(category, known.element) {
				d.addLOMValue(known.to, element)
			}
		}
	}
	for general := range children(lom, "general") {
		d.addLOMIdentifiers(general)
	}
	for contribution := range children(lom, "lifeCycle", "contribute") {
		d.addContribution(contribution)
	}
	for classification := range children(lom, "classification") {
		d.addClassification(classification)
	}
}

// addLOMValue reads a LangString, a Vocabulary, a DateTime, a Duration or plain text.
func (d *draft) addLOMValue(to slot, e *xmltree.Element) {
	for _, v := range lomValues(e) {
		d.add(to, v.text, v.language)
	}
}

func lomValues(e *xmltree.Element) []value {
	var values []value
	structured := false
	for _, part := range e.Elements() {
		switch strings.ToLower(part.Local) {
		case "string", "langstring":
			values = append(values, value{text: textOf(part), language: cmp.Or(attr(part, "language"), xmlLanguage(part))})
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
	text, language := textOf(e), cmp.Or(attr(e, "language"), xmlLanguage(e))
	if strings.TrimSpace(text) == "" {
		text = attr(e, e.Local)
	}
	return []value{{text: text, language: language}}
}

// lomText returns the first value of e's attribute or child of that name.
func lomText(e *xmltree.Element, name string) string {
	for _, v := range lomValues(child(e, name)) {
		if text := plain.Clean(v.text); text != "" {
			return text
		}
	}
	return plain.Clean(attr(e, name))
}

// addLOMIdentifiers takes an entry with its catalogue, unless the entry is a URI and so stands alone.
func (d *draft) addLOMIdentifiers(general *xmltree.Element) {
	for _, e := range general.Elements() {
		if !named(e, "identifier") && !named(e, "catalogentry") {
			continue
		}
		entry, catalogue := lomText(e, "entry"), lomText(e, "catalog")
		if len(e.Elements()) == 0 {
			entry = cmp.Or(entry, plain.Clean(e.Text()))
		}
		alone := catalogue == "" || isGlobal(entry) || strings.EqualFold(catalogue, "uri")
		if entry != "" && !alone {
			entry = catalogue + ":" + entry
		}
		d.set(fieldID, entry)
		// What a local catalogue calls a record says nothing of the resource, and may be a tool's default.
		if alone || isGlobal(entry) {
			d.set(fieldIdentifiers, entry)
		}
	}
}

func (d *draft) addContribution(contribution *xmltree.Element) {
	who, when := slot{fieldCreators, 1}, slot{fieldDate, 2}
	switch plain.Fold(lomText(contribution, "role")) {
	case "author", "creator", "auteur":
		who.rank, when.rank = 0, 1
	case "publisher", "editeur":
		who, when.rank = slot{field: fieldPublisher}, 0
	case "contentprovider":
		who.field = fieldPublisher
	case "validator", "technicalvalidator", "educationalvalidator", "terminator":
		who = slot{}
	}
	for _, e := range contribution.Elements() {
		switch {
		case named(e, "entity"), named(e, "centity"):
			for _, entity := range lomValues(e) {
				d.add(who, entityName(entity.text), "")
			}
		case named(e, "date"):
			d.addLOMValue(when, e)
		}
	}
}

func (d *draft) addClassification(classification *xmltree.Element) {
	var to slot
	switch plain.Fold(lomText(classification, "purpose")) {
	case "", "discipline", "idea", "idee", "disciplina", "domainedenseignement":
		to = slot{fieldSubjects, 1}
	case "educationallevel", "niveaueducatif", "niveleducativo":
		to = slot{fieldLevels, 1}
	default:
		return
	}
	for keyword := range children(classification, "keyword") {
		d.addLOMValue(to, keyword)
	}
	for path := range children(classification, "taxonPath") {
		d.addTaxa(to, path)
	}
}

// addTaxa reads a path as a list (IEEE) or as a nest (IMS).
func (d *draft) addTaxa(to slot, parent *xmltree.Element) {
	for taxon := range children(parent, "taxon") {
		if len(taxon.Elements()) == 0 {
			d.add(to, taxon.Text(), "")
		}
		d.addLOMValue(to, child(taxon, "entry"))
		d.addTaxa(to, taxon)
	}
}

// vCardProperty also finds properties whose line breaks were lost, as they often are in XML.
var vCardProperty = regexp.MustCompile(`(?i)(?:^|\s|\\n)(?:item\d+\.)?(BEGIN|END|VERSION|FN|N|ORG|EMAIL|TEL|ADR|URL|TITLE|ROLE|NOTE|UID|REV|` +
	`BDAY|LABEL|PHOTO|LOGO|NICKNAME|KIND|PRODID|CATEGORIES|X-[A-Z-]+)(?:;[^:\s]*)?:`)

var vCardEscapes = strings.NewReplacer(`\,`, ",", `\;`, ";", `\:`, ":", `\n`, " ", `\\`, `\`)

// entityName returns the name on a vCard (RFC 2426), or the entity itself if it is not one.
func entityName(entity string) string {
	if !strings.Contains(strings.ToUpper(entity), "BEGIN:") {
		return entity
	}
	properties := map[string]string{}
	matches := vCardProperty.FindAllStringSubmatchIndex(entity, -1)
	for i, match := range matches {
		end := len(entity)
		if i+1 < len(matches) {
			end = matches[i+1][0]
		}
		name, text := strings.ToUpper(entity[match[2]:match[3]]), plain.Clean(entity[match[1]:end])
		if !slices.Contains([]string{"null", "none"}, strings.ToLower(strings.Trim(text, "; "))) {
			properties[name] = cmp.Or(properties[name], text)
		}
	}
	parts := strings.Split(properties["N"]+";", ";") // family name, then given name
	organisation := strings.Trim(properties["ORG"], "; ")
	return vCardEscapes.Replace(cmp.Or(properties["FN"], plain.Clean(parts[1]+" "+parts[0]), organisation))
}
