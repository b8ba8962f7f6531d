package syntax

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/xml/xmltree"
)

// ParseXML parses UTF-8, forgiving the slips that MendXML can put right.
func ParseXML(content []byte, lim limits.Limits) (*xmltree.Element, error) {
	root, err := xmltree.Parse(content, lim.XMLDepth)
	switch {
	case err == nil, fault.Is(err, fault.LimitExceeded):
		return root, err
	case !utf8.Valid(content):
		return nil, ErrNotUTF8
	}
	if root, err = xmltree.Parse(MendXML(content), lim.XMLDepth); err != nil {
		return nil, fmt.Errorf("within the record that starts here: %w", err)
	}
	return root, nil
}

var slip = regexp.MustCompile(`(?s)<!\[CDATA\[.*?(\]\]>|$)|&[#\w]+;|&`)

// MendXML puts right what repositories often let through from their web forms, where the intent is plain:
// control characters, HTML's entities, an ampersand that stands alone, and a prefix that was never declared.
func MendXML(content []byte) []byte {
	content = bytes.Map(func(r rune) rune {
		if r < ' ' && !IsSpace(byte(r)) || r == '\ufffe' || r == '\uffff' {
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
	root, _ := NextTag(WindowOn(content))
	declared := map[string]bool{"xml": true, "xmlns": true}
	for _, b := range root.Bindings() {
		declared[b.Prefix] = true
	}
	var missing []Binding
	for _, match := range prefixed.FindAllSubmatch(content, -1) {
		if prefix := string(match[1]) + string(match[2]); !declared[prefix] && len(missing) < most {
			declared[prefix] = true
			missing = append(missing, Binding{prefix, `"urn:ecl:undeclared:` + prefix + `"`})
		}
	}
	if len(missing) == 0 {
		return content
	}
	return SelfContained(content, root.Name, missing, len(missing))
}
