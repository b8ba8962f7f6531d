package records_test

import (
	"bytes"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/recordstest"
)

var fuzzLimits = limits.Limits{Record: 8 * limits.KiB, Envelope: 8 * limits.KiB, PackageUnpacked: limits.MiB}

// checkImport holds that each record of a file can be stored,
// read again from its original, and exported.
func checkImport(t *testing.T, content string) {
	t.Helper()
	for _, item := range recordstest.Read(t, records.Options{Limits: fuzzLimits}, files{"f.xml": content}).Items {
		record := item.Record
		if _, err := proto.Marshal(record); err != nil || record.Id == "" {
			t.Errorf("%v cannot be stored: %v", record, err)
		}
		if record.Deleted || find.IsExported(item) || record.Title == "" {
			continue
		}
		if _, err := records.Parse(record.Original, limits.Limits{}); err != nil {
			t.Errorf("the original %q cannot be read again: %v", record.Original.Content, err)
		}
		if again := recordstest.Parse(t, string(records.LOM(record))); again.Title != record.Title {
			t.Errorf("the title %q comes back from LOM as %q", record.Title, again.Title)
		}
		for _, format := range []string{records.FormatJSONL, records.FormatCSV} {
			var export bytes.Buffer
			w, _ := records.NewWriter(&export, format)
			if err := w.Write(record); err != nil || w.Close() != nil {
				t.Fatalf("%v cannot be exported as %s: %v", record, format, err)
			}
			again := recordstest.Read(t, records.Options{}, files{"f." + format: export.String()})
			if len(again.Items) != 1 || again.Items[0].Record.Title != record.Title {
				t.Errorf("the title %q comes back from %s as %q %q", record.Title, format, again.Titles(), again.Problems)
			}
		}
	}
}

// addForms seeds with the forms that start with any of some characters.
func addForms(f *testing.F, starts string) {
	f.Helper()
	for _, content := range recordstest.TidesForms {
		if strings.ContainsAny(content[:1], starts) {
			f.Add(content)
		}
	}
}

func FuzzXML(f *testing.F) {
	addForms(f, "<")
	f.Add(recordstest.OAIPage(recordstest.OAIRecord("a", "2026-01-01", "A"), recordstest.OAIRecord("b", "2026-01-01", "<b")))
	f.Add("<?xml version='1.0' encoding='ISO-8859-1'?><list>" + recordstest.LOMTitled("Mar\xe9es") + recordstest.LOMTitled("B") + "</list>")
	f.Add(`<rss xmlns:dc="http://purl.org/dc/elements/1.1/"><channel><item><title>A</title><dc:creator>B</dc:creator></item></channel></rss>`)
	f.Add(recordstest.Manifest(recordstest.LOMTitled("A")))
	f.Fuzz(checkImport)
}

func FuzzJSON(f *testing.F) {
	addForms(f, "{")
	f.Add(`{"documents": [{"data": "<dc><title>A</title></dc>"}]}` + "\n" + `{"name": "B"}`)
	f.Add(`[{"id": 7, "title": ["A", {"@value": "B", "@language": "de"}], "url": "https://a.example/"}, {"item": {"name": "C\u00e9"}}]`)
	f.Add(`{"ecl_export": 1, "record": {"id": "a", "title": "A"}}`)
	f.Fuzz(checkImport)
}

func FuzzTable(f *testing.F) {
	addForms(f, "Cd")
	f.Add("\ufeffecl:id,title,date,url\r\n1,\"A \"\"B\"\"\",01/02/2024,\r\n2,'=C,,https://a.example/\r\n")
	f.Add("\xff\xfet\x00i\x00t\x00l\x00e\x00\n\x00A\x00")
	f.Fuzz(checkImport)
}

