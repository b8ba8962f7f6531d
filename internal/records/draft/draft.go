// Package draft holds what a reader fills: values for the fields of a record, each with a rank.
// One set of rules then makes the record, so a reader only says which field a value is meant for.
package draft

import (
	"slices"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/vocabulary"
)

// Draft gathers values from any format, and turns them into a record by one set of rules.
type Draft struct {
	// Budget, if set, is charged for the values. Once it is spent they are dropped, and the record
	// must be refused with its error.
	Budget *limits.Budget

	values [FieldCount][]value
}

// valueSize is what a value takes beside its text: here, in the record, and in the copies that store and index it.
const valueSize = 320

type value struct {
	text, language string
	rank           int
}

// Add offers a value, in its language if that is known. An empty one is ignored, as is one for no field.
func (d *Draft) Add(to Slot, text, language string) {
	if to.Field == NoField || text == "" || d.Budget != nil && d.Budget.Hold(valueSize+len(text)) != nil {
		return
	}
	if to.Field == Description || to.Field == Rights {
		if link := vocabulary.LicenceLink(text); link != "" && to.Field == Rights {
			d.values[Licence] = append(d.values[Licence], value{text: link, rank: RankGuess})
		}
		text = plain.FromHTML(text)
	}
	if text = plain.Clean(text); text != "" {
		d.values[to.Field] = append(d.values[to.Field], value{text, language, to.Rank})
	}
}

// Set is Add for a value of the best rank, in no language.
func (d *Draft) Set(f Field, text string) { d.Add(f.At(0), text, "") }

// Empty reports whether no value has been added.
func (d *Draft) Empty() bool {
	return !slices.ContainsFunc(d.values[:], func(values []value) bool { return len(values) > 0 })
}

// Preferred returns a field's first value of the best rank, as it was given.
func (d *Draft) Preferred(f Field) (text string, ok bool) {
	if len(d.values[f]) == 0 {
		return "", false
	}
	return slices.MinFunc(d.values[f], byRank).text, true
}

func byRank(a, b value) int { return a.rank - b.rank }

// OrderDates rewrites dates such as 01/02/2024, given one of the orders of [vocabulary.OrderedDate].
func (d *Draft) OrderDates(order string) {
	for i, date := range d.values[Date] {
		d.values[Date][i].text = vocabulary.OrderedDate(date.text, order)
	}
}
