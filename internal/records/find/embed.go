package find

import (
	"bytes"
	"errors"
	"math"

	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// EmbeddableXML returns an XML original as one well-formed element in UTF-8, fit to put in another document.
func (f Finder) EmbeddableXML(original *eclv1.Original) ([]byte, error) {
	text, err := syntax.Decode(original.GetContent(), bytes.NewReader(nil), "")
	if errors.Is(err, syntax.ErrBinary) {
		err = f.NoRecords()
	}
	if err != nil {
		return nil, err
	}
	in := syntax.NewWindow(text, 3*len(original.GetContent())) // decoding at most triples the length
	t, ok := syntax.NextTag(in)
	if original.GetMediaType() != syntax.MediaXML || !ok || t.Kind == syntax.EndTag {
		return nil, errors.New("the original is not XML")
	}
	scope := append([]syntax.Binding{{Value: `""`}}, t.Bindings()...)
	if t.Kind == syntax.StartTag {
		syntax.SkipElement(in, t, "", f.nests(t))
	}
	raw, _ := in.Since(t.Offset, math.MaxInt)
	content, depth := syntax.SelfContained(raw, t.Name, scope, 1), f.Limits.XMLDepth
	if _, err = xmltree.Parse(content, depth); err != nil {
		content = syntax.MendXML(content)
		_, err = xmltree.Parse(content, depth)
	}
	return content, err
}
