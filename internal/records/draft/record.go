package draft

import (
	"cmp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Record builds the record, with the identifier that its metadata declares or implies.
func (d *Draft) Record(original *eclv1.Original) *eclv1.Record {
	for _, values := range d.values {
		slices.SortStableFunc(values, byRank)
	}
	record := &eclv1.Record{
		Collection:    d.first(Collection, verbatim),
		Title:         d.first(Title, verbatim),
		Description:   strings.Join(d.best(Description, verbatim), " "),
		Subjects:      d.all(Subjects, verbatim),
		Creators:      d.best(Creators, verbatim),
		Publisher:     d.first(Publisher, verbatim),
		Date:          d.first(Date, vocabulary.Date),
		Languages:     d.best(Languages, vocabulary.Language),
		Types:         d.best(Types, vocabulary.Type),
		Formats:       d.all(Formats, vocabulary.MediaType),
		Licence:       cmp.Or(d.first(Licence, vocabulary.Licence), d.first(Rights, vocabulary.Licence)),
		Rights:        cmp.Or(strings.Join(d.best(Rights, verbatim), " "), d.first(Licence, statement)),
		Location:      d.location(),
		Levels:        d.best(Levels, vocabulary.Level),
		Audiences:     d.best(Audiences, vocabulary.Audience),
		Interactivity: d.first(Interactivity, vocabulary.Interactivity),
		Difficulty:    d.first(Difficulty, vocabulary.Difficulty),
		AgeRange:      d.first(AgeRange, verbatim),
		LearningTime:  d.first(LearningTime, vocabulary.Duration),
		Original:      original,
	}
	record.OtherTitles = plain.Without(distinct(verbatim, d.tier(Title), d.values[OtherTitles]), record.Title)
	record.Identifiers = plain.Without(d.all(Identifiers, verbatim), record.Location)
	record.TextLanguage = d.textLanguage(record)
	record.Id = d.identifier(record)
	return record
}

func (d *Draft) location() string {
	return cmp.Or(d.first(Location, plain.WebAddress), d.first(ID, plain.WebAddress),
		d.first(Identifiers, plain.WebAddress), d.first(Location, reference))
}

func (d *Draft) textLanguage(record *eclv1.Record) string {
	language := cmp.Or(d.first(TextLanguage, vocabulary.Language), languageOf(d.values[Title]), languageOf(d.values[Description]))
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
func (d *Draft) identifier(record *eclv1.Record) string {
	if id := cmp.Or(d.first(ID, verbatim), record.Location, d.first(Identifiers, verbatim)); id != "" {
		return tidyID(id, maxDeclaredID)
	}
	return Digest(cmp.Or(record.Title, record.Description))
}

// first returns the best value that normal accepts.
func (d *Draft) first(f Field, normal func(string) string) string {
	for _, v := range d.values[f] {
		if text := normal(v.text); text != "" {
			return text
		}
	}
	return ""
}

// tier returns the values of the best rank.
func (d *Draft) tier(f Field) []value {
	for i, v := range d.values[f] {
		if v.rank != d.values[f][0].rank {
			return d.values[f][:i]
		}
	}
	return d.values[f]
}

func (d *Draft) best(f Field, normal func(string) string) []string {
	if texts := distinct(normal, d.tier(f)); len(texts) > 0 {
		return texts
	}
	return d.all(f, normal)
}

func (d *Draft) all(f Field, normal func(string) string) []string {
	return distinct(normal, d.values[f])
}

func distinct(normal func(string) string, lists ...[]value) []string {
	most := 0
	for _, values := range lists {
		most += len(values)
	}
	var texts []string
	seen := make(map[string]bool, most) // a map that grew would leave as much again behind
	for _, values := range lists {
		for _, v := range values {
			if text := normal(v.text); text != "" && !seen[text] {
				seen[text] = true
				texts = append(texts, text)
			}
		}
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
