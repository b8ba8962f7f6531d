package query

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"ecl.example/ecl/internal/search/words"
)

// A chunk is a quoted phrase, or a run of characters between spaces, that has at least one word.
type chunk struct {
	text     string
	node     Node
	excluded bool
}

// parseKeywords gives every text a meaning: punctuation that is not an operator separates words.
func parseKeywords(text string) Node {
	if trimmed := strings.TrimSpace(text); trimmed == "" || trimmed == "*" {
		return And{}
	}
	chunks := splitChunks(text)
	if len(chunks) == 0 {
		return Or{}
	}
	var all []Node
	for i := 0; i < len(chunks); i++ {
		operator, size := operatorAt(chunks, i)
		i += size
		node := chunks[i].node
		if chunks[i].excluded || operator == "NOT" {
			node = Not{node}
		}
		if operator == "OR" {
			all[len(all)-1] = join[Or](all[len(all)-1], node)
		} else {
			all = append(all, node)
		}
	}
	return join[And](all...)
}

// operatorAt returns the operator that starts at chunks[i] and the number of chunks that it takes.
// AND, OR and NOT are operators only between operands, so "TO BE OR NOT TO BE" is six words.
func operatorAt(chunks []chunk, i int) (string, int) {
	isOperator := func(i int) bool { return slices.Contains([]string{"AND", "OR", "NOT"}, chunks[i].text) }
	isOperand := func(i int) bool { return i >= 0 && i < len(chunks) && !isOperator(i) }
	switch {
	case !isOperator(i) || !isOperand(i-1):
		return "", 0
	case isOperand(i + 1):
		return chunks[i].text, 1
	case isOperand(i+2) && chunks[i].text == "AND" && chunks[i+1].text == "NOT":
		return "NOT", 2
	}
	return "", 0
}

func splitChunks(text string) []chunk {
	var chunks []chunk
	for afterSpace := true; text != ""; {
		if trimmed := strings.TrimLeftFunc(text, unicode.IsSpace); trimmed != text {
			text, afterSpace = trimmed, true
			continue
		}
		body, excluded := cutMinus(text)
		node, rest := readChunk(body)
		if node != nil {
			chunks = append(chunks, chunk{text[:len(text)-len(rest)], node, excluded && afterSpace})
		}
		text, afterSpace = rest, false
	}
	return chunks
}

// cutMinus removes a sign of exclusion. Before a digit or another hyphen it is only punctuation.
func cutMinus(text string) (string, bool) {
	rest, found := strings.CutPrefix(text, "-")
	if next, _ := utf8.DecodeRuneInString(rest); found && (unicode.IsLetter(next) || isQuote(next)) {
		return rest, true
	}
	return text, false
}

// readChunk reads the chunk that opens text. The node is nil if it has no word.
func readChunk(text string) (node Node, rest string) {
	first, size := utf8.DecodeRuneInString(text)
	if isQuote(first) {
		text = text[size:]
		end := strings.IndexFunc(text, isQuote)
		if end < 0 {
			return nil, text
		}
		if run := slices.Collect(words.Split(text[:end])); len(run) > 0 {
			node = phrase(Anywhere, text[:end], run)
		}
		_, size = utf8.DecodeRuneInString(text[end:])
		return node, text[end+size:]
	}
	end := strings.IndexFunc(text, func(r rune) bool { return unicode.IsSpace(r) || isQuote(r) })
	if end < 0 {
		end = len(text)
	}
	if nodes := eachWord(Anywhere, text[:end]); len(nodes) > 0 {
		node = join[And](nodes...)
	}
	return node, text[end:]
}

func isQuote(r rune) bool { return strings.ContainsRune(`"“”„«»「」『』＂`, r) }
