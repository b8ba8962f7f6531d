package xmltree

import (
	"encoding/base64"
	"strings"
)

// Base64 decodes the element's text, which may be wrapped and indented.
func (e *Element) Base64() ([]byte, error) {
	text := e.Text()
	if text == "" {
		return []byte{}, nil
	}
	if err := e.budget.Hold(base64.StdEncoding.DecodedLen(len(text))); err != nil {
		return nil, err
	}
	// The decoder skips line ends itself.
	if !strings.Contains(text, " ") && !strings.Contains(text, "\t") {
		return base64.StdEncoding.DecodeString(text)
	}
	return decodeIndented(text)
}

// decodeIndented goes a piece at a time, so as not to copy the text.
func decodeIndented(text string) (data []byte, err error) {
	data = make([]byte, 0, base64.StdEncoding.DecodedLen(len(text)))
	piece := make([]byte, 0, 256)
	for i := range len(text) {
		if c := text[i]; c == ' ' || c == '\t' || c == '\r' || c == '\n' {
			continue
		}
		if len(piece) == cap(piece) {
			if data, err = base64.StdEncoding.AppendDecode(data, piece); err != nil || piece[len(piece)-1] == '=' {
				return nil, base64.CorruptInputError(i)
			}
			piece = piece[:0]
		}
		piece = append(piece, text[i])
	}
	return base64.StdEncoding.AppendDecode(data, piece)
}
