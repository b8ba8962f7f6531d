package query

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Field is a part of a record that can be searched. The index stores these numbers.
type Field int

// Fields of text, which are searched by word.
const (
	Anywhere Field = iota
	Title
	Description
	Subject
	Creator
	Publisher
)

// Fields of values, which are matched whole.
const (
	Identifier Field = iota + Publisher + 1
	Language
	Type
	Level
	Licence
	Year
	Format
	Audience
	Interactivity
	Difficulty
)

// Numeric fields, which are compared as spans.
const (
	Date Field = iota + Difficulty + 1
	Age
	LearningTime
)

// fields gives each field's name, and its CQL indexes with the preferred one first.
var fields = [...]struct {
	name    string
	indexes []string
}{
	Anywhere:      {"anywhere", []string{"cql.serverChoice", "cql.anywhere", "cql.allIndexes", "cql.anyIndexes", "cql.keywords"}},
	Title:         {"title", []string{"dc.title", "lom.title"}},
	Description:   {"description", []string{"dc.description", "lom.description"}},
	Subject:       {"subject", []string{"dc.subject", "lom.keyword"}},
	Creator:       {"creator", []string{"dc.creator", "dc.author", "dc.contributor"}},
	Publisher:     {"publisher", []string{"dc.publisher"}},
	Identifier:    {"identifier", []string{"dc.identifier", "rec.identifier", "lom.location"}},
	Language:      {"language", []string{"dc.language", "lom.language"}},
	Type:          {"type", []string{"dc.type", "lom.learningResourceType"}},
	Level:         {"level", []string{"lom.context", "dc.educationLevel", "lom.level"}},
	Licence:       {"licence", []string{"dc.rights", "dc.license", "dc.licence"}},
	Year:          {"year", nil},
	Format:        {"format", []string{"dc.format", "lom.format"}},
	Audience:      {"audience", []string{"lom.intendedEndUserRole", "dc.audience"}},
	Interactivity: {"interactivity", []string{"lom.interactivityType"}},
	Difficulty:    {"difficulty", []string{"lom.difficulty"}},
	Date:          {"date", []string{"dc.date"}},
	Age:           {"age", []string{"lom.typicalAgeRange"}},
	LearningTime:  {"learning time", []string{"lom.typicalLearningTime"}},
}

func (f Field) String() string { return fields[f].name }

// Indexes returns the CQL indexes that are understood, one for each field.
func Indexes() []string {
	var names []string
	for _, field := range fields {
		if len(field.indexes) > 0 {
			names = append(names, field.indexes[0])
		}
	}
	return names
}

// ValueFields returns the fields that have [Field.Values].
func ValueFields() []Field {
	return append(FacetFields(), Identifier, Format, Audience, Interactivity, Difficulty)
}

// FacetFields returns the fields that can be counted and filtered.
func FacetFields() []Field { return []Field{Language, Type, Level, Licence, Year} }

// NumericFields returns the fields that have a [Field.Span].
func NumericFields() []Field { return []Field{Date, Age, LearningTime} }

// Values returns a record's distinct values of f, as facets show them.
func (f Field) Values(record *eclv1.Record) []string {
	var values []string
	written := f.written(record)
	for _, value := range written[:min(len(written), maxValues)] {
		if value = f.Normalise(value); value != "" {
			values = append(values, value)
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// Of one field of a record, facets and filters see the start of the first values.
const maxValues, maxValueBytes = 256, 512

// Normalise returns a value of f as facets show it.
func (f Field) Normalise(value string) string {
	value = strings.Join(strings.Fields(words.Truncate(value, maxValueBytes)), " ")
	switch f {
	case Language:
		return words.Language(value)
	case Licence:
		return value
	default:
		return strings.ToLower(value)
	}
}

func (f Field) written(record *eclv1.Record) []string {
	switch f {
	case Identifier:
		return append([]string{record.GetId(), record.GetLocation()}, record.GetIdentifiers()...)
	case Language:
		if len(record.GetLanguages()) == 0 {
			return []string{record.GetTextLanguage()}
		}
		return record.GetLanguages()
	case Type:
		return record.GetTypes()
	case Level:
		return record.GetLevels()
	case Licence:
		return []string{record.GetLicence()}
	case Year:
		if _, ok := Date.Span(record); ok {
			return []string{record.GetDate()[:4]}
		}
	case Format:
		return record.GetFormats()
	case Audience:
		return record.GetAudiences()
	case Interactivity:
		return []string{record.GetInteractivity()}
	case Difficulty:
		return []string{record.GetDifficulty()}
	}
	return nil
}
