package cql

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

type kind int

const (
	end kind = iota
	word
	quoted
	symbol
)

type token struct {
	kind kind
	text string
}

const symbols = "()/<>="

// tokenize returns the tokens of text, the last of which is an end.
func tokenize(text string) ([]token, error) {
	var tokens []token
	for {
		text = strings.TrimLeftFunc(text, unicode.IsSpace)
		var size int
		switch {
		case text == "":
			return append(tokens, token{kind: end}), nil
		case text[0] == '"':
			if size = quotedSize(text); size == 0 {
				return nil, errors.New("a quotation mark is not closed")
			}
			tokens = append(tokens, token{quoted, text[1 : size-1]})
		case strings.IndexByte(symbols, text[0]) >= 0:
			size = 1
			if len(text) > 1 && isComparison(text[:2]) {
				size = 2
			}
			tokens = append(tokens, token{symbol, text[:size]})
		default:
			if size = strings.IndexFunc(text, endsWord); size < 0 {
				size = len(text)
			}
			tokens = append(tokens, token{word, text[:size]})
		}
		text = text[size:]
	}
}

func endsWord(r rune) bool {
	return r == '"' || unicode.IsSpace(r) || strings.ContainsRune(symbols, r)
}

// quotedSize returns the length of the string that opens text, or zero if it is not closed.
func quotedSize(text string) int {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return 0
}

func isComparison(text string) bool {
	return slices.Contains([]string{"=", "==", "<>", "<", ">", "<=", ">="}, text)
}

func (t token) isText() bool { return t.kind == word || t.kind == quoted }

func (t token) isComparison() bool { return t.kind == symbol && isComparison(t.text) }

func (t token) isWord(names ...string) bool {
	return t.kind == word && slices.Contains(names, strings.ToLower(t.text))
}

func (t token) isBoolean() bool { return t.isWord("and", "or", "not", "prox") }

// isRelation knows the named relations of the cql context set; any other must carry a prefix.
func (t token) isRelation() bool {
	return t.isComparison() || t.kind == word && strings.Contains(t.text, ".") ||
		t.isWord("adj", "all", "any", "encloses", "exact", "scr", "within")
}

func (t token) String() string {
	if t.kind == end {
		return "the end of the query"
	}
	return strconv.Quote(t.text)
}
