package find

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/records/vocabulary"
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
	if o.Dates != "" && o.Dates != vocabulary.DayFirst && o.Dates != vocabulary.MonthFirst {
		return fmt.Errorf("dates cannot be %q; choose %s or %s", o.Dates, vocabulary.DayFirst, vocabulary.MonthFirst)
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
