package syntax

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrBinary says that a file is not text in any encoding.
var ErrBinary = errors.New("the file is not text")

// ErrNotUTF8 tells the user what to do about bytes that are in some other encoding.
var ErrNotUTF8 = errors.New("the text is not UTF-8; save the file as UTF-8, or name its encoding, as in --encoding windows-1252")

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']{1,100})["']`)

// Decode returns head and rest as UTF-8. What a file says of its encoding outranks fallback.
func Decode(head []byte, rest io.Reader, fallback string) (io.Reader, error) {
	from, head, err := encodingOf(head, fallback)
	if err != nil {
		return nil, err
	}
	all := io.MultiReader(bytes.NewReader(head), rest)
	if from == nil {
		return all, nil
	}
	return from.NewDecoder().Reader(all), nil
}

// DecodeWhole returns a window on a document that is in memory, which it copies only if that is not UTF-8.
func DecodeWhole(document []byte, keep int) (*Window, error) {
	from, document, err := encodingOf(document, "")
	if err != nil || from == nil {
		return WindowOn(document), err
	}
	return NewWindow(from.NewDecoder().Reader(bytes.NewReader(document)), keep), nil
}

// encodingOf returns nil for UTF-8, and head without that encoding's mark.
func encodingOf(head []byte, fallback string) (encoding.Encoding, []byte, error) {
	const mark = "\ufeff"
	if bytes.HasPrefix(head, []byte(mark)) {
		return nil, bytes.TrimLeft(head, mark), nil
	}
	if wide := wideEncoding(head); wide != nil {
		return wide, head, nil
	}
	if bytes.IndexByte(head[:min(len(head), 32)], 0) >= 0 && head[0] != '<' || bytes.HasPrefix(head, []byte("%PDF-")) {
		return nil, nil, ErrBinary
	}
	name := fallback
	// A declaration of UTF-16 that can be read byte by byte is wrong, and one of UTF-8 is often a mere default.
	if match := declaredEncoding.FindSubmatch(head); match != nil && !strings.HasPrefix(strings.ToLower(string(match[1])), "utf") {
		name = string(match[1])
	}
	narrow, err := encodingNamed(name)
	if narrow == nil || isUTF8(head) && !strings.HasPrefix(strings.ToLower(name), "iso-2022") {
		return nil, head, err
	}
	return narrow, head, nil
}

// isUTF8 reports whether text has bytes beyond ASCII that all form UTF-8, which in another encoding
// next to never happens. It tells of a file that was converted and kept its old declaration.
func isUTF8(text []byte) bool {
	return utf8.Valid(text) && utf8.RuneCount(text) < len(text)
}

// encodingNamed returns nil for UTF-8, whose faults must be reported and not replaced.
func encodingNamed(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", ""), strings.ReplaceAll(name, "_", "-")} {
		if found, err := htmlindex.Get(spelling); err == nil {
			if found == unicode.UTF8 {
				return nil, nil
			}
			return found, nil
		}
	}
	return nil, fmt.Errorf("the encoding %q is unknown; use a name such as utf-8, windows-1252 or shift_jis", name)
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, or by the zeros in leading ASCII.
func wideEncoding(head []byte) encoding.Encoding {
	if len(head) < 4 {
		return nil
	}
	switch start := string(head[:4]); {
	case start == "\xff\xfe\x00\x00", start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[:2] == "\xff\xfe", start[:2] == "\xfe\xff", head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// CheckEncoding refuses a name that [Decode] would not know.
func CheckEncoding(name string) error {
	_, err := encodingNamed(name)
	return err
}
