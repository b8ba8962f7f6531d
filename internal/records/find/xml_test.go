package find_test

import (
	"html"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
	"ecl.example/ecl/internal/xml/xmltree"
)

func TestOneBadXMLRecordCostsOnlyItself(t *testing.T) {
	for name, test := range map[string]struct{ record, problem string }{
		"unclosed tag":     {recordstest.OAIRecord("b", "", "<b>B"), "record b: within the record that starts here"},
		"bare less-than":   {recordstest.OAIRecord("b", "", "1 < 2"), "record b"},
		"unknown entity":   {recordstest.OAIRecord("b", "", "&unheard;"), "record b"},
		"stray byte":       {recordstest.OAIRecord("b", "", "caf\xe9"), "not UTF-8"},
		"too large":        {recordstest.OAIRecord("b", "", strings.Repeat("x", 300<<10)), "limit record"},
		"lost end":         {strings.Replace(recordstest.OAIRecord("b", "", "B"), "</o:dc>", "", 1), "record b"},
		"another format":   {"<record><header><identifier>b</identifier></header><metadata><mods/></metadata></record>\n", "neither LOM nor Dublin Core"},
		"unclosed quoting": {recordstest.OAIRecord("b", "", `<a href="x>B</a>`), "record b"},
	} {
		t.Run(name, func(t *testing.T) {
			small := records.Options{Limits: limits.Limits{Record: limits.KiB, Envelope: limits.KiB}}
			got := recordstest.Read(t, small, files{"p.xml": recordstest.OAIPage(recordstest.OAIRecord("a", "", "A"), test.record, recordstest.OAIRecord("c", "", "C"))})
			got.Want(t, "A, C", test.problem)
			if !strings.HasPrefix(got.Problems[0], "p.xml:3: ") || got.Items[1].Place.String() != "p.xml:4" {
				t.Errorf("the places are %q and %v", got.Problems, got.Items[1].Place)
			}
		})
	}
}

func TestEveryTruncationIsReported(t *testing.T) {
	page := recordstest.OAIPage(recordstest.OAIRecord("a", "2026-01-01", "A"), `<resumptionToken>next</resumptionToken>`)
	for cut := range len(page) {
		if got := recordstest.Read(t, records.Options{}, files{"p.xml": page[:cut]}); len(got.Problems) == 0 {
			t.Fatalf("no problem with %q", page[:cut])
		}
		if _, err := recordstest.Finder(records.Options{}).ReadResponse([]byte(page[:cut])); err == nil {
			t.Fatalf("%q passes for a whole response", page[:cut])
		}
	}
	recordstest.Read(t, records.Options{}, files{"p.xml": page}).Want(t, "A")
}

func TestXMLContainers(t *testing.T) {
	const dc = ` xmlns:dc="http://purl.org/dc/elements/1.1/"`
	sru := func(data string) string {
		return `<searchRetrieveResponse><records><record><recordData>` + data + `</recordData><recordIdentifier>r1</recordIdentifier>` +
			`<extraRecordData><recordData>` + recordstest.LOMTitled("Extra") + `</recordData></extraRecordData></record></records></searchRetrieveResponse>`
	}
	for name, test := range map[string]struct{ content, titles string }{
		"list":                {"<all>" + recordstest.LOMTitled("A") + "<!-- " + recordstest.LOMTitled("Old") + " -->" + recordstest.LOMTitled("B") + "</all>", "A, B"},
		"joined files":        {`<?xml version="1.0"?>` + recordstest.LOMTitled("A") + `<?xml version="1.0"?>` + recordstest.LOMTitled("B"), "A, B"},
		"SRU":                 {sru(recordstest.LOMTitled("A")), "A"},
		"SRU, a string":       {sru(html.EscapeString(recordstest.LOMTitled("A"))), "A"},
		"feed":                {`<rss` + dc + `><channel><dc:language>en</dc:language><item><title>A</title><dc:creator>X</dc:creator></item></channel></rss>`, "A"},
		"attributes":          {`<dublin_core><dcvalue element="title" qualifier="alternative">B</dcvalue><dcvalue element="title" qualifier="none">A</dcvalue></dublin_core>`, "A"},
		"list of sets":        {`<OAI-PMH` + dc + `><ListSets><set><setDescription><dc:dc><dc:title>Set</dc:title></dc:dc></setDescription></set></ListSets></OAI-PMH>`, ""},
		"provenance":          {recordstest.OAIPage(strings.Replace(recordstest.OAIRecord("a", "", "A"), "<metadata>", "<about>"+recordstest.LOMTitled("About")+"</about><metadata>", 1)), "A"},
		"titled list":         {`<all` + dc + `><dc:title>All</dc:title><r><dc:title>A</dc:title></r><r><dc:title>B</dc:title></r><dc:date>2026</dc:date></all>`, "A, B"},
		"titled list of one":  {`<all` + dc + `><dc:title>All</dc:title>` + recordstest.LOMTitled("A") + `</all>`, "A"},
		"titled relations":    {`<r` + dc + `><dc:title>A</dc:title><dc:source><title>X</title></dc:source><dc:relation><title>Y</title></dc:relation></r>`, "A"},
		"undeclared prefixes": {`<all><r xsi:type="x"><dc:title>A</dc:title></r></all>`, "A"},
		"controls":            {recordstest.LOMTitled("A\x0b&#x1F;B &eacute; R&D"), "A B é R&D"},
	} {
		t.Run(name, func(t *testing.T) {
			recordstest.Read(t, records.Options{}, files{"f.xml": test.content}).Want(t, test.titles)
		})
	}
}

func TestWrappersNameAndDeleteRecords(t *testing.T) {
	got := recordstest.Read(t, records.Options{}, files{"p.xml": recordstest.OAIPage(recordstest.OAIRecord(" oai:x:1 ", "", "A"),
		`<record><header status="deleted"><identifier>oai:x:2</identifier></header></record>`)})
	got.Want(t, "A, ")
	live, deleted := got.Items[0], got.Items[1]
	if live.Record.Id != "oai:x:1" || !live.ExactID || deleted.Record.Id != "oai:x:2" || !deleted.Record.Deleted {
		t.Errorf("read %v and %v", live, deleted)
	}
	root, err := xmltree.Parse(live.Record.Original.Content, 10)
	if err != nil || root.Child("http://purl.org/dc/elements/1.1/", "title").Text() != "A" {
		t.Errorf("the original %s has lost its namespaces: %v", live.Record.Original.Content, err)
	}
}

func TestOnlyTheLatestCopyCounts(t *testing.T) {
	got := recordstest.Read(t, records.Options{}, files{
		"1.xml": recordstest.OAIPage(recordstest.OAIRecord("a", "2024-01-01", "Old")),
		"2.xml": recordstest.OAIPage(recordstest.OAIRecord("a", "2025-01-01T08:00:00Z", "New")),
		"3.xml": recordstest.OAIPage(recordstest.OAIRecord("a", "2025-01-01T08:00:00Z", "New again"), recordstest.OAIRecord("a", "2023-01-01", "Older")),
	})
	got.Want(t, "Old, New, New again, Older")
	for _, item := range got.Items {
		if item.Superseded == (item.Record.Title == "New") {
			t.Errorf("%s: superseded is %v", item.Record.Title, item.Superseded)
		}
	}
}
