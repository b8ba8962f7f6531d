package records

import (
	"fmt"
	"maps"
	"mime"
	"net/url"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/records/vocabulary"
)

// The values of [Options.Dates].
const (
	DayFirst   = vocabulary.DayFirst
	MonthFirst = vocabulary.MonthFirst
)

// Options says how to read. The zero value suits most files.
type Options struct {
	Limits limits.Limits
	// Columns maps a field, such as "title", to the heading of the column that holds it.
	Columns map[string]string
	// Encoding is that of files which do not mark their own, such as "windows-1252". Empty means UTF-8.
	Encoding string
	// Dates says how to read 01/02/2024. Empty keeps only the year.
	Dates string
}

func (o Options) check() error {
	if err := syntax.CheckEncoding(o.Encoding); err != nil {
		return err
	}
	if o.Dates != "" && o.Dates != DayFirst && o.Dates != MonthFirst {
		return fmt.Errorf("dates cannot be %q; choose %s or %s", o.Dates, DayFirst, MonthFirst)
	}
	for _, name := range slices.Sorted(maps.Keys(o.Columns)) {
		if draft.FieldCalled(name) == draft.NoField {
			var known []string
			for f := draft.ID; f < draft.FieldCount; f++ {
				known = append(known, f.String())
			}
			return fmt.Errorf("there is no field %q to map a column to; the fields are %s", name, strings.Join(known, ", "))
		}
	}
	return nil
}

// mediaType is that of a row's original. Its parameters let the row be read again as it was the first time.
func (o Options) mediaType() string {
	parameters, columns := map[string]string{}, url.Values{}
	for name, heading := range o.Columns {
		columns.Set(name, heading)
	}
	if len(columns) > 0 {
		parameters["columns"] = columns.Encode()
	}
	if o.Dates != "" {
		parameters["dates"] = o.Dates
	}
	return mime.FormatMediaType(MediaCSV, parameters)
}

// optionsOf is the inverse of mediaType.
func optionsOf(mediaType string, lim limits.Limits) Options {
	_, parameters, _ := mime.ParseMediaType(mediaType)
	options := Options{Limits: lim, Columns: map[string]string{}, Dates: parameters["dates"]}
	if columns, _ := url.ParseQuery(parameters["columns"]); len(columns) < int(draft.FieldCount) {
		for name := range columns {
			options.Columns[name] = columns.Get(name)
		}
	}
	return options
}
