package formats

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/find"
)

// workbook is an xlsx file.
var workbook = find.Format{
	Extensions: []string{".xlsx", ".xlsm"},
	Zip: &find.Zip{
		Is:   func(archive *find.Archive) bool { return archive.Holds("xl/workbook.xml") },
		Read: readWorkbook,
	},
}

// readWorkbook reads each visible sheet of an xlsx file that has a title column.
func readWorkbook(s find.Source, archive *find.Archive) error {
	if err := s.CheckArchive(archive); err != nil {
		return err
	}
	file := archive.Whole()
	if file.Size() > int64(s.Limits.Package) {
		return fault.Exceeded("package", "the workbook is larger than %v; save it as CSV, which has no limit", s.Limits.Package)
	}
	unpacked := int64(s.Limits.PackageUnpacked)
	book, err := excelize.OpenReader(file, excelize.Options{UnzipSizeLimit: unpacked, UnzipXMLSizeLimit: min(unpacked, excelize.StreamChunkSize)})
	if err != nil {
		return fmt.Errorf("the workbook cannot be opened; save it again, or as CSV: %w", err)
	}
	defer book.Close()
	var unusable error
	used := false
	for _, name := range book.GetSheetList() {
		if visible, err := book.GetSheetVisible(name); err != nil || !visible || s.Stopped() {
			continue
		}
		sheet := s
		sheet.Name += "[" + name + "]"
		err := readSheet(sheet, book, name)
		used, unusable = used || err == nil, cmp.Or(unusable, err)
	}
	if used {
		return nil
	}
	return cmp.Or(unusable, s.NoRecords())
}

// readSheet returns an error if the sheet is not a table of records.
func readSheet(s find.Source, book *excelize.File, name string) error {
	rows, err := book.Rows(name)
	if err != nil {
		return err
	}
	defer rows.Close()
	// Raw values, because a date's display depends on the author's locale.
	raw := excelize.Options{RawCellValue: true}
	var first [][]string
	for len(first) < headingSearch && rows.Next() {
		cells, err := rows.Columns(raw)
		if err != nil {
			return err
		}
		first = append(first, cells)
	}
	t, at := findHeadings(first, s.Columns)
	if err := t.check(first, s.Columns); err != nil {
		return err
	}
	properties, _ := book.GetWorkbookProps()
	from1904 := properties.Date1904 != nil && *properties.Date1904
	for i := at + 1; i < len(first); i++ {
		readRow(s, t, i+1, t.withDates(first[i], from1904))
	}
	line := len(first) + 1
	for ; !s.Stopped() && rows.Next(); line++ {
		if cells, err := rows.Columns(raw); err != nil {
			s.Refuse(line, err)
		} else {
			readRow(s, t, line, t.withDates(cells, from1904))
		}
	}
	if err := rows.Error(); err != nil {
		s.Refuse(line, err)
	}
	return nil
}

// withDates spells out the day numbers in date columns. A smaller number is a year.
func (t *table) withDates(cells []string, from1904 bool) []string {
	for i, cell := range cells[:min(len(cells), len(t.columns))] {
		if t.columns[i].Field != draft.Date {
			continue
		}
		if days, err := strconv.ParseFloat(cell, 64); err == nil && days >= 3000 && days < 100_000 {
			if date, err := excelize.ExcelDateToTime(days, from1904); err == nil {
				cells[i] = date.Format(time.DateOnly)
			}
		}
	}
	return cells
}
