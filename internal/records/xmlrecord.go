package records

import (
	"bytes"
	"errors"
	"math"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// recordOf reads an element that was cut from a document. Both results are nil if it only looked like a record.
func (s source) recordOf(content []byte) (*Item, error) {
	root, err := syntax.ParseXML(content, s.Limits)
	if err != nil {
		return nil, err
	}
	var d draft.Draft
	schema := SchemaDC
	switch {
	case syntax.Named(root, "manifest"):
		return s.manifestRecord(root, content)
	case isLOM(root):
		schema = SchemaLOM
		addLOM(&d, root)
	default:
		addDublinCore(&d, root)
	}
	if d.Empty() && !syntax.Named(root, "lom") {
		return nil, nil
	}
	return s.item(&d, xmlOriginal(schema, content)), nil
}

func xmlOriginal(schema string, content []byte) *eclv1.Original {
	return &eclv1.Original{MediaType: MediaXML, Schema: schema, Content: content}
}

// EmbeddableXML returns an XML original as one well-formed element in UTF-8, fit to put in another document.
func EmbeddableXML(original *eclv1.Original, lim limits.Limits) ([]byte, error) {
	text, err := syntax.Decode(original.GetContent(), bytes.NewReader(nil), "")
	if errors.Is(err, syntax.ErrBinary) {
		err = errNoRecords
	}
	if err != nil {
		return nil, err
	}
	in := syntax.NewWindow(text, 3*len(original.GetContent())) // decoding at most triples the length
	t, ok := syntax.NextTag(in)
	if original.GetMediaType() != MediaXML || !ok || t.Kind == syntax.EndTag {
		return nil, errors.New("the original is not XML")
	}
	scope := append([]syntax.Binding{{Value: `""`}}, t.Bindings()...)
	if t.Kind == syntax.StartTag {
		syntax.SkipElement(in, t, "", nests(t))
	}
	raw, _ := in.Since(t.Offset, math.MaxInt)
	content, depth := syntax.SelfContained(raw, t.Name, scope, 1), lim.OrDefault().XMLDepth
	if _, err = xmltree.Parse(content, depth); err != nil {
		content = syntax.MendXML(content)
		_, err = xmltree.Parse(content, depth)
	}
	return content, err
}
