package xmltree

import (
	"encoding/base64"
	"slices"
	"strings"
	"unicode/utf8"
)

// Writer emits exclusive canonical XML, whatever the order in which attributes are given. A character
// that XML cannot hold becomes U+FFFD. Names are the program's own and are not checked. The zero
// value is ready to use.
type Writer struct {
	out      []byte
	cut      int   // where the output that Cut has yet to return begins
	rendered scope // declarations on the open elements
	open     []openElement
	elements int // opened so far

	// A start tag stays unfinished until content follows, so that its parts can be sorted.
	inTag      bool
	attributes []Attribute

	// sink, if set, takes the output whenever that passes spillAt. err is its first failure.
	sink    func([]byte) error
	spillAt int
	err     error
}

type openElement struct {
	prefix, local string
	outer         int // the length of rendered before this element
}

// Open starts an element.
func (w *Writer) Open(ns Namespace, local string) {
	w.finishTag()
	w.open = append(w.open, openElement{ns.Prefix, local, len(w.rendered)})
	w.out = append(w.out, '<')
	w.name(ns.Prefix, local)
	w.inTag = true
	w.elements++
	w.Declare(ns)
}

// Declare binds a prefix on the element just opened, for a qualified name in its content. Canonical
// form drops a declaration that no element or attribute name uses, so such output is not canonical.
func (w *Writer) Declare(ns Namespace) {
	if uri, _ := w.rendered.lookup(ns.Prefix); uri != ns.URI {
		w.rendered = append(w.rendered, ns)
	}
}

// Attr gives the element just opened an attribute in no namespace.
func (w *Writer) Attr(local, value string) {
	w.attributes = append(w.attributes, Attribute{Local: local, Value: value})
}

// AttrNS gives the element just opened an attribute in a namespace, which must have a prefix.
func (w *Writer) AttrNS(ns Namespace, local, value string) {
	w.Declare(ns)
	w.attributes = append(w.attributes, Attribute{Space: ns.URI, Local: local, Value: value, prefix: ns.Prefix})
}

// Text writes character data.
func (w *Writer) Text(text string) {
	w.finishTag()
	if text != "" {
		w.put(text, inText)
	}
}

// Base64 writes data as base64 text on one line.
func (w *Writer) Base64(data []byte) {
	w.finishTag()
	const piece = pieceSize / 3 * 3 // whole groups, so that only the last is padded
	for ; len(data) > piece && w.sink != nil; data = data[piece:] {
		w.out = base64.StdEncoding.AppendEncode(w.out, data[:piece])
		w.spill()
	}
	w.grow(base64.StdEncoding.EncodedLen(len(data)))
	w.out = base64.StdEncoding.AppendEncode(w.out, data)
}

// Leaf writes an element that holds only text.
func (w *Writer) Leaf(ns Namespace, local, text string) {
	w.Open(ns, local)
	w.Text(text)
	w.Close()
}

// Raw writes XML as it is. The output stays canonical if xml is, repeats no declaration that an
// open element has made, and does not fall into an open default namespace. For XML that others
// wrote, use [Writer.Element].
func (w *Writer) Raw(xml []byte) {
	w.finishTag()
	w.grow(len(xml))
	w.out = append(w.out, xml...)
}

// grow leaves room for some end tags too, or they could cause a large buffer to be copied.
func (w *Writer) grow(n int) { w.out = slices.Grow(w.out, n+256) }

// Close ends the innermost open element.
func (w *Writer) Close() {
	w.finishTag()
	e := w.open[len(w.open)-1]
	w.open, w.rendered = w.open[:len(w.open)-1], w.rendered[:e.outer]
	w.out = append(w.out, "</"...)
	w.name(e.prefix, e.local)
	w.out = append(w.out, '>')
	w.spill()
}

// Bytes ends every open element and returns all that was written.
func (w *Writer) Bytes() []byte {
	for len(w.open) > 0 {
		w.Close()
	}
	return w.out
}

// Cut ends every open element, and returns what was written since the last Cut.
func (w *Writer) Cut() []byte {
	piece := slices.Clip(w.Bytes()[w.cut:])
	w.cut = len(w.out)
	return piece
}

// finishTag is small enough to be inlined, which matters as nearly every method calls it.
func (w *Writer) finishTag() {
	if w.inTag {
		w.writeAttributes()
	}
}

func (w *Writer) writeAttributes() {
	declared := w.rendered[w.open[len(w.open)-1].outer:]
	if len(declared) > 1 {
		slices.SortFunc(declared, func(a, b Namespace) int { return strings.Compare(a.Prefix, b.Prefix) })
	}
	for _, ns := range declared {
		if ns.Prefix == "" {
			w.attribute("", "xmlns", ns.URI)
		} else {
			w.attribute("xmlns", ns.Prefix, ns.URI)
		}
	}
	if len(w.attributes) > 1 {
		slices.SortFunc(w.attributes, compareAttributes)
	}
	for i := range w.attributes {
		a := &w.attributes[i]
		w.attribute(a.prefix, a.Local, a.Value)
	}
	w.out = append(w.out, '>')
	w.inTag, w.attributes = false, w.attributes[:0]
}

func (w *Writer) name(prefix, local string) {
	if prefix != "" {
		w.verbatim(prefix)
		w.out = append(w.out, ':')
	}
	w.verbatim(local)
}

func (w *Writer) verbatim(s string) {
	if len(s) > pieceSize {
		w.put(s, verbatim)
	} else {
		w.out = append(w.out, s...)
	}
}

func (w *Writer) attribute(prefix, local, value string) {
	w.out = append(w.out, ' ')
	w.name(prefix, local)
	w.out = append(w.out, `="`...)
	w.put(value, inValue)
	w.out = append(w.out, '"')
}

// The places in which a byte can be copied unchanged (Canonical XML 1.0, section 2.3).
const (
	inText = 1 << iota
	inValue
	verbatim // where every byte can
)

var plain = func() (table [256]uint8) {
	for b := ' '; b < utf8.RuneSelf; b++ {
		table[b] = inText | inValue
	}
	table['&'], table['<'] = 0, 0
	table['>'] = inValue
	table['"'], table['\t'], table['\n'] = inText, inText, inText
	return table
}()

var escapes = [...]string{'&': "&amp;", '<': "&lt;", '>': "&gt;", '"': "&quot;", '\t': "&#x9;", '\n': "&#xA;", '\r': "&#xD;"}

func appendEscaped(out []byte, s string, place uint8) []byte {
	if place == verbatim {
		return append(out, s...)
	}
	copied := 0
	for i := 0; i < len(s); {
		if rest := s[i:]; len(rest) >= 8 && plain[rest[0]]&plain[rest[1]]&plain[rest[2]]&plain[rest[3]]&
			plain[rest[4]]&plain[rest[5]]&plain[rest[6]]&plain[rest[7]]&place != 0 {
			i += 8
			continue
		}
		if plain[s[i]]&place != 0 {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || !isChar(r) {
			escape := string(utf8.RuneError)
			if int(r) < len(escapes) && escapes[r] != "" {
				escape = escapes[r]
			}
			out = append(append(out, s[copied:i]...), escape...)
			copied = i + size
		}
		i += size
	}
	return append(out, s[copied:]...)
}
