package records

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// recordOf reads an element that was cut from a document. Both results are nil if it only looked like a record.
func (s source) recordOf(content []byte) (*Item, error) {
	root, err := parseXML(content, s.Limits)
	if err != nil {
		return nil, err
	}
	var d draft.Draft
	schema := SchemaDC
	switch {
	case named(root, "manifest"):
		return s.manifestRecord(root, content)
	case isLOM(root):
		schema = SchemaLOM
		addLOM(&d, root)
	default:
		addDublinCore(&d, root)
	}
	if d.Empty() && !named(root, "lom") {
		return nil, nil
	}
	return s.item(&d, xmlOriginal(schema, content)), nil
}

func xmlOriginal(schema string, content []byte) *eclv1.Original {
	return &eclv1.Original{MediaType: MediaXML, Schema: schema, Content: content}
}

// parseXML parses UTF-8, forgiving the slips that mendXML can put right.
func parseXML(content []byte, lim limits.Limits) (*xmltree.Element, error) {
	root, err := xmltree.Parse(content, lim.XMLDepth)
	switch {
	case err == nil, fault.Is(err, fault.LimitExceeded):
		return root, err
	case !utf8.Valid(content):
		return nil, errNotUTF8
	}
	if root, err = xmltree.Parse(mendXML(content), lim.XMLDepth); err != nil {
		return nil, fmt.Errorf("within the record that starts here: %w", err)
	}
	return root, nil
}

var slip = regexp.MustCompile(`(?s)<!\[CDATA\[.*?(\]\]>|$)|&[#\w]+;|&`)

// mendXML puts right what repositories often let through from their web forms, where the intent is plain:
// control characters, HTML's entities, an ampersand that stands alone, and a prefix that was never declared.
func mendXML(content []byte) []byte {
	content = bytes.Map(func(r rune) rune {
		if r < ' ' && !isSpace(byte(r)) || r == '\ufffe' || r == '\uffff' {
			return ' '
		}
		return r
	}, declarePrefixes(content))
	return slip.ReplaceAllFunc(content, func(match []byte) []byte {
		text := plain.UnescapeEntity(string(match))
		switch {
		case len(match) == 1:
			return []byte("&amp;")
		case match[0] == '<', text == string(match):
			return match
		}
		var references []byte
		for _, r := range text {
			references = fmt.Appendf(references, "&#%d;", max(r, ' '))
		}
		return references
	})
}

var prefixed = regexp.MustCompile(`<([A-Za-z_][\w.-]*):|\s([A-Za-z_][\w.-]*):[\w.-]+\s*=\s*["']`)

// declarePrefixes binds, on the root, the prefixes that it does not. Declarations further in still prevail.
func declarePrefixes(content []byte) []byte {
	const most = 16
	root, _ := nextTag(windowOn(content))
	declared := map[string]bool{"xml": true, "xmlns": true}
	for _, b := range root.bindings() {
		declared[b.prefix] = true
	}
	var missing []binding
	for _, match := range prefixed.FindAllSubmatch(content, -1) {
		if prefix := string(match[1]) + string(match[2]); !declared[prefix] && len(missing) < most {
			declared[prefix] = true
			missing = append(missing, binding{prefix, `"urn:ecl:undeclared:` + prefix + `"`})
		}
	}
	if len(missing) == 0 {
		return content
	}
	return selfContained(content, root.name, missing, len(missing))
}

// EmbeddableXML returns an XML original as one well-formed element in UTF-8, fit to put in another document.
func EmbeddableXML(original *eclv1.Original, lim limits.Limits) ([]byte, error) {
	text, err := decode(original.GetContent(), bytes.NewReader(nil), "")
	if err != nil {
		return nil, err
	}
	in := newWindow(text, 3*len(original.GetContent())) // decoding at most triples the length
	t, ok := nextTag(in)
	if original.GetMediaType() != MediaXML || !ok || t.kind == endTag {
		return nil, errors.New("the original is not XML")
	}
	scope := append([]binding{{value: `""`}}, t.bindings()...)
	if t.kind == startTag {
		skipElement(in, t, "")
	}
	raw, _ := in.since(t.offset, in.keep)
	content, depth := selfContained(raw, t.name, scope, 1), lim.OrDefault().XMLDepth
	if _, err = xmltree.Parse(content, depth); err != nil {
		content = mendXML(content)
		_, err = xmltree.Parse(content, depth)
	}
	return content, err
}

// Metadata is matched by local name in any case: each dialect has a namespace and a habit of its own.
func named(e *xmltree.Element, local string) bool {
	return e != nil && strings.EqualFold(e.Local, local)
}

// children yields the elements at a path of local names.
func children(e *xmltree.Element, path ...string) iter.Seq[*xmltree.Element] {
	return func(yield func(*xmltree.Element) bool) { descend(e, path, yield) }
}

func descend(e *xmltree.Element, path []string, yield func(*xmltree.Element) bool) bool {
	if len(path) == 0 {
		return yield(e)
	}
	for _, next := range e.Elements() {
		if named(next, path[0]) && !descend(next, path[1:], yield) {
			return false
		}
	}
	return true
}

func child(e *xmltree.Element, path ...string) *xmltree.Element {
	for found := range children(e, path...) {
		return found
	}
	return nil
}

func attr(e *xmltree.Element, local string) string {
	for _, a := range e.Attributes() {
		if a.Space == "" && strings.EqualFold(a.Local, local) {
			return a.Value
		}
	}
	return ""
}

func xmlLanguage(e *xmltree.Element) string { return e.AttrNS(xmltree.XML.URI, "lang") }

// textOf includes the text within inline markup, such as the italics in a title.
func textOf(e *xmltree.Element) string {
	if len(e.Elements()) == 0 {
		return e.Text()
	}
	return plain.StripTags(string(e.Canonical()))
}
