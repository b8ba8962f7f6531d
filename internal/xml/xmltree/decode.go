package xmltree

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"ecl.example/ecl/internal/base/fault"
)

// declaration is XMLDecl of XML 1.0, section 2.8. Its two groups hold the encoding, as quoted either way.
var declaration = regexp.MustCompile(`^<\?xml\s+version\s*=\s*(?:"1\.0"|'1\.0')` +
	`(?:\s+encoding\s*=\s*(?:"([\w.-]+)"|'([\w.-]+)'))?` +
	`(?:\s+standalone\s*=\s*(?:"(?:yes|no)"|'(?:yes|no)'))?\s*\?>`)

// decode returns a document as UTF-8, and the offset at which its XML declaration ends.
func decode(data []byte) (text string, start int, err error) {
	data, marked := bytes.CutPrefix(data, []byte("\xef\xbb\xbf"))
	if order := utf16Order(data); order != nil && !marked {
		if data, err = fromUTF16(data, order); err != nil {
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
		if data, err = fromDeclared(data, string(match[1])+string(match[2])); err != nil {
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

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/2)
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

func fromDeclared(data []byte, encoding string) ([]byte, error) {
	switch strings.ToLower(encoding) {
	// A declaration that reads as ASCII is not UTF-16: .NET writes this when it serialises to a string.
	case "", "utf-8", "utf8", "us-ascii", "ascii", "utf-16":
		return data, nil
	case "iso-8859-1", "iso_8859-1", "latin1", "latin-1":
		return charmap.ISO8859_1.NewDecoder().Bytes(data)
	case "iso-8859-15":
		return charmap.ISO8859_15.NewDecoder().Bytes(data)
	case "windows-1252", "cp1252":
		return charmap.Windows1252.NewDecoder().Bytes(data)
	}
	return nil, fault.New(fault.BadRequest, "the XML encoding %q is not supported; use UTF-8", encoding)
}

// normalise checks that XML can hold every character, and makes each line end a line feed (section 2.11).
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
			return "", malformed(string(data[:i]), "a byte is not UTF-8; save the text as UTF-8, or declare its encoding")
		}
		if !isChar(r) {
			return "", malformed(string(data[:i]), "XML cannot hold the character %U", r)
		}
		i += size
	}
	text := string(data)
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	return text, nil
}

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
