package records

import (
	"cmp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// draft gathers values from any format, and turns them into a record by one set of rules.
type draft [fieldCount][]value

type value struct {
	text, language string
	rank           int
}

func (d *draft) add(to slot, text, language string) {
	if to.field == noField {
		return
	}
	if to.field == fieldDescription || to.field == fieldRights {
		if link := vocabulary.LicenceLink(text); link != "" && to.field == fieldRights {
			d[fieldLicence] = append(d[fieldLicence], value{text: link, rank: rankGuess})
		}
		text = plain.FromHTML(text)
	}
	if text = plain.Clean(text); text != "" {
		d[to.field] = append(d[to.field], value{text, language, to.rank})
	}
}

func (d *draft) set(f field, text string) { d.add(slot{field: f}, text, "") }

func (d *draft) empty() bool {
	return !slices.ContainsFunc(d[:], func(values []value) bool { return len(values) > 0 })
}

// record builds the record, with the identifier that its metadata declares or implies.
func (d *draft) record(original *eclv1.Original) *eclv1.Record {
	for _, values := range d {
		slices.SortStableFunc(values, func(a, b value) int { return a.rank - b.rank })
	}
	record := &eclv1.Record{
		Collection:    d.first(fieldCollection, verbatim),
		Title:         d.first(fieldTitle, verbatim),
		Description:   strings.Join(d.best(fieldDescription, verbatim), " "),
		Subjects:      d.all(fieldSubjects, verbatim),
		Creators:      d.best(fieldCreators, verbatim),
		Publisher:     d.first(fieldPublisher, verbatim),
		Date:          d.first(fieldDate, vocabulary.Date),
		Languages:     d.best(fieldLanguages, vocabulary.Language),
		Types:         d.best(fieldTypes, vocabulary.Type),
		Formats:       d.all(fieldFormats, vocabulary.MediaType),
		Licence:       cmp.Or(d.first(fieldLicence, vocabulary.Licence), d.first(fieldRights, vocabulary.Licence)),
		Rights:        cmp.Or(strings.Join(d.best(fieldRights, verbatim), " "), d.first(fieldLicence, statement)),
		Location:      d.location(),
		Levels:        d.best(fieldLevels, vocabulary.Level),
		Audiences:     d.best(fieldAudiences, vocabulary.Audience),
		Interactivity: d.first(fieldInteractivity, vocabulary.Interactivity),
		Difficulty:    d.first(fieldDifficulty, vocabulary.Difficulty),
		AgeRange:      d.first(fieldAgeRange, verbatim),
		LearningTime:  d.first(fieldLearningTime, vocabulary.Duration),
		Original:      original,
	}
	record.OtherTitles = without(distinct(verbatim, d.tier(fieldTitle), d[fieldOtherTitles]), record.Title)
	record.Identifiers = without(d.all(fieldIdentifiers, verbatim), record.Location)
	record.TextLanguage = d.textLanguage(record)
	record.Id = d.identifier(record)
	return record
}

func (d *draft) location() string {
	return cmp.Or(d.first(fieldLocation, webAddress), d.first(fieldID, webAddress),
		d.first(fieldIdentifiers, webAddress), d.first(fieldLocation, reference))
}

func (d *draft) textLanguage(record *eclv1.Record) string {
	language := cmp.Or(d.first(fieldTextLanguage, vocabulary.Language), languageOf(d[fieldTitle]), languageOf(d[fieldDescription]))
	if language == "" && len(record.Languages) > 0 {
		return record.Languages[0]
	}
	return language
}

func languageOf(values []value) string {
	if len(values) == 0 {
		return ""
	}
	return vocabulary.Language(values[0].language)
}

// identifier falls back on what is least likely to change when the record is edited.
func (d *draft) identifier(record *eclv1.Record) string {
	if id := cmp.Or(d.first(fieldID, verbatim), record.Location, d.first(fieldIdentifiers, verbatim)); id != "" {
		return tidyID(id, maxDeclaredID)
	}
	return digest(cmp.Or(record.Title, record.Description))
}

// first returns the best value that normal accepts.
func (d *draft) first(f field, normal func(string) string) string {
	for _, v := range d[f] {
		if text := normal(v.text); text != "" {
			return text
		}
	}
	return ""
}

// tier returns the values of the best rank.
func (d *draft) tier(f field) []value {
	for i, v := range d[f] {
		if v.rank != d[f][0].rank {
			return d[f][:i]
		}
	}
	return d[f]
}

func (d *draft) best(f field, normal func(string) string) []string {
	if texts := distinct(normal, d.tier(f)); len(texts) > 0 {
		return texts
	}
	return d.all(f, normal)
}

func (d *draft) all(f field, normal func(string) string) []string { return distinct(normal, d[f]) }

func distinct(normal func(string) string, lists ...[]value) []string {
	var texts []string
	seen := map[string]bool{"": true}
	for _, values := range lists {
		for _, v := range values {
			if text := normal(v.text); !seen[text] {
				seen[text] = true
				texts = append(texts, text)
			}
		}
	}
	return texts
}

func without(texts []string, unwanted string) []string {
	if texts = slices.DeleteFunc(texts, func(text string) bool { return text == unwanted }); len(texts) == 0 {
		return nil
	}
	return texts
}

func verbatim(text string) string { return text }

// statement drops the bare yes or no of a column or element that only says whether there are terms.
func statement(text string) string {
	if slices.Contains([]string{"yes", "no", "true", "false", "oui", "non"}, strings.ToLower(text)) {
		return ""
	}
	return text
}

// reference accepts a path or a URI, but not the prose that LOM also allows as a location.
func reference(text string) string {
	if !strings.ContainsAny(text, "/:") || strings.Contains(text, " ") {
		return ""
	}
	return text
}

func webAddress(text string) string {
	if scheme, _, ok := strings.Cut(text, "://"); ok && slices.Contains([]string{"http", "https", "ftp"}, strings.ToLower(scheme)) {
		return text
	}
	return ""
}
