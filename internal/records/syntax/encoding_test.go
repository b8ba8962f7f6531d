package syntax_test

import (
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
)

func TestEncodings(t *testing.T) {
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	declare := func(name string) string { return `<?xml version="1.0" encoding="` + name + `"?>` }
	for name, content := range map[string]string{
		"UTF-8 with a mark":     "\ufeff" + recordstest.LOMTitled("Cœur é"),
		"UTF-16":                wide(unicode.LittleEndian, unicode.UseBOM, declare("UTF-16")+recordstest.LOMTitled("Cœur é")),
		"UTF-16 without a mark": wide(unicode.BigEndian, unicode.IgnoreBOM, recordstest.LOMTitled("Cœur é")),
		"Unicode text":          wide(unicode.LittleEndian, unicode.UseBOM, "Title\tURL\r\nCœur é\t\r\n"),
		"declared":              declare("ISO-8859-15") + recordstest.LOMTitled("C\xbdur \xe9"),
		"wrongly declared":      declare("UTF-16") + recordstest.LOMTitled("Cœur é"),
		"converted":             declare("ISO-8859-1") + recordstest.LOMTitled("Cœur é"),
		"decomposed":            recordstest.LOMTitled("Cœur e\u0301"),
	} {
		t.Run(name, func(t *testing.T) {
			recordstest.Read(t, records.Options{}, recordstest.Files{"f.xml": content}).Want(t, "Cœur é")
		})
	}
	legacy := recordstest.Files{"f.csv": "title\nPlain\nC\x9cur \xe9\n"}
	recordstest.Read(t, records.Options{}, legacy).Want(t, "Plain", "f.csv:3: the text is not UTF-8")
	recordstest.Read(t, records.Options{Encoding: "windows-1252"}, legacy).Want(t, "Plain, Cœur é")
}
