package find_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
	"ecl.example/ecl/internal/records/syntax"
)

// TestLongFilesNeedLittleMemory passes many times the window's size through each reader.
func TestLongFilesNeedLittleMemory(t *testing.T) {
	const count = 4000
	padding := strings.Repeat("word ", 40)
	for name, form := range map[string][3]string{
		"XML":   {"<all>\n", recordstest.LOMTitled("%d "+padding) + "\n", "</all>"},
		"JSON":  {`{"name": "All", "items": [` + "\n", `{"name": "%d ` + padding + `"},` + "\n", "]}"},
		"table": {"title,url\n", `"%d ` + padding + `",` + "\n", ""},
	} {
		var content strings.Builder
		for i := range count {
			fmt.Fprintf(&content, form[1], i)
		}
		var read int
		in := syntax.NewWindow(strings.NewReader(form[0]+content.String()+form[2]), 1<<10)
		recordstest.Finder(records.Options{Limits: limits.Limits{Record: limits.KiB}}).ReadWindow(in, func(item *records.Item, err error) bool {
			if err != nil || !strings.HasPrefix(item.Record.Title, fmt.Sprint(read, " ")) || item.Place.Line != read+2 {
				t.Fatalf("%s: record %d is %v, %v", name, read, item, err)
			}
			read++
			return true
		})
		held := reflect.ValueOf(in).Elem().FieldByName("buf").Cap()
		if read != count || held > content.Len()/3 {
			t.Errorf("%s: read %d records of %d, holding %d bytes of %d", name, read, count, held, content.Len())
		}
	}
}

func BenchmarkReadOAI(b *testing.B) {
	page := recordstest.OAIPage(strings.Repeat(recordstest.OAIRecord("oai:x:1", "2026-01-01", "An introduction to plate tectonics</dc:title>"+
		"<dc:identifier>https://geo.example/plates</dc:identifier><dc:creator>Example Institute</dc:creator>"+
		"<dc:type>Lecture</dc:type><dc:subject>Geology</dc:subject><dc:title>Plates"), 10_000))
	b.SetBytes(int64(len(page)))
	for b.Loop() {
		recordstest.Finder(records.Options{}).ReadText(strings.NewReader(page), func(_ *records.Item, err error) bool { return err == nil })
	}
}
