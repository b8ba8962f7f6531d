package xmltree

import (
	"bytes"
	"encoding/base64"
	"strings"
	"testing"
)

func mustParse(t testing.TB, xml string) *Element {
	t.Helper()
	root, err := Parse([]byte(xml), 100)
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func find(root *Element, local string) *Element {
	for e := range root.Walk() {
		if e.Local == local {
			return e
		}
	}
	return nil
}

func TestCanonicalForms(t *testing.T) {
	const nested = `<r xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q" xml:lang="fr"><p:e><f xmlns:q="urn:q2"/></p:e></r>`
	for name, c := range map[string]struct {
		xml  string
		form Form
		want string
	}{
		"attributes sort by namespace URI": {
			xml:  `<e xmlns:a="urn:z" xmlns:z="http://a" a:a="1" xml:lang="en" z:z="2" b='3'/>`,
			want: `<e xmlns:a="urn:z" xmlns:z="http://a" b="3" z:z="2" xml:lang="en" a:a="1"></e>`,
		},
		"literal blanks in values become spaces": {
			xml: "<e a='1\r\n2\t3&#10;&#9;\"&gt;'/>", want: `<e a="1 2 3&#xA;&#x9;&quot;>"></e>`,
		},
		"text": {
			xml: "<e>a\r\nb&#13;<!-- c --><![CDATA[<&>]]>\"<?p  d ?></e>", want: "<e>a\nb&#xD;&lt;&amp;&gt;\"<?p d ?></e>",
		},
		"no needless empty default": {xml: `<r xmlns="urn:d"><e xmlns=""/></r>`, want: `<e></e>`},
		"needed empty default":      {xml: `<e xmlns="urn:d"><f xmlns=""/></e>`, want: `<e xmlns="urn:d"><f xmlns=""></f></e>`},
		"exclusive":                 {xml: nested, want: `<p:e xmlns:p="urn:p"><f xmlns="urn:d"></f></p:e>`},
		"prefix list": {
			xml: nested, form: Form{Prefixes: []string{"q", "#default", "unbound"}},
			want: `<p:e xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q"><f xmlns:q="urn:q2"></f></p:e>`,
		},
		"inclusive": {
			xml: nested, form: Form{Inclusive: true},
			want: `<p:e xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q" xml:lang="fr"><f xmlns:q="urn:q2"></f></p:e>`,
		},
		"document": {
			xml: "<?xml version='1.0'?> <?a?> <e/> <!-- c --> <?b c?>", form: Form{Document: true}, want: "<?a?>\n<e></e>\n<?b c?>",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := find(mustParse(t, c.xml), "e").CanonicalForm(c.form); string(got) != c.want {
				t.Errorf("got  %s, %v\nwant %s", got, err, c.want)
			}
		})
	}
}

func TestStreamingGivesTheSameBytes(t *testing.T) {
	// Each long string is cut into pieces, at every place within a character.
	long, name := strings.Repeat("é😀&amp;x", 20_000), strings.Repeat("né", 5000)
	kept := strings.Repeat(`<e a="1">text</e>`, 5000) + "<" + name + ` a="` + long + `">` + long + "<?p " + long + "?></" + name + ">"
	root, want := mustParse(t, "<r>"+kept+"a<omit><x/></omit>b</r>"), "<r>"+kept+"ab</r>"
	form := Form{Omit: root.Child("", "omit")}
	var streamed bytes.Buffer
	if err := root.WriteCanonical(&streamed, form); err != nil || streamed.String() != want {
		t.Errorf("streamed %d bytes, %v; want the %d without the omitted element", streamed.Len(), err, len(want))
	}
	if built, err := root.CanonicalForm(form); string(built) != want {
		t.Errorf("built %d bytes, %v; want %d", len(built), err, len(want))
	}
}

func TestMeasureGivesTheLength(t *testing.T) {
	for _, size := range []int{0, 100, 1 << 20} {
		data := bytes.Repeat([]byte("<"), size)
		write := func(w *Writer) {
			w.Open(Namespace{}, "a")
			w.Base64(data)
			w.Text(string(data))
		}
		want := "<a>" + base64.StdEncoding.EncodeToString(data) + strings.Repeat("&lt;", size) + "</a>"
		if got := Build(write); string(got) != want || Measure(write) != (Extent{len(want), 1}) {
			t.Errorf("built %d bytes and measured %v, want %d", len(got), Measure(write), len(want))
		}
		for room, fits := range map[Extent]bool{{len(want), 1}: true, {len(want) - 1, 1}: false, {len(want), 0}: false} {
			within := func(e Extent) bool { return e.Bytes <= room.Bytes && e.Elements <= room.Elements }
			if got := BuildWithin(within, write); (got != nil) != fits {
				t.Errorf("within %v, built %d bytes of %d", room, len(got), len(want))
			}
		}
	}
}

func TestWriterIsCanonical(t *testing.T) {
	var w Writer
	w.Open(Namespace{URI: "urn:d"}, "r")
	w.AttrNS(Namespace{"p", "urn:p"}, "a", "\"\n")
	w.AttrNS(XML, "lang", "fr")
	w.Attr("z", "<")
	w.Leaf(Namespace{"p", "urn:p"}, "e", "é\r\x00\xff\uFFFE>")
	w.Element(mustParse(t, `<foreign><p:x xmlns:p="urn:p"/></foreign>`))
	got := w.Bytes()
	const want = `<r xmlns="urn:d" xmlns:p="urn:p" z="&lt;" xml:lang="fr" p:a="&quot;&#xA;">` +
		"<p:e>é&#xD;\uFFFD\uFFFD\uFFFD&gt;</p:e>" + `<foreign xmlns=""><p:x></p:x></foreign></r>`
	if string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if again := mustParse(t, string(got)).Canonical(); !bytes.Equal(again, got) {
		t.Errorf("canonical form is %s", again)
	}
}
