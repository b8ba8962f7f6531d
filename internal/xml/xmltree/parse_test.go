package xmltree

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"ecl.example/ecl/internal/base/fault"
)

func numbered(format string, n int) string {
	var all strings.Builder
	for i := range n {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

var malformedDocuments = []struct{ xml, says string }{
	{"", "no element"},
	{"hello", "text outside the root"},
	{"<a/>x", "text outside the root"},
	{"<a/><b/>", "second root"},
	{"<a/></a>", "closes nothing"},
	{"<a>\n<b>\n</a>", "line 3: <b> is not closed"},
	{"<a></ab>", "<a> is not closed"},
	{"<a", "start tag is not closed"},
	{`<a b="1"c="2"/>`, "start tag is not closed"},
	{"<1a/>", "a name is expected"},
	{"<a:/>", "a name is expected"},
	{"<!DOCTYPE a><a/>", "DTD"},
	{`<!DOCTYPE a [<!ENTITY e SYSTEM "file">]><a>&e;</a>`, "DTD"},
	{"<a>&nbsp;</a>", "not a known reference"},
	{"<a>R & D</a>", "& as &amp;"},
	{"<a>&#0;</a>", "not a known reference"},
	{"<a>&#xD800;</a>", "not a known reference"},
	{"<a>&#x110000;</a>", "not a known reference"},
	{"<a>]]></a>", "]]&gt;"},
	{"<a>12345678\x01</a>", "U+0001"},
	{"<a>caf\xe9</a>", "not UTF-8"},
	{"<a><!-- -- --></a>", "cannot hold --"},
	{"<a><![CDATA[</a>", "CDATA section is not closed"},
	{"<a b=1/>", "value in quotes"},
	{`<a b="<"/>`, "&lt;"},
	{`<a b="1" b="2"/>`, "appears twice"},
	{`<a xmlns:p="u" xmlns:q="u" p:b="1" q:b="2"/>`, "appears twice"},
	{`<a xmlns:p="u" xmlns:p="v"/>`, "declared twice"},
	{"<p:a/>", `"p" is not declared`},
	{`<a p:b="1"/>`, `"p" is not declared`},
	{`<a><b xmlns:p="u"/><p:c/></a>`, `"p" is not declared`},
	{`<a xmlns:p=""/>`, "cannot be bound"},
	{`<a xmlns:xml="u"/>`, "cannot be bound"},
	{`<a xmlns="` + xmlURI + `"/>`, "cannot be bound"},
	{` <?xml version="1.0"?><a/>`, "must come first"},
	{`<?xml version="1.1"?><a/>`, "version 1.0"},
	{`<?xml version="1.0" encoding="EBCDIC"?><a/>`, `"EBCDIC" is not supported`},
	{"\xff\xfe<\x00\x00\xd8a\x00", "broken UTF-16"},
}

func TestMalformedDocumentsAreRefusedWithTheCause(t *testing.T) {
	for _, c := range malformedDocuments {
		if _, err := Parse([]byte(c.xml), 100); !fault.Is(err, fault.BadRequest) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%q: got %v, want a fault that says %q", c.xml, err, c.says)
		}
	}
}

func TestBounds(t *testing.T) {
	for name, c := range map[string]struct {
		document func(n int) string
		fits     int
		over     int
		says     string
	}{
		"depth":      {func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }, 100, 101, "xml_depth"},
		"attributes": {func(n int) string { return "<a" + numbered(` a%d=""`, n) + "/>" }, 256, 257, "256 attributes"},
		"namespaces": {func(n int) string { return "<a" + numbered(` xmlns:p%d="u"`, n) + "/>" }, 256, 257, "256 namespace"},
		"density":    {func(n int) string { return "<a>" + strings.Repeat("<b/>", n) + "</a>" }, 100_000, 400_000, "too many elements"},
		"a long namespace that canonical form would repeat": {
			func(n int) string {
				return `<a xmlns:p="` + strings.Repeat("u", 1<<20) + `">` + strings.Repeat("<p:b/>", n) + "</a>"
			}, 10, 100, "repeats long names",
		},
	} {
		t.Run(name, func(t *testing.T) {
			mustParse(t, c.document(c.fits))
			if _, err := Parse([]byte(c.document(c.over)), 100); err == nil || !strings.Contains(err.Error(), c.says) {
				t.Errorf("got %v, want a fault that says %q", err, c.says)
			}
		})
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestEncodings(t *testing.T) {
	declared := func(encoding, root string) string {
		return `<?xml version="1.0" encoding='` + encoding + "'?>\r\n" + root
	}
	for name, c := range map[string]struct{ xml, want string }{
		"byte-order mark":      {"\uFEFF" + declared("utf-8", "<a>é😀</a>"), "é😀"},
		"UTF-16LE":             {inUTF16(binary.LittleEndian, "\uFEFF"+declared("UTF-16", "<a>é😀</a>")), "é😀"},
		"UTF-16BE, no mark":    {inUTF16(binary.BigEndian, declared("UTF-16BE", "<a>é😀</a>")), "é😀"},
		"UTF-8 said to be -16": {declared("utf-16", "<a>é</a>"), "é"},
		"Latin-1":              {declared("ISO-8859-1", "<a>\xe9</a>"), "é"},
		"Windows-1252":         {declared("windows-1252", "<a>\x9c\x80</a>"), "œ€"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := mustParse(t, c.xml).Text(); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestACommentCannotCutAValueShort(t *testing.T) {
	if got := mustParse(t, "<a>north.example<!---->.evil<?p?>.example</a>").Text(); got != "north.example.evil.example" {
		t.Errorf("got %q", got)
	}
}

func TestReading(t *testing.T) {
	root := mustParse(t, `<r xmlns="urn:d" xmlns:p="urn:p" p:a="1" a="2"><e> p:name </e><e/><p:e>aG
		Vs bG8=</p:e></r>`)
	if root.Attr("a") != "2" || root.AttrNS("urn:p", "a") != "1" {
		t.Errorf("attributes are %v", root.Attributes())
	}
	if len(root.Children("urn:d", "e")) != 2 || root.Only("urn:d", "e") != nil {
		t.Error("a repeated child was taken for the only one")
	}
	if data, err := root.Only("urn:p", "e").Base64(); string(data) != "hello" {
		t.Errorf("base64 gave %q, %v", data, err)
	}
	first := root.Child("urn:d", "e")
	if uri, local := first.Resolve(first.Text()); uri != "urn:p" || local != "name" {
		t.Errorf("the name resolved to %q %q", uri, local)
	}
	if absent := root.Child("", "e").Child("", "f"); absent.Text() != "" || absent.Attr("a") != "" || root.Parent() != nil {
		t.Error("something that is absent has content")
	}
}

func TestReplaceReadsInTheParentsScope(t *testing.T) {
	root := mustParse(t, `<r xmlns:p="urn:p">a<x xmlns:q="urn:q"/>b<y/></r>`)
	x := root.Child("", "x")
	for _, bad := range []string{"<q:e/>", "</r><r>", "<e><e><e/></e></e>", `<?xml version="1.0"?><e/>`} {
		if _, err := x.Replace([]byte(bad), 3); err == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
	elements, err := x.Replace([]byte("1<p:e><f/></p:e>2"), 3)
	if err != nil || len(elements) != 1 || elements[0].Parent() != root {
		t.Fatalf("got %v, %v", elements, err)
	}
	if err := root.Insert([]byte("<z/>"), nil, 3); err != nil {
		t.Fatal(err)
	}
	if got, want := root.Canonical(), `<r>a1<p:e xmlns:p="urn:p"><f></f></p:e>2b<y></y><z></z></r>`; string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
