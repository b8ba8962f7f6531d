package marshal_test

import (
	"encoding/csv"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func export(t *testing.T, format string, all ...*eclv1.Record) string {
	t.Helper()
	var out strings.Builder
	w, err := records.NewWriter(&out, format)
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range all {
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
	all := []*eclv1.Record{awkward(), recordstest.Parse(t, "<?xml version='1.0' encoding='latin1'?>"+recordstest.LOMTitled("Mar\xe9es"))}
	for name, content := range recordstest.TidesForms {
		all = append(all, recordstest.Parse(t, content))
		all[len(all)-1].Id = name
	}
	for _, format := range []string{records.FormatJSONL, records.FormatXML, records.FormatCSV} {
		t.Run(format, func(t *testing.T) {
			got := recordstest.Read(t, records.Options{}, recordstest.Files{"f." + format: export(t, format, all...)})
			if len(got.Items) != len(all) {
				t.Fatalf("read %q, with the problems %q", got.Titles(), got.Problems)
			}
			for i, item := range got.Items {
				recordstest.WantFields(t, item.Record, all[i])
				if !item.ExactID || format == records.FormatJSONL && !proto.Equal(item.Record, all[i]) {
					t.Errorf("%v is not an exact copy", item)
				}
			}
		})
	}
}

func TestTheLargestRecordSurvivesAnExport(t *testing.T) {
	record := recordstest.Parse(t, `<dc><title>A</title><description>`+strings.Repeat("x", 2<<20-100)+`</description></dc>`)
	recordstest.Read(t, records.Options{}, recordstest.Files{"f.jsonl": export(t, records.FormatJSONL, record, awkward())}).Want(t, "A, "+awkward().Title)
}

func TestNoExportedCellIsAFormula(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(export(t, records.FormatCSV, awkward()))).ReadAll()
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
	want := recordstest.Tides()
	got := recordstest.Parse(t, string(records.DublinCore(want)))
	want.Id, want.Levels, want.Audiences, want.LearningTime = want.Location, nil, nil, ""
	recordstest.WantFields(t, got, want)
}
