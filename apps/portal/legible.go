package portal

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// legible turns a C1 control, which a browser shows as a box, into what its writer meant: such
// text is Windows-1252 that was once read as Latin-1. None of the results is markup.
func legible(r rune) rune {
	if r < 0x80 || r >= 0xa0 {
		return r
	}
	if meant := charmap.Windows1252.DecodeByte(byte(r)); meant >= 0xa0 && meant != utf8.RuneError {
		return meant
	}
	return -1
}
