package xmltree

import (
	"bytes"
	"encoding/binary"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// declaration is XMLDecl of XML 1.0, section 2.8. Its two groups hold the encoding, as quoted either way.
var declaration = regexp.MustCompile(`^<\?xml\s+version\s*=\s*(?:"1\.0"|'1\.0')` +
	`(?:\s+encoding\s*=\s*(?:"([\w.-]+)"|'([\w.-]+)'))?` +
	`(?:\s+standalone\s*=\s*(?:"(?:yes|no)"|'(?:yes|no)'))?\s*\?>`)

// decode returns a document as UTF-8, and the offset at which its XML declaration ends.
func decode(data []byte, budget *limits.Budget) (text string, start int, err error) {
	data, marked := bytes.CutPrefix(data, []byte("\xef\xbb\xbf"))
	if order := utf16Order(data); order != nil && !marked {
		if data, err = fromUTF16(data, order, budget); err != nil {
			return "", 0, err
		}
		marked = true
	}
	match := declaration.FindSubmatch(data[:min(len(data), 256)])
	if match == nil {
		text, err = normalise(data)
		return text, 0, err
	}
	if !marked {
		if data, err = fromDeclared(data, string(match[1])+string(match[2]), budget); err != nil {
			return "", 0, err
		}
	}
	text, err = normalise(data)
	return text, strings.Index(text, "?>") + len("?>"), err
}

func utf16Order(data []byte) binary.ByteOrder {
	switch string(data[:min(len(data), 2)]) {
	case "\xff\xfe", "<\x00":
		return binary.LittleEndian
	case "\xfe\xff", "\x00<":
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder, budget *limits.Budget) ([]byte, error) {
	size := len(data) / 2 * 3 // at the most
	if err := budget.Hold(size); err != nil {
		return nil, err
	}
	text := make([]byte, 0, size)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); r == utf8.RuneError {
				break
			}
			data = data[2:]
		}
		text = utf8.AppendRune(text, r)
	}
	if len(data) > 0 {
		return nil, fault.New(fault.BadRequest, "the XML is broken UTF-16; save it as UTF-8")
	}
	return bytes.TrimPrefix(text, []byte("\xef\xbb\xbf")), nil
}

func fromDeclared(data []byte, name string, budget *limits.Budget) ([]byte, error) {
	switch strings.ToLower(name) {
	// A declaration that reads as ASCII is not UTF-16: .NET writes this when it serialises to a string.
	case "", "utf-8", "utf8", "us-ascii", "ascii", "utf-16":
		return data, nil
	case "iso-8859-1", "iso_8859-1", "latin1", "latin-1":
		return Transcode(data, charmap.ISO8859_1, budget)
	case "iso-8859-15":
		return Transcode(data, charmap.ISO8859_15, budget)
	case "windows-1252", "cp1252":
		return Transcode(data, charmap.Windows1252, budget)
	}
	return nil, fault.New(fault.BadRequest, "the XML encoding %q is not supported; use UTF-8", name)
}

// Transcode returns data as UTF-8. It goes through it twice, to charge for the result before making it.
func Transcode(data []byte, from encoding.Encoding, budget *limits.Budget) ([]byte, error) {
	size, err := io.Copy(io.Discard, from.NewDecoder().Reader(bytes.NewReader(data)))
	if err != nil {
		return nil, err
	}
	if err := budget.Hold(int(size)); err != nil {
		return nil, err
	}
	text, _, err := transform.Append(from.NewDecoder(), make([]byte, 0, size+utf8.UTFMax), data)
	return text, err
}

// normalise checks that XML can hold every character, and makes each line end a line feed (section 2.11).
// It takes data over.
func normalise(data []byte) (string, error) {
	const highBits, spaces = 0x8080808080808080, 0x2020202020202020
	for i := 0; i < len(data); {
		if i+8 <= len(data) {
			// Eight printable ASCII bytes at once: a smaller byte borrows, a larger has its high bit.
			if word := binary.LittleEndian.Uint64(data[i:]); (word|(word-spaces))&highBits == 0 {
				i += 8
				continue
			}
		}
		r, size := utf8.DecodeRune(data[i:])
		if r == utf8.RuneError && size == 1 {
			return "", malformed(adopt(data[:i]), "a byte is not UTF-8; save the text as UTF-8, or declare its encoding")
		}
		if !isChar(r) {
			return "", malformed(adopt(data[:i]), "XML cannot hold the character %U", r)
		}
		i += size
	}
	if bytes.IndexByte(data, '\r') < 0 {
		return adopt(data), nil
	}
	text, previous := data[:0], byte(0)
	for _, c := range data {
		switch {
		case c == '\r':
			text = append(text, '\n')
		case c != '\n' || previous != '\r':
			text = append(text, c)
		}
		previous = c
	}
	return adopt(text), nil
}

// adopt makes a string of bytes that nothing will change again. A copy of each message, and of its
// plaintext, would take nearly half of its budget.
func adopt(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

// isChar is Char of section 2.2.
func isChar(r rune) bool {
	return r >= 0x20 && r <= 0xD7FF || r == '\t' || r == '\n' || r == '\r' ||
		r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= utf8.MaxRune
}

// isNameStart is NameStartChar of section 2.3, less the colon.
func isNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return r|0x20 >= 'a' && r|0x20 <= 'z' || r == '_'
	}
	return r >= 0xC0 && r <= 0x2FF && r != 0xD7 && r != 0xF7 || r >= 0x370 && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D || r >= 0x2070 && r <= 0x218F || r >= 0x2C00 && r <= 0x2FEF ||
		r >= 0x3001 && r <= 0xD7FF || r >= 0xF900 && r <= 0xFDCF || r >= 0xFDF0 && r <= 0xFFFD ||
		r >= 0x10000 && r <= 0xEFFFF
}

// nameLength returns the length of the NCName that s starts with.
func nameLength(s string) int {
	for i, r := range s {
		if r|0x20 >= 'a' && r|0x20 <= 'z' || isNameStart(r) {
			continue
		}
		follows := r >= '0' && r <= '9' || r == '-' || r == '.' || r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040
		if i == 0 || !follows {
			return i
		}
	}
	return len(s)
}
