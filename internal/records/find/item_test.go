package find_test

import (
	"strings"
	"testing"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
)

func TestAnAmbiguousDateIsNotGuessed(t *testing.T) {
	for _, content := range []string{
		"title,date\nA,01/02/2024\nB,03/04/2024\n",
		`[{"name": "A", "datePublished": "01/02/2024"}, {"name": "B", "datePublished": "03/04/2024"}]`,
		"<all><dc><title>A</title><date>01/02/2024</date></dc><dc><title>B</title><date>03/04/2024</date></dc></all>",
	} {
		got := recordstest.Read(t, records.Options{}, files{"f": content}).Items
		if got[0].Record.Date != "2024" || !strings.Contains(got[0].Notice, "--dates") || got[1].Notice != "" {
			t.Errorf("read %v and %v", got[0], got[1])
		}
		if told := recordstest.Read(t, records.Options{Dates: records.DayFirst}, files{"f": content}).Items[0]; told.Record.Date != "2024-02-01" || told.Notice != "" {
			t.Errorf("read %v", told)
		}
	}
}
