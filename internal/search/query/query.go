// Package query turns keywords and CQL into one tree that says which records are wanted, and
// checks the rest of a search request against the limits.
package query

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Query is a parsed query.
type Query struct {
	Root Node
	// Terms are the distinct words that rank and highlight a result: all that are not excluded.
	Terms []Term
	// Sort is the order that the query asks for.
	Sort eclv1.Sort
}

// Node is a condition on a record: And, Or, Not, Text, Value or Range.
type Node interface{ node() }

// And holds when all its nodes do. An empty And holds of every record.
type And []Node

// Or holds when any of its nodes does. An empty Or holds of no record.
type Or []Node

// Not holds when its node does not.
type Not struct{ Node Node }

// Text holds when a text field has the terms in sequence.
type Text struct {
	Field Field
	Terms []Term
	// AtStart and AtEnd tie the terms to the ends of one value of the field.
	AtStart, AtEnd bool

	typed string // the terms as they were written, for servers that fold differently
}

// Value holds when a field has the whole value, apart from case and accents.
type Value struct {
	Field  Field
	Text   string
	Prefix bool
}

// Range holds when the span of a numeric field overlaps this one.
type Range struct {
	Field Field
	Span
}

func (And) node()   {}
func (Or) node()    {}
func (Not) node()   {}
func (Text) node()  {}
func (Value) node() {}
func (Range) node() {}

// Term is a folded word, and the way in which it matches the words of a record.
type Term struct {
	Word  string
	Match Match
}

// Match is the way in which a term matches.
type Match int

// The ways to match. Only a Text of one term, tied to neither end, is ever Stemmed.
const (
	Stemmed Match = iota
	Exact
	Prefix
)

// String names the term in statistics, as one would type it.
func (t Term) String() string {
	switch t.Match {
	case Exact:
		return `"` + t.Word + `"`
	case Prefix:
		return t.Word + "*"
	default:
		return t.Word
	}
}

// Parse parses a query. Keywords are refused only for passing a limit.
func Parse(text string, syntax eclv1.QuerySyntax, bounds limits.Limits) (*Query, error) {
	bounds = bounds.OrDefault()
	if limits.Bytes(len(text)) > bounds.Query {
		return nil, fault.Exceeded("query", "the query is longer than %s; shorten it", bounds.Query)
	}
	query := &Query{}
	switch syntax {
	case eclv1.QuerySyntax_QUERY_SYNTAX_UNSPECIFIED:
		query.Root = parseKeywords(text)
	case eclv1.QuerySyntax_QUERY_SYNTAX_CQL:
		var err error
		if query.Root, query.Sort, err = parseCQL(text); err != nil {
			return nil, err
		}
	default:
		return nil, fault.New(fault.BadRequest, "query syntax %d is unknown; use keywords or CQL", syntax)
	}
	if n := clauses(query.Root); n > bounds.QueryClauses {
		return nil, fault.Exceeded("query_clauses", "the query has %d words or clauses; use at most %d, "+
			"or put a long passage in quotation marks", n, bounds.QueryClauses)
	}
	query.collectTerms(query.Root, true, map[Term]bool{})
	return query, nil
}

// clauses counts a phrase as one, plus each further prefix in it, which is as costly as a clause.
func clauses(node Node) (count int) {
	var children []Node
	switch node := node.(type) {
	case And:
		children = node
	case Or:
		children = node
	case Not:
		return clauses(node.Node)
	case Text:
		for _, term := range node.Terms {
			if term.Match == Prefix {
				count++
			}
		}
	}
	for _, child := range children {
		count += clauses(child)
	}
	return max(count, 1)
}

func (q *Query) collectTerms(node Node, wanted bool, seen map[Term]bool) {
	var children []Node
	switch node := node.(type) {
	case And:
		children = node
	case Or:
		children = node
	case Not:
		q.collectTerms(node.Node, !wanted, seen)
	case Text:
		for _, term := range node.Terms {
			if wanted && !seen[term] {
				seen[term] = true
				q.Terms = append(q.Terms, term)
			}
		}
	}
	for _, child := range children {
		q.collectTerms(child, wanted, seen)
	}
}

// join returns the And or Or of nodes, without needless nesting.
func join[T interface {
	And | Or
	Node
}](nodes ...Node) Node {
	var joined T
	for _, node := range nodes {
		if same, ok := node.(T); ok {
			joined = append(joined, same...)
		} else {
			joined = append(joined, node)
		}
	}
	if len(joined) == 1 {
		return joined[0]
	}
	return joined
}

// phrase returns the node for some words of text, in sequence. A word before a * is a prefix.
func phrase(field Field, text string, run []words.Word) Text {
	node := Text{Field: field}
	var typed strings.Builder
	at := run[0].Start
	for _, word := range run {
		term := Term{word.Text, Exact}
		piece := strings.ReplaceAll(text[at:word.End], "*", "")
		if strings.HasSuffix(typed.String(), "*") && !strings.HasPrefix(piece, " ") {
			typed.WriteByte(' ') // or another server would read a mask in the middle of one word
		}
		typed.WriteString(piece)
		if strings.HasPrefix(text[word.End:], "*") {
			term.Match = Prefix
			typed.WriteByte('*')
		}
		node.Terms = append(node.Terms, term)
		at = word.End
	}
	node.typed = typed.String()
	return node
}

// eachWord returns a node for each word of text. A run of unspaced characters counts as one word.
func eachWord(field Field, text string) []Node {
	var nodes []Node
	for rest := slices.Collect(words.Split(text)); len(rest) > 0; {
		size := 1
		for size < len(rest) && rest[0].Unspaced && rest[size].Unspaced && rest[size].Start == rest[size-1].End {
			size++
		}
		node := phrase(field, text, rest[:size])
		if !rest[0].Unspaced && node.Terms[0].Match == Exact {
			node.Terms[0].Match = Stemmed
		}
		nodes, rest = append(nodes, node), rest[size:]
	}
	return nodes
}
