package records

import (
	"encoding/csv"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func export(t *testing.T, format string, records ...*eclv1.Record) string {
	t.Helper()
	var out strings.Builder
	w, err := NewWriter(&out, format)
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records {
		if err := w.Write(record); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// awkward has text that a careless writer or reader would take for something else.
func awkward() *eclv1.Record {
	return &eclv1.Record{
		Id: "-1", Title: `=HYPERLINK("https://x.example/")`, OtherTitles: []string{"'=quoted", "@home"},
		Description: "Write <b>bold</b> as &lt;b&gt;", Subjects: []string{"a; b | c"}, Creators: []string{"+1 Studio; TITLE: none"},
		Licence: "CC BY 4.0", Rights: "Ask first", Difficulty: "easy", Interactivity: "active", AgeRange: "8-10",
	}
}

func TestExportsImportAgain(t *testing.T) {
	all := []*eclv1.Record{awkward(), parse(t, "<?xml version='1.0' encoding='latin1'?>"+lomTitled("Mar\xe9es"))}
	for name, content := range tidesForms {
		all = append(all, parse(t, content))
		all[len(all)-1].Id = name
	}
	for _, format := range []string{FormatJSONL, FormatXML, FormatCSV} {
		t.Run(format, func(t *testing.T) {
			got := readFiles(t, Options{}, files{"f." + format: export(t, format, all...)})
			if len(got.items) != len(all) {
				t.Fatalf("read %q, with the problems %q", got.titles(), got.problems)
			}
			for i, item := range got.items {
				wantFields(t, item.Record, all[i])
				if !item.ExactID || format == FormatJSONL && !proto.Equal(item.Record, all[i]) {
					t.Errorf("%v is not an exact copy", item)
				}
			}
		})
	}
}

func TestTheLargestRecordSurvivesAnExport(t *testing.T) {
	record := parse(t, `<dc><title>A</title><description>`+strings.Repeat("x", 2<<20-100)+`</description></dc>`)
	readFiles(t, Options{}, files{"f.jsonl": export(t, FormatJSONL, record, awkward())}).want(t, "A, "+awkward().Title)
}

func TestNoExportedCellIsAFormula(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(export(t, FormatCSV, awkward()))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, cell := range rows[1] {
		if strings.IndexAny(cell, "=+-@") == 0 {
			t.Errorf("a spreadsheet would evaluate %q", cell)
		}
	}
}

func TestDublinCoreKeepsWhatItHasRoomFor(t *testing.T) {
	want := tides()
	got := parse(t, string(DublinCore(want)))
	want.Id, want.Levels, want.Audiences, want.LearningTime = want.Location, nil, nil, ""
	wantFields(t, got, want)
}