// FuzzPackage zips what the fuzzer writes, since few changes to a zip get past its checksums.
func FuzzPackage(f *testing.F) {
	f.Add(recordstest.ManifestName, recordstest.Manifest(`<location>m.xml</location>`), "m.xml", recordstest.LOMTitled("A"), uint16(0), "")
	f.Add("a/IMSManifest.xml", recordstest.Manifest(recordstest.LOMTitled("A")), `a\b/../c.html`, "<p>", uint16(0), "")
	f.Add("a.csv", "title,url\nA,B", "b.zip", recordstest.Zip(f, files{"c.json": `{"name": "C"}`}), uint16(300), "\xff")
	f.Fuzz(func(t *testing.T, name, content, otherName, otherContent string, at uint16, damage string) {
		if strings.HasSuffix(name, "/") || strings.HasSuffix(otherName, "/") || len(name)+len(otherName) > 1000 {
			return
		}
		archive := []byte(recordstest.Zip(t, files{name: content, otherName: otherContent}))
		copy(archive[int(at)%len(archive):], damage)
		checkImport(t, string(archive))
		_, err := records.ReadPackage(nil, bytes.NewReader(archive), int64(len(archive)), fuzzLimits)
		if fault.Is(err, fault.Internal) {
			t.Errorf("no public cause: %v", err)
		}
		for _, path := range []string{name, otherName} {
			if path = strings.ReplaceAll(path, `\`, "/"); err == nil && damage == "" && (strings.Contains("/"+path+"/", "/../") || strings.HasPrefix(path, "/")) {
				t.Errorf("accepted the path %q", path)
			}
		}
	})
}

func FuzzWorkbook(f *testing.F) {
	const main = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	const relationships = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	workbook := func(tb testing.TB, rows, shared string) string {
		tb.Helper()
		relation := func(kind, target string) string {
			return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
				`<Relationship Id="rId1" Type="` + relationships + "/" + kind + `" Target="` + target + `"/></Relationships>`
		}
		return recordstest.Zip(tb, files{
			"_rels/.rels":                relation("officeDocument", "xl/workbook.xml"),
			"xl/_rels/workbook.xml.rels": relation("worksheet", "worksheets/sheet1.xml"),
			"xl/workbook.xml":            `<workbook` + main + ` xmlns:r="` + relationships + `"><sheets><sheet name="A" sheetId="1" r:id="rId1"/></sheets></workbook>`,
			"xl/worksheets/sheet1.xml":   `<worksheet` + main + `><sheetData>` + rows + `</sheetData></worksheet>`,
			"xl/sharedStrings.xml":       `<sst` + main + `>` + shared + `</sst>`,
		})
	}
	const rows = `<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="inlineStr"><is><t>Date</t></is></c></row>` +
		`<row r="3"><c r="A3" t="s"><v>1</v></c><c r="B3" s="1"><f>A1</f><v>45366</v></c></row>`
	const shared = `<si><t>Title</t></si><si><r><t>Ti</t></r><r><t>des</t></r></si>`
	if got := recordstest.Read(f, records.Options{}, files{"f.xlsx": workbook(f, rows, shared)}); len(got.Items) != 1 {
		f.Fatalf("the seed is refused: %q", got.Problems)
	}
	f.Add(rows, shared)
	f.Fuzz(func(t *testing.T, rows, shared string) { checkImport(t, workbook(t, rows, shared)) })
}

// FuzzResponse holds that a server's reply is read or refused with a public cause.
func FuzzResponse(f *testing.F) {
	f.Add(recordstest.OAIPage(recordstest.OAIRecord("a", "2026-01-01", "A"), `<record><header status="deleted"><identifier>b</identifier></header></record>`, "<resumptionToken>t</resumptionToken>"))
	f.Add(`<s:searchRetrieveResponse xmlns:s="urn:s"><s:numberOfRecords>2</s:numberOfRecords><s:records><s:record><s:recordData>` +
		`&lt;dc>&lt;title>A&lt;/title>&lt;/dc></s:recordData><s:recordIdentifier>a</s:recordIdentifier></s:record>` +
		`<s:record><s:recordData><diagnostic><uri>u</uri></diagnostic></s:recordData></s:record></s:records></s:searchRetrieveResponse>`)
	f.Fuzz(func(t *testing.T, body string) {
		response, err := recordstest.Finder(records.Options{Limits: fuzzLimits}).ReadResponse([]byte(body))
		if fault.Is(err, fault.Internal) {
			t.Errorf("no public cause: %v", err)
		}
		if err != nil {
			return
		}
		for _, item := range response.Items {
			if _, err := proto.Marshal(item.Record); err != nil || item.Record.Id == "" {
				t.Errorf("%v cannot be stored: %v", item.Record, err)
			}
		}
	})
}
