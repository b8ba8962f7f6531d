package cql

import (
	"fmt"
	"slices"
	"strings"
)

const maxNesting = 100

// Parse parses a query. Like the widely used parsers it goes beyond the grammar in three ways:
// several bare words make one term, an index applies to a bracketed query after it, and a prefix
// may be assigned before any clause.
func Parse(text string) (*Query, error) {
	tokens, err := tokenize(text)
	if err != nil {
		return nil, err
	}
	p := &parser{tokens: tokens}
	query := &Query{Root: p.query(scope{ServerChoice, Operator{Name: "="}})}
	if p.peek().isWord("sortby") {
		p.next()
		for more := true; more; more = p.peek().isText() {
			query.Sort = append(query.Sort, Operator{p.text("an index to sort by"), p.modifiers()})
		}
	}
	if p.peek().kind != end {
		p.expected("and, or, not or the end of the query")
	}
	if p.err != nil {
		return nil, p.err
	}
	return query, nil
}

// A parser keeps its first error and from then on sees only the end, so every loop stops.
type parser struct {
	tokens []token
	depth  int
	err    error
}

// scope is the index and relation of clauses that name none.
type scope struct {
	index    string
	relation Operator
}

func (p *parser) query(in scope) *Node {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxNesting {
		p.fail(fmt.Errorf("brackets and prefixes are nested more than %d deep", maxNesting))
	}
	node := p.clause(in)
	for p.peek().isBoolean() {
		boolean := Operator{strings.ToLower(p.next().text), p.modifiers()}
		node = &Node{Boolean: boolean, Left: node, Right: p.clause(in)}
	}
	return node
}

func (p *parser) clause(in scope) *Node {
	for {
		switch {
		case p.accept("("):
			node := p.query(in)
			if !p.accept(")") {
				p.expected("a closing bracket")
			}
			return node
		case p.accept(">"):
			return p.prefixed(in)
		}
		isQuoted := p.peek().kind == quoted
		parts := []string{p.text("an index or a term")}
		if p.peek().isRelation() {
			in = scope{parts[0], Operator{p.next().text, p.modifiers()}}
			continue
		}
		for t := p.peek(); t.isText() && !t.isBoolean() && !t.isWord("sortby"); t = p.peek() {
			parts = append(parts, p.next().text)
		}
		return &Node{Index: in.index, Relation: in.relation, Term: strings.Join(parts, " "), Quoted: isQuoted}
	}
}

func (p *parser) prefixed(in scope) *Node {
	prefix := Prefix{URI: p.text("a prefix or a context set")}
	if p.accept("=") {
		prefix = Prefix{Name: prefix.URI, URI: p.text("a context set")}
	}
	node := p.query(in)
	node.Prefixes = slices.Insert(node.Prefixes, 0, prefix)
	return node
}

func (p *parser) modifiers() []Modifier {
	var modifiers []Modifier
	for p.accept("/") {
		modifier := Modifier{Name: strings.ToLower(p.text("a modifier"))}
		if p.peek().isComparison() {
			modifier.Comparison = p.next().text
			modifier.Value = p.text("the modifier's value")
		}
		modifiers = append(modifiers, modifier)
	}
	return modifiers
}

func (p *parser) peek() token { return p.tokens[0] }

func (p *parser) next() token {
	t := p.peek()
	if t.kind != end {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *parser) accept(text string) bool {
	found := p.peek() == token{symbol, text}
	if found {
		p.next()
	}
	return found
}

func (p *parser) text(what string) string {
	if !p.peek().isText() {
		p.expected(what)
	}
	return p.next().text
}

func (p *parser) expected(what string) {
	p.fail(fmt.Errorf("expected %s but found %s", what, p.peek()))
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.tokens = []token{{kind: end}}
}
