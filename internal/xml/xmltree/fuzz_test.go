package xmltree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
)

// FuzzParse holds that canonical form is a fixed point, survives being lifted out, and has the
// names and text that encoding/xml finds in the input.
func FuzzParse(f *testing.F) {
	for _, c := range malformedDocuments {
		f.Add([]byte(c.xml))
	}
	f.Add([]byte(`<?p?><r xmlns="d" xmlns:p="u" p:a="&#9;" xml:lang="x">a<!--c--><![CDATA[<]]><p:e xmlns=""><f/>&#13;</p:e></r>`))
	f.Add([]byte("<?xml version='1.0' encoding='latin1'?>\r\n<a xmlns:b='1' xmlns:c='2'><b:d c:e='\xe9\n' b:e='&lt;' xmlns:b='3'/></a>"))
	f.Add([]byte("\xff\xfe<\x00a\x00/\x00>\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse(data, 20)
		if fault.Is(err, fault.Internal) {
			t.Errorf("no public cause: %v", err)
		}
		if err != nil {
			return
		}
		canonical := root.Canonical()
		for _, form := range [][]byte{canonical, root.Standalone()} {
			again, err := Parse(form, 20)
			if err != nil || !bytes.Equal(again.Canonical(), canonical) {
				t.Fatalf("%q read again as %q, %v", form, again.Canonical(), err)
			}
		}
		// encoding/xml knows only UTF-8, and the names of an older edition of XML.
		if want, err := outline(data); err == nil && !bytes.Contains(data, []byte("encoding")) {
			if got, err := outline(canonical); err != nil || got != want {
				t.Errorf("the canonical form holds %q, %v; the input holds %q", got, err, want)
			}
		}
	})
}

// outline is a document as encoding/xml reads it. That leaves the blanks in values as they are.
func outline(data []byte) (string, error) {
	var out strings.Builder
	blanks := strings.NewReplacer("\n", " ", "\t", " ")
	decoder := xml.NewDecoder(bytes.NewReader(data))
	for depth := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return out.String(), nil
		} else if err != nil {
			return "", err
		}
		switch token := token.(type) {
		case xml.StartElement:
			var attributes []string
			for _, a := range token.Attr {
				if a.Name.Space != "xmlns" && a.Name != (xml.Name{Local: "xmlns"}) {
					attributes = append(attributes, blanks.Replace(fmt.Sprint(a)))
				}
			}
			slices.Sort(attributes)
			fmt.Fprint(&out, "<", blanks.Replace(fmt.Sprint(token.Name)), attributes, ">")
			depth++
		case xml.EndElement:
			out.WriteString("</>")
			depth--
		case xml.CharData:
			if depth > 0 {
				out.Write(token)
			}
		}
	}
}
