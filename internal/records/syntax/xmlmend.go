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
func ParseXML(content []byte, lim limits.Limits, budget *limits.Budget) (*xmltree.Element, error) {
	if err := budget.Hold(len(content)); err != nil {
		return nil, err
	}
	root, err := xmltree.Read(bytes.Clone(content), lim.XMLDepth, budget)
	switch {
	case err == nil, fault.Is(err, fault.LimitExceeded):
		return root, err
	case !utf8.Valid(content):
		return nil, ErrNotUTF8
	}
	// Mending copies the record more than once, and writes a lone & as five bytes.
	if err := budget.Hold(2*len(content) + 10*bytes.Count(content, []byte("&"))); err != nil {
		return nil, err
	}
	if root, err = xmltree.Read(MendXML(content), lim.XMLDepth, budget); err != nil {
		return nil, fmt.Errorf("within the record that starts here: %w", err)
	}
	return root, nil
}

var slip = regexp.MustCompile(`(?s)<!\[CDATA\[.*?(\]\]>|$)|&[#\w]+;|&`)

// MendXML puts right what repositories often let through from their web forms, where the intent is plain:
// control characters, HTML's entities, an ampersand that stands alone, and a prefix that was never declared.
// The result is a copy.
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
	for rest := content; len(missing) < most; {
		at := prefixed.FindSubmatchIndex(rest)
		if at == nil {
			break
		}
		prefix := string(rest[max(at[2], at[4]):max(at[3], at[5])]) // one of the two groups has matched
		if rest = rest[at[1]:]; !declared[prefix] {
			declared[prefix] = true
			missing = append(missing, Binding{prefix, `"urn:ecl:undeclared:` + prefix + `"`})
		}
	}
	if len(missing) == 0 {
		return content
	}
	return SelfContained(content, root.Name, missing, len(missing))
}
