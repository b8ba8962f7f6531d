package records

import (
	"fmt"
	"html"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

func TestOneBadXMLRecordCostsOnlyItself(t *testing.T) {
	for name, test := range map[string]struct{ record, problem string }{
		"unclosed tag":     {oaiRecord("b", "", "<b>B"), "record b: within the record that starts here"},
		"bare less-than":   {oaiRecord("b", "", "1 < 2"), "record b"},
		"unknown entity":   {oaiRecord("b", "", "&unheard;"), "record b"},
		"stray byte":       {oaiRecord("b", "", "caf\xe9"), "not UTF-8"},
		"too large":        {oaiRecord("b", "", strings.Repeat("x", 300<<10)), "limit record"},
		"lost end":         {strings.Replace(oaiRecord("b", "", "B"), "</o:dc>", "", 1), "record b"},
		"another format":   {"<record><header><identifier>b</identifier></header><metadata><mods/></metadata></record>\n", "neither LOM nor Dublin Core"},
		"unclosed quoting": {oaiRecord("b", "", `<a href="x>B</a>`), "record b"},
	} {
		t.Run(name, func(t *testing.T) {
			small := Options{Limits: limits.Limits{Record: limits.KiB, Envelope: limits.KiB}}
			got := readFiles(t, small, files{"p.xml": oaiPage(oaiRecord("a", "", "A"), test.record, oaiRecord("c", "", "C"))})
			got.want(t, "A, C", test.problem)
			if !strings.HasPrefix(got.problems[0], "p.xml:3: ") || got.items[1].Place.String() != "p.xml:4" {
				t.Errorf("the places are %q and %v", got.problems, got.items[1].Place)
			}
		})
	}
}

func TestEveryTruncationIsReported(t *testing.T) {
	page := oaiPage(oaiRecord("a", "2026-01-01", "A"), `<resumptionToken>next</resumptionToken>`)
	for cut := range len(page) {
		if got := readFiles(t, Options{}, files{"p.xml": page[:cut]}); len(got.problems) == 0 {
			t.Fatalf("no problem with %q", page[:cut])
		}
		if _, err := readResponse([]byte(page[:cut]), limits.Default()); err == nil {
			t.Fatalf("%q passes for a whole response", page[:cut])
		}
	}
	readFiles(t, Options{}, files{"p.xml": page}).want(t, "A")
}

func TestXMLContainers(t *testing.T) {
	const dc = ` xmlns:dc="http://purl.org/dc/elements/1.1/"`
	sru := func(data string) string {
		return `<searchRetrieveResponse><records><record><recordData>` + data + `</recordData><recordIdentifier>r1</recordIdentifier>` +
			`<extraRecordData><recordData>` + lomTitled("Extra") + `</recordData></extraRecordData></record></records></searchRetrieveResponse>`
	}
	for name, test := range map[string]struct{ content, titles string }{
		"list":                {"<all>" + lomTitled("A") + "<!-- " + lomTitled("Old") + " -->" + lomTitled("B") + "</all>", "A, B"},
		"joined files":        {`<?xml version="1.0"?>` + lomTitled("A") + `<?xml version="1.0"?>` + lomTitled("B"), "A, B"},
		"SRU":                 {sru(lomTitled("A")), "A"},
		"SRU, a string":       {sru(html.EscapeString(lomTitled("A"))), "A"},
		"feed":                {`<rss` + dc + `><channel><dc:language>en</dc:language><item><title>A</title><dc:creator>X</dc:creator></item></channel></rss>`, "A"},
		"attributes":          {`<dublin_core><dcvalue element="title" qualifier="alternative">B</dcvalue><dcvalue element="title" qualifier="none">A</dcvalue></dublin_core>`, "A"},
		"list of sets":        {`<OAI-PMH` + dc + `><ListSets><set><setDescription><dc:dc><dc:title>Set</dc:title></dc:dc></setDescription></set></ListSets></OAI-PMH>`, ""},
		"provenance":          {oaiPage(strings.Replace(oaiRecord("a", "", "A"), "<metadata>", "<about>"+lomTitled("About")+"</about><metadata>", 1)), "A"},
		"titled list":         {`<all` + dc + `><dc:title>All</dc:title><r><dc:title>A</dc:title></r><r><dc:title>B</dc:title></r><dc:date>2026</dc:date></all>`, "A, B"},
		"titled list of one":  {`<all` + dc + `><dc:title>All</dc:title>` + lomTitled("A") + `</all>`, "A"},
		"titled relations":    {`<r` + dc + `><dc:title>A</dc:title><dc:source><title>X</title></dc:source><dc:relation><title>Y</title></dc:relation></r>`, "A"},
		"undeclared prefixes": {`<all><r xsi:type="x"><dc:title>A</dc:title></r></all>`, "A"},
		"controls":            {lomTitled("A\x0b&#x1F;B &eacute; R&D"), "A B é R&D"},
	} {
		t.Run(name, func(t *testing.T) { readFiles(t, Options{}, files{"f.xml": test.content}).want(t, test.titles) })
	}
}

func TestWrappersNameAndDeleteRecords(t *testing.T) {
	got := readFiles(t, Options{}, files{"p.xml": oaiPage(oaiRecord(" oai:x:1 ", "", "A"),
		`<record><header status="deleted"><identifier>oai:x:2</identifier></header></record>`)})
	got.want(t, "A, ")
	live, deleted := got.items[0], got.items[1]
	if live.Record.Id != "oai:x:1" || !live.ExactID || deleted.Record.Id != "oai:x:2" || !deleted.Record.Deleted {
		t.Errorf("read %v and %v", live, deleted)
	}
	root, err := xmltree.Parse(live.Record.Original.Content, 10)
	if err != nil || root.Child("http://purl.org/dc/elements/1.1/", "title").Text() != "A" {
		t.Errorf("the original %s has lost its namespaces: %v", live.Record.Original.Content, err)
	}
}

func TestOnlyTheLatestCopyCounts(t *testing.T) {
	got := readFiles(t, Options{}, files{
		"1.xml": oaiPage(oaiRecord("a", "2024-01-01", "Old")),
		"2.xml": oaiPage(oaiRecord("a", "2025-01-01T08:00:00Z", "New")),
		"3.xml": oaiPage(oaiRecord("a", "2025-01-01T08:00:00Z", "New again"), oaiRecord("a", "2023-01-01", "Older")),
	})
	got.want(t, "Old, New, New again, Older")
	for _, item := range got.items {
		if item.Superseded == (item.Record.Title == "New") {
			t.Errorf("%s: superseded is %v", item.Record.Title, item.Superseded)
		}
	}
}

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
		"UTF-8 with a mark":     "\ufeff" + lomTitled("Cœur é"),
		"UTF-16":                wide(unicode.LittleEndian, unicode.UseBOM, declare("UTF-16")+lomTitled("Cœur é")),
		"UTF-16 without a mark": wide(unicode.BigEndian, unicode.IgnoreBOM, lomTitled("Cœur é")),
		"Unicode text":          wide(unicode.LittleEndian, unicode.UseBOM, "Title\tURL\r\nCœur é\t\r\n"),
		"declared":              declare("ISO-8859-15") + lomTitled("C\xbdur \xe9"),
		"wrongly declared":      declare("UTF-16") + lomTitled("Cœur é"),
		"converted":             declare("ISO-8859-1") + lomTitled("Cœur é"),
		"decomposed":            lomTitled("Cœur e\u0301"),
	} {
		t.Run(name, func(t *testing.T) { readFiles(t, Options{}, files{"f.xml": content}).want(t, "Cœur é") })
	}
	legacy := files{"f.csv": "title\nPlain\nC\x9cur \xe9\n"}
	readFiles(t, Options{}, legacy).want(t, "Plain", "f.csv:3: the text is not UTF-8")
	readFiles(t, Options{Encoding: "windows-1252"}, legacy).want(t, "Plain, Cœur é")
}

