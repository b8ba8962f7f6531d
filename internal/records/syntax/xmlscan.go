package syntax

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// The scanner finds where records begin and end, and no more. Each record is then parsed by itself,
// so a malformed one costs only itself, and a file of any size needs the memory of one record.

// MediaXML is the media type of an original in XML.
const MediaXML = "application/xml"

// maxTagLength bounds the part of a start tag that is searched for namespace declarations.
const maxTagLength = SniffLength

// TagKind tells a tag by its slashes.
type TagKind int

// The kinds of tag.
const (
	StartTag TagKind = iota
	EmptyTag
	EndTag
)

// Tag is one that [NextTag] found.
type Tag struct {
	Kind   TagKind
	Name   string // as written, with its prefix
	Offset int64
	// attributes is the rest of the tag. It is valid until the next read.
	attributes []byte
}

func (t Tag) Prefix() string { return t.Name[:max(strings.IndexByte(t.Name, ':'), 0)] }

// Local is in lower case, because the dialects of LOM differ in little else.
func (t Tag) Local() string { return strings.ToLower(t.Name[strings.IndexByte(t.Name, ':')+1:]) }

// NextTag moves past the next tag, skipping text, comments, CDATA, instructions and declarations.
func NextTag(in *Window) (Tag, bool) {
	for in.SkipPast("<") {
		offset := in.Offset() - 1
		c, _ := in.Next()
		switch {
		case c == '?':
			in.SkipPast("?>")
		case c == '!' && in.Accept("--"):
			in.SkipPast("-->")
		case c == '!' && in.Accept("[CDATA["):
			in.SkipPast("]]>")
		case c == '<':
			in.Unread()
		case c != '!' && !IsSpace(c) && skipTag(in):
			if raw, ok := in.Since(offset, maxTagLength); ok {
				return splitTag(raw[1:len(raw)-1], offset), true
			}
		}
	}
	return Tag{}, false
}

// skipTag moves past a tag's ">". It stops short at a "<", which no tag can hold.
func skipTag(in *Window) bool {
	for quote := byte(0); ; {
		c, ok := in.Next()
		switch {
		case !ok:
			return false
		case c == '<':
			in.Unread()
			return false
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || c == '\'':
			quote = c
		case c == '>':
			return true
		}
	}
}

func splitTag(inside []byte, offset int64) Tag {
	t := Tag{Offset: offset}
	if rest, ok := bytes.CutPrefix(inside, []byte("/")); ok {
		t.Kind, inside = EndTag, rest
	} else if rest, ok := bytes.CutSuffix(inside, []byte("/")); ok {
		t.Kind, inside = EmptyTag, rest
	}
	end := 0
	for end < len(inside) && !IsSpace(inside[end]) {
		end++
	}
	t.Name, t.attributes = string(inside[:end]), inside[end:]
	return t
}

// SkipElement moves past the end of the open element, and reports whether the stream holds it.
// An element that is never closed ends where its parent does or, unless its kind nests, where the next of its kind begins.
func SkipElement(in *Window, element Tag, parent string, nests bool) bool {
	for own, parents := 1, 0; ; {
		t, ok := NextTag(in)
		if !ok {
			return false
		}
		step := [...]int{StartTag: 1, EmptyTag: 0, EndTag: -1}[t.Kind]
		switch t.Name {
		case element.Name:
			own += step
		case parent:
			parents += step
		}
		if parents < 0 || own > 1 && !nests {
			in.Rewind(t.Offset)
			return true
		}
		if own == 0 {
			return true
		}
	}
}

// Binding is a namespace declaration. Its value keeps its quotes and references.
type Binding struct{ Prefix, Value string }

var attribute = regexp.MustCompile(`([^\s=]+)\s*=\s*("[^"]*"|'[^']*')`)

func (t Tag) Bindings() []Binding {
	if !bytes.Contains(t.attributes, []byte("xmlns")) {
		return nil
	}
	var found []Binding
	for _, match := range attribute.FindAllSubmatch(t.attributes, -1) {
		if prefix, ok := strings.CutPrefix(string(match[1])+":", "xmlns:"); ok {
			found = append(found, Binding{strings.TrimSuffix(prefix, ":"), string(match[2])})
		}
	}
	return found
}

// SelfContained copies an element, adding the declarations that it needs from its ancestors.
// Those of the element itself are scope[inherited:].
func SelfContained(element []byte, name string, scope []Binding, inherited int) []byte {
	out := append(make([]byte, 0, len(element)+128), element[:1+len(name)]...)
	shadowed := map[string]bool{}
	for i, b := range slices.Backward(scope) {
		switch {
		case i >= inherited || shadowed[b.Prefix]:
		case b.Prefix == "":
			out = append(out, " xmlns="+b.Value...)
		case bytes.Contains(element, []byte(b.Prefix+":")): // also within values, as in xsi:type
			out = append(out, " xmlns:"+b.Prefix+"="+b.Value...)
		}
		shadowed[b.Prefix] = true
	}
	return append(out, element[1+len(name):]...)
}

// LooksLikeXML reports whether start begins with markup.
func LooksLikeXML(start []byte) bool { return bytes.HasPrefix(start, []byte("<")) }
