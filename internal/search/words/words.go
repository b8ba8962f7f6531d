// Package words cuts text into words and reduces them to the forms in which they are compared.
//
// Records and queries pass through the same functions. The index stores their output, so a change
// here needs a new index format.
package words

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Word is one word of a text.
type Word struct {
	// Text is the word, folded.
	Text string
	// Start and End are its byte offsets in the text.
	Start, End int
	// Unspaced marks one character of a script whose words cannot be told apart by spaces.
	Unspaced bool
}

const (
	maxWordBytes = 64
	// maxSpelling is how much of a word is folded, which can make it eleven times as long.
	maxSpelling = 16 * maxWordBytes
)

// Split yields the words of text. In Chinese, Japanese, Korean, Thai and their like each character
// is a word, and a search looks for the characters in sequence. Elided articles (l', dell') and
// the possessive 's are left out.
func Split(text string) iter.Seq[Word] {
	return func(yield func(Word) bool) {
		for at := 0; at < len(text); {
			r, size := utf8.DecodeRuneInString(text[at:])
			if !startsWord(r) {
				at += size
				continue
			}
			word := Word{Start: at, Unspaced: isUnspaced(r)}
			word.End = wordEnd(text, at+size, word.Unspaced)
			word.End += len(symbolSuffix(text[at:word.End], text[word.End:]))
			word.Text = Truncate(Fold(Truncate(text[at:word.End], maxSpelling)), maxWordBytes)
			at = word.End
			if word.Text != "" && !isClitic(text, word) && !yield(word) {
				return
			}
		}
	}
}

// Truncate cuts text to at most size bytes, between characters.
func Truncate(text string, size int) string {
	if len(text) <= size {
		return text
	}
	for size > 0 && !utf8.RuneStart(text[size]) {
		size--
	}
	return text[:size]
}

func wordEnd(text string, from int, unspaced bool) int {
	for i, r := range text[from:] {
		if !extends(r) && (unspaced || !startsWord(r) || isUnspaced(r)) {
			return from + i
		}
	}
	return len(text)
}

func startsWord(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r|0x20 && r|0x20 <= 'z' || '0' <= r && r <= '9'
	}
	return (unicode.IsLetter(r) || unicode.IsNumber(r)) && !isApostrophe(r)
}

// extends reports whether r belongs to the character before it.
func extends(r rune) bool {
	if r < utf8.RuneSelf {
		return false
	}
	hangulTail := 0x1160 <= r && r <= 0x11ff
	halfwidthVoicing := r == 0xff9e || r == 0xff9f
	return hangulTail || halfwidthVoicing || isInvisible(r) || unicode.IsMark(r)
}

// isInvisible is true of the soft hyphen and the joiners, which come along when text is pasted.
func isInvisible(r rune) bool {
	return r == 0xad || r == 0x200c || r == 0x200d || r == 0x2060
}

func isUnspaced(r rune) bool {
	return r >= 0x0e00 && (r == 'ー' || r == 'ｰ' || unicode.In(r, unicode.Han, unicode.Hiragana,
		unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar))
}

func isApostrophe(r rune) bool { return r == '\'' || r == '’' || r == 'ʼ' }

// symbolSuffix keeps C++ and C# apart from the letter C.
func symbolSuffix(word, rest string) string {
	if len(word) == 1 && word[0] > '9' {
		for _, suffix := range [...]string{"++", "#"} {
			if strings.HasPrefix(rest, suffix) {
				return suffix
			}
		}
	}
	return ""
}

func isClitic(text string, word Word) bool {
	switch word.Text {
	case "s":
		before, size := utf8.DecodeLastRuneInString(text[:word.Start])
		owner, _ := utf8.DecodeLastRuneInString(text[:word.Start-size])
		if isApostrophe(before) && (startsWord(owner) || extends(owner)) {
			return true
		}
	case "c", "d", "j", "l", "m", "n", "t", "qu", "jusqu", "lorsqu", "puisqu", "dell", "dall", "nell", "sull":
	default:
		return false
	}
	after, size := utf8.DecodeRuneInString(text[word.End:])
	if !isApostrophe(after) {
		return false
	}
	rest := text[word.End+size:]
	next, _ := utf8.DecodeRuneInString(rest)
	possessive := next == 's' && wordEnd(rest, 1, false) == 1
	return unicode.IsLetter(next) && !possessive
}