// TestLongFilesNeedLittleMemory passes many times the window's size through each reader.
func TestLongFilesNeedLittleMemory(t *testing.T) {
	const count = 4000
	padding := strings.Repeat("word ", 40)
	for name, form := range map[string][3]string{
		"XML":   {"<all>\n", lomTitled("%d "+padding) + "\n", "</all>"},
		"JSON":  {`{"name": "All", "items": [` + "\n", `{"name": "%d ` + padding + `"},` + "\n", "]}"},
		"table": {"title,url\n", `"%d ` + padding + `",` + "\n", ""},
	} {
		var content strings.Builder
		for i := range count {
			fmt.Fprintf(&content, form[1], i)
		}
		var read int
		in := syntax.NewWindow(strings.NewReader(form[0]+content.String()+form[2]), 1<<10)
		newSource(Options{Limits: limits.Limits{Record: limits.KiB}}, func(item *Item, err error) bool {
			if err != nil || !strings.HasPrefix(item.Record.Title, fmt.Sprint(read, " ")) || item.Place.Line != read+2 {
				t.Fatalf("%s: record %d is %v, %v", name, read, item, err)
			}
			read++
			return true
		}).readUTF8(in)
		held := reflect.ValueOf(in).Elem().FieldByName("buf").Cap()
		if read != count || held > content.Len()/3 {
			t.Errorf("%s: read %d records of %d, holding %d bytes of %d", name, read, count, held, content.Len())
		}
	}
}

func BenchmarkReadOAI(b *testing.B) {
	page := oaiPage(strings.Repeat(oaiRecord("oai:x:1", "2026-01-01", "An introduction to plate tectonics</dc:title>"+
		"<dc:identifier>https://geo.example/plates</dc:identifier><dc:creator>Example Institute</dc:creator>"+
		"<dc:type>Lecture</dc:type><dc:subject>Geology</dc:subject><dc:title>Plates"), 10_000))
	b.SetBytes(int64(len(page)))
	for b.Loop() {
		newSource(Options{}, func(_ *Item, err error) bool { return err == nil }).readText(strings.NewReader(page))
	}
}
