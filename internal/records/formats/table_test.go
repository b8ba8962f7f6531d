package formats_test

import (
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
)

func TestDelimitedText(t *testing.T) {
	for name, test := range map[string]struct {
		content, titles string
		problems        []string
	}{
		"one column":        {"Title\nA\nB\n", "A, B", nil},
		"old line endings":  {"title,url\rA,\rB,", "A, B", nil},
		"separator line":    {"sep=;\nTITLE;URL\nA, the first;\n", "A, the first", nil},
		"title above":       {"Course titles\n\nName,Level,Link\nA,,\n", "A", nil},
		"headings repeated": {"title,url\nA,\ntitle,url\nB,\n", "A, B", nil},
		"padded quotes":     {`url, title` + "\n" + `, "A, ""the"" first" ` + "\n", `A, "the" first`, nil},
		"quotes as text":    {"title\turl\n\"A\" to Z\t\n5\" disks\t\n", `"A" to Z, 5" disks`, nil},
		"unclosed quote":    {"url,title\n,\"A\n,B\n,\"C\"\n", "B, C", []string{"f.csv:2: a quote opens a cell"}},
		"shifted cells":     {"title,url\n\"A\nA\",\nB, too,https://b.example/\nC,\n", "A A, C", []string{"f.csv:4: the row has 3 cells under 2 headings"}},
		"note below":        {"title,url,level\nA,,\nExported on Monday\n", "A", []string{"f.csv:3: the line has no ','"}},
		"nothing to show":   {"title,level\n,school\nA,\n", "A", []string{"f.csv:2: the row has neither"}},
		"too large":         {"title,url\n" + strings.Repeat("x", 2000) + ",\nA,\n", "A", []string{"limit record"}},
		"no title column":   {"code,price\n1,2\n", "", []string{`among the headings "code, price"; name it, as in --column`}},
	} {
		t.Run(name, func(t *testing.T) {
			recordstest.Read(t, records.Options{Limits: limits.Limits{Record: limits.KiB}}, files{"f.csv": test.content}).Want(t, test.titles, test.problems...)
		})
	}
}

func TestMapping(t *testing.T) {
	table := files{"f.csv": "Name,Unit,Shelf,When\nThe author,Tides,staff,01/02/2024\n"}
	got := recordstest.Read(t, records.Options{Dates: records.MonthFirst, Columns: map[string]string{"title": "unit", "creator": "Name", "collection": "Shelf", "date": "When"}}, table)
	got.Want(t, "Tides")
	record := got.Items[0].Record
	if record.Creators[0] != "The author" || record.Collection != "staff" || record.Date != "2024-01-02" {
		t.Errorf("read %v", record)
	}
	again, err := records.Parse(record.Original, limits.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	record.Collection = ""
	recordstest.WantFields(t, again, record)
	recordstest.Read(t, records.Options{Columns: map[string]string{"date": "Wen"}}, table).Want(t, "", `there is no column "Wen"`)
}

func TestWorkbook(t *testing.T) {
	book := excelize.NewFile()
	defer book.Close()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(book.SetCellValue("Sheet1", "A1", "How to fill this in"))
	for _, name := range []string{"Units", "Hidden"} {
		_, err := book.NewSheet(name)
		must(err)
		must(book.SetSheetRow(name, "B3", &[]any{"ID", "Title", "Date", "Link"}))
		must(book.SetSheetRow(name, "B4", &[]any{7, "Tides", time.Date(2024, time.February, 1, 0, 0, 0, 0, time.UTC)}))
		must(book.SetSheetRow(name, "B40", &[]any{8, 1984, 2019}))
	}
	must(book.SetSheetVisible("Hidden", false))
	content, err := book.WriteToBuffer()
	must(err)

	got := recordstest.Read(t, records.Options{}, files{"f.xlsx": content.String()})
	got.Want(t, "Tides, 1984")
	first, second := got.Items[0], got.Items[1]
	if first.Record.Id != "7" || first.Record.Date != "2024-02-01" || second.Record.Date != "2019" || second.Place.String() != "f.xlsx[Units]:40" {
		t.Errorf("read %v and %v", first, second)
	}
	recordstest.Read(t, records.Options{Limits: limits.Limits{PackageUnpacked: limits.KiB}}, files{"f.xlsx": content.String()}).Want(t, "", "limit package_unpacked")
}
