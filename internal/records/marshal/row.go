package marshal

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// exportHeadings marks the first two columns as a provider's own, to be taken at their word.
func exportHeadings() []string {
	headings := []string{"ecl:id", "ecl:collection"}
	for f := draft.Title; f < draft.FieldCount; f++ {
		headings = append(headings, f.String())
	}
	return headings
}

func (w *Writer) writeRow(r *eclv1.Record) error {
	if r.GetDeleted() {
		return nil
	}
	cells := [draft.FieldCount]string{
		draft.ID: r.GetId(), draft.Collection: r.GetCollection(), draft.Title: r.GetTitle(), draft.OtherTitles: joinCell(r.GetOtherTitles()),
		draft.Description: plain.ToHTML(r.GetDescription()), draft.TextLanguage: r.GetTextLanguage(), draft.Subjects: joinCell(r.GetSubjects()),
		draft.Creators: joinCell(r.GetCreators()), draft.Publisher: r.GetPublisher(), draft.Date: r.GetDate(),
		draft.Languages: joinCell(r.GetLanguages()), draft.Types: joinCell(r.GetTypes()), draft.Formats: joinCell(r.GetFormats()),
		draft.Licence: r.GetLicence(), draft.Rights: plain.ToHTML(r.GetRights()), draft.Location: r.GetLocation(),
		draft.Identifiers: joinCell(r.GetIdentifiers()), draft.Levels: joinCell(r.GetLevels()), draft.Audiences: joinCell(r.GetAudiences()),
		draft.Interactivity: r.GetInteractivity(), draft.Difficulty: r.GetDifficulty(), draft.AgeRange: r.GetAgeRange(),
		draft.LearningTime: r.GetLearningTime(),
	}
	for i, cell := range cells {
		cells[i] = GuardCell(cell)
	}
	var line bytes.Buffer
	encoder := csv.NewWriter(&line)
	encoder.UseCRLF = true
	if err := encoder.WriteAll([][]string{cells[draft.ID:]}); err != nil {
		return err
	}
	_, err := w.out.Write(line.Bytes())
	return err
}

// joinCell ends a lone value with the separator too, if it holds a weaker one at which it would be split.
func joinCell(values []string) string {
	if len(values) == 1 && strings.ContainsAny(values[0], "|;") {
		return values[0] + " ||"
	}
	return strings.Join(values, " || ")
}

// formula matches text that a spreadsheet would evaluate, and what an apostrophe before it looks like.
var formula = regexp.MustCompile(`^'*[=+\-@\t\r]`)

// GuardCell keeps a spreadsheet from taking text for a formula.
func GuardCell(cell string) string {
	if formula.MatchString(cell) {
		return "'" + cell
	}
	return cell
}

// UnguardCell removes the apostrophe that keeps a cell from being evaluated.
func UnguardCell(cell string) string {
	if strings.HasPrefix(cell, "'") && formula.MatchString(cell) {
		return cell[1:]
	}
	return cell
}
