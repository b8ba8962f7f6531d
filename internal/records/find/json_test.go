package find_test

import (
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
)

func TestJSONShapes(t *testing.T) {
	const a, c = `{"name": "A"}`, `{"title": "C"}`
	large := `{"name": "B", "hasPart": [{"name": "Part"}], "description": "` + strings.Repeat("x", 2000) + `"}`
	for name, test := range map[string]struct {
		content, titles string
		problems        []string
	}{
		"array":                 {"[" + a + "," + c + "]", "A, C", nil},
		"lines":                 {a + "\r\n\r\n" + c + "\r\n", "A, C", nil},
		"envelope":              {`{"took": 3, "hits": {"hits": [{"_source": ` + a + `}, {"metadata": ` + c + `}]}}`, "A, C", nil},
		"named list":            {`{"@type": "ItemList", "name": "All", "itemListElement": [{"@type": "ListItem", "item": ` + a + `}]}`, "A", nil},
		"parts are not records": {`{"@type": "Course", "name": "A", "hasPart": [` + c + `]}`, "A", nil},
		"quoted XML":            {`{"documents": [{"resource_data": ` + strconv.Quote(`<?xml version="1.0" encoding="latin1"?>`+recordstest.LOMTitled("É")) + `}]}`, "É", nil},
		"quoted JSON":           {`[{"resource_data": ` + strconv.Quote(a) + `}]`, "A", nil},
		"expanded":              {`[{"http://schema.org/name": [{"@value": "A", "@language": "en"}]}]`, "A", nil},
		"qualified names":       {`{"metadata": {"dc.title": [{"value": "A", "language": null}]}}`, "A", nil},
		"broken line":           {a + "\n" + `{"name": "B", ` + "\n" + c, "A, C", []string{"f.json:2: the line is not a whole JSON value"}},
		"broken first line":     {`{"name": "B` + "\n" + a + "\n" + c, "A, C", []string{"f.json:1: "}},
		"invalid element":       {"[" + a + ",\n" + `{"name": "B" "x": [1]},` + c + "]", "A, C", []string{"f.json:2: the object that starts here is not valid JSON"}},
		"invalid in envelope":   {`{"items": [` + a + `, {"name": B},` + c + "]}", "A, C", []string{"not valid JSON"}},
		"untitled element":      {"[" + a + `, {"url": "https://x.example/"},` + c + "]", "A, C", []string{"has no"}},
		"untitled node":         {`{"@graph": [` + a + `, {"@type": "WebPage", "description": "D"}, {"@type": "LearningResource", "description": "D"}]}`, "A", []string{"has no"}},
		"untitled, with parent": {`{"@type": "Course", "isPartOf": ` + a + `}`, "", []string{"no records found"}},
		"too large":             {"[" + a + "," + large + "," + c + "]", "A, C", []string{"limit record"}},
		"cut short":             {"[" + a + `, {"name": "B`, "A", []string{"cut short"}},
		"stray byte":            {"[" + a + `, {"name": "caf` + "\xe9" + `"}]`, "A", []string{"not UTF-8"}},
		"newer export":          {`{"ecl_export": 2, "record": {"id": "a"}}`, "", []string{"upgrade ECL"}},
	} {
		t.Run(name, func(t *testing.T) {
			recordstest.Read(t, records.Options{Limits: limits.Limits{Record: limits.KiB}}, files{"f.json": test.content}).Want(t, test.titles, test.problems...)
		})
	}
}
