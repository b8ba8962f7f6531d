package words

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Fold removes differences of case, accent, width and ligature. Marks that make another letter,
// as in Cyrillic й, in kana and in Indic scripts, are kept.
func Fold(text string) string {
	if isASCII(text) {
		return strings.ToLower(text)
	}
	var folded strings.Builder
	folded.Grow(len(text))
	var base rune
	for _, r := range norm.NFKD.String(text) {
		r = unicode.ToLower(r)
		switch {
		case isInvisible(r):
		case unicode.IsMark(r):
			if !isAccent(base, r) {
				folded.WriteRune(r)
			}
		default:
			base = r
			if plain := plainLetters(r); plain != "" {
				folded.WriteString(plain)
			} else {
				folded.WriteRune(r)
			}
		}
	}
	return norm.NFC.String(folded.String())
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func isAccent(base, mark rune) bool {
	if unicode.Is(unicode.Cyrillic, base) {
		const stress = '\u0301'
		return base == 'е' || mark == stress
	}
	return unicode.Is(unicode.Variation_Selector, mark) ||
		unicode.In(base, unicode.Latin, unicode.Greek, unicode.Arabic, unicode.Hebrew)
}

// plainLetters spells the letters that Unicode does not decompose.
func plainLetters(r rune) string {
	switch r {
	case 'ß':
		return "ss"
	case 'æ':
		return "ae"
	case 'œ':
		return "oe"
	case 'þ':
		return "th"
	case 'ø':
		return "o"
	case 'ł':
		return "l"
	case 'đ', 'ð':
		return "d"
	case 'ħ':
		return "h"
	case 'ı':
		return "i"
	case 'ς':
		return "σ"
	}
	return ""
}
