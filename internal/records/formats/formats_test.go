package formats_test

import (
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
)

type files = recordstest.Files

func TestEveryFormGivesTheSameRecord(t *testing.T) {
	for name, content := range recordstest.TidesForms {
		t.Run(name, func(t *testing.T) {
			want := recordstest.Tides()
			want.Id = want.Location
			record := recordstest.Parse(t, content)
			recordstest.WantFields(t, record, want)
			again, err := records.Parse(record.Original, limits.Limits{})
			if err != nil {
				t.Fatal(err)
			}
			recordstest.WantFields(t, again, want)
		})
	}
}
