package records

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// The scanner finds where records begin and end, and no more. Each record is then parsed by itself,
// so a malformed one costs only itself, and a file of any size needs the memory of one record.

// maxTagLength bounds the part of a start tag that is searched for namespace declarations.
const maxTagLength = sniffLength

var errTruncated = errors.New("the XML ends before its elements are closed; the file is probably cut short")

type tagKind int

const (
	startTag tagKind = iota
	emptyTag
	endTag
)

type tag struct {
	kind   tagKind
	name   string // as written, with its prefix
	offset int64
	// attributes is the rest of the tag. It is valid until the next read.
	attributes []byte
}

func (t tag) prefix() string { return t.name[:max(strings.IndexByte(t.name, ':'), 0)] }

// local is in lower case, because the dialects of LOM differ in little else.
func (t tag) local() string { return strings.ToLower(t.name[strings.IndexByte(t.name, ':')+1:]) }

// nextTag moves past the next tag, skipping text, comments, CDATA, instructions and declarations.
func nextTag(in *window) (tag, bool) {
	for in.skipPast("<") {
		offset := in.offset() - 1
		c, _ := in.next()
		switch {
		case c == '?':
			in.skipPast("?>")
		case c == '!' && in.accept("--"):
			in.skipPast("-->")
		case c == '!' && in.accept("[CDATA["):
			in.skipPast("]]>")
		case c == '<':
			in.unread()
		case c != '!' && !isSpace(c) && skipTag(in):
			if raw, ok := in.since(offset, maxTagLength); ok {
				return splitTag(raw[1:len(raw)-1], offset), true
			}
		}
	}
	return tag{}, false
}

// skipTag moves past a tag's ">". It stops short at a "<", which no tag can hold.
func skipTag(in *window) bool {
	for quote := byte(0); ; {
		c, ok := in.next()
		switch {
		case !ok:
			return false
		case c == '<':
			in.unread()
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

func splitTag(inside []byte, offset int64) tag {
	t := tag{offset: offset}
	if rest, ok := bytes.CutPrefix(inside, []byte("/")); ok {
		t.kind, inside = endTag, rest
	} else if rest, ok := bytes.CutSuffix(inside, []byte("/")); ok {
		t.kind, inside = emptyTag, rest
	}
	end := 0
	for end < len(inside) && !isSpace(inside[end]) {
		end++
	}
	t.name, t.attributes = string(inside[:end]), inside[end:]
	return t
}

// skipElement moves past the end of the open element, and reports whether the stream holds it.
// An element that is never closed ends where its parent does, or where the next of its kind begins.
func skipElement(in *window, element tag, parent string) bool {
	local := element.local()
	nests := local != "lom" && local != "dc" && local != "record"
	for own, parents := 1, 0; ; {
		t, ok := nextTag(in)
		if !ok {
			return false
		}
		step := [...]int{startTag: 1, emptyTag: 0, endTag: -1}[t.kind]
		switch t.name {
		case element.name:
			own += step
		case parent:
			parents += step
		}
		if parents < 0 || own > 1 && !nests {
			in.rewind(t.offset)
			return true
		}
		if own == 0 {
			return true
		}
	}
}

// binding is a namespace declaration. Its value keeps its quotes and references.
type binding struct{ prefix, value string }

var attribute = regexp.MustCompile(`([^\s=]+)\s*=\s*("[^"]*"|'[^']*')`)

func (t tag) bindings() []binding {
	if !bytes.Contains(t.attributes, []byte("xmlns")) {
		return nil
	}
	var found []binding
	for _, match := range attribute.FindAllSubmatch(t.attributes, -1) {
		if prefix, ok := strings.CutPrefix(string(match[1])+":", "xmlns:"); ok {
			found = append(found, binding{strings.TrimSuffix(prefix, ":"), string(match[2])})
		}
	}
	return found
}

// selfContained copies an element, adding the declarations that it needs from its ancestors.
// Those of the element itself are scope[inherited:].
func selfContained(element []byte, name string, scope []binding, inherited int) []byte {
	out := append(make([]byte, 0, len(element)+128), element[:1+len(name)]...)
	shadowed := map[string]bool{}
	for i, b := range slices.Backward(scope) {
		switch {
		case i >= inherited || shadowed[b.prefix]:
		case b.prefix == "":
			out = append(out, " xmlns="+b.value...)
		case bytes.Contains(element, []byte(b.prefix+":")): // also within values, as in xsi:type
			out = append(out, " xmlns:"+b.prefix+"="+b.value...)
		}
		shadowed[b.prefix] = true
	}
	return append(out, element[1+len(name):]...)
}
