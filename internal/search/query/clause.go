package query

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/search/query/cql"
	"ecl.example/ecl/internal/search/words"
)

// A clause is a CQL search clause whose index and modifiers have been understood.
type clause struct {
	index    string
	field    Field
	relation string
	quoted   bool
	// term has its escapes resolved. A * in it is a mask unless literal is set.
	term           string
	literal        bool
	atStart, atEnd bool
}

func compileClause(node *cql.Node, prefixes []cql.Prefix) (Node, error) {
	set, name, err := resolve(node.Index, prefixes)
	if err != nil {
		return nil, err
	}
	if name == "allrecords" && (set == "" || set == "cql") {
		return And{}, nil
	}
	field, ok := fieldOf(set, name)
	if !ok {
		return nil, diagnostic(unsupportedIndex, "the index %q is not supported; use one of %s",
			node.Index, strings.Join(Indexes(), ", "))
	}
	c := clause{index: node.Index, field: field, quoted: node.Quoted}
	if err := c.readRelation(node.Relation); err != nil {
		return nil, err
	}
	if err := c.readTerm(node.Term); err != nil {
		return nil, err
	}
	if c.relation != "<>" {
		return c.compile()
	}
	c.relation = "=="
	equal, err := c.compile()
	return Not{equal}, err
}

func (c *clause) readRelation(relation cql.Operator) error {
	switch c.relation = strings.TrimPrefix(strings.ToLower(relation.Name), "cql."); c.relation {
	case "scr":
		c.relation = "="
	case "exact":
		c.relation = "=="
	case "=", "==", "<>", "<", "<=", ">", ">=", "adj", "all", "any", "within":
	default:
		return diagnostic(unsupportedRelation, "the relation %q is not supported; use =, ==, <>, adj, all, any, "+
			"within or a comparison", relation.Name)
	}
	for _, modifier := range relation.Modifiers {
		switch strings.TrimPrefix(modifier.Name, "cql.") {
		case "unmasked":
			c.literal = true
		case "relevant", "stem", "word", "masked", "ignorecase", "ignoreaccents", "isodate", "number":
		default:
			return diagnostic(unsupportedRelationModifier, "the modifier %q is not supported; remove it", modifier.Name)
		}
	}
	return nil
}

func (c *clause) readTerm(term string) error {
	if strings.TrimSpace(term) == "" {
		return diagnostic(emptyTerm, "a term is empty; use cql.allRecords = 1 to find every record")
	}
	var plain strings.Builder
	masked := false
	for i := 0; i < len(term); i++ {
		char, literal := term[i], c.literal
		if char == '\\' && i+1 < len(term) {
			i++
			char, literal = term[i], true
		}
		switch {
		case literal && char == '*' && c.field < Identifier:
			plain.WriteByte(' ')
		case literal || strings.IndexByte("*?^", char) < 0:
			plain.WriteByte(char)
		case char == '?':
			return diagnostic(unsupportedMask, `the mask ? is not supported; end a word with *, or write \? for a question mark`)
		case char == '*' && !c.maskFits(plain.String(), term[i+1:]):
			return diagnostic(unsupportedMaskPosition, "in %q, * can stand only at the end of a word", term)
		case char == '*':
			masked = true
			plain.WriteByte(char)
		case i == 0:
			c.atStart = true
		case i == len(term)-1:
			c.atEnd = true
		default:
			return diagnostic(unsupportedAnchorPosition, "in %q, ^ can stand only first or last", term)
		}
	}
	c.term, c.literal = strings.TrimSpace(plain.String()), !masked
	return nil
}

func (c *clause) maskFits(before, after string) bool {
	if c.field >= Identifier {
		return after == ""
	}
	return before != "" && !strings.HasSuffix(before, " ") && (after == "" || after == "^" || after[0] == ' ')
}

func (c *clause) compile() (Node, error) {
	var node Node
	switch {
	case c.field >= Date:
		return c.compileRange()
	case c.field >= Identifier:
		node = c.compileValue()
	default:
		node = c.compileText()
	}
	if node == nil {
		return nil, diagnostic(unsupportedRelationForIndex, "%s cannot be searched with %s; use =, all or any", c.index, c.relation)
	}
	return node, nil
}

func (c *clause) compileText() Node {
	run := slices.Collect(words.Split(c.term))
	anchored := c.atStart || c.atEnd
	switch {
	case !slices.Contains([]string{"=", "==", "adj", "all", "any"}, c.relation):
		return nil
	case anchored && len(run) > 1 && (c.relation == "all" || c.relation == "any"):
		return nil
	case len(run) == 0:
		return Or{}
	case anchored || c.relation == "==" || c.relation == "adj" || c.relation == "=" && c.quoted && len(run) > 1:
		node := phrase(c.field, c.term, run)
		node.AtStart, node.AtEnd = c.atStart || c.relation == "==", c.atEnd || c.relation == "=="
		return node
	case c.relation == "any":
		return join[Or](eachWord(c.field, c.term)...)
	default:
		return join[And](eachWord(c.field, c.term)...)
	}
}

func (c *clause) compileValue() Node {
	value := func(text string) Node {
		prefix := !c.literal && strings.HasSuffix(text, "*")
		if prefix {
			text = strings.TrimSuffix(text, "*")
		}
		return Value{Field: c.field, Text: text, Prefix: prefix}
	}
	var each []Node
	for text := range strings.FieldsSeq(c.term) {
		each = append(each, value(text))
	}
	switch c.relation {
	case "=", "==", "adj":
		return value(c.term)
	case "any":
		return join[Or](append(each, value(c.term))...)
	case "all":
		return join[Or](join[And](each...), value(c.term))
	}
	return nil
}

func (c *clause) compileRange() (Node, error) {
	from, to := c.term, c.term
	if c.relation == "within" {
		from, to, _ = strings.Cut(c.term, " ")
	}
	low, lowOK := c.field.parseSpan(from)
	high, highOK := c.field.parseSpan(strings.TrimSpace(to))
	if !lowOK || !highOK {
		example := map[Field]string{Date: "2020 or 2020-09-30", Age: "12 or 12-15", LearningTime: "PT1H30M"}[c.field]
		return nil, diagnostic(invalidTermFormat, "%q is not a value of %s; write it like %s, and give two after within",
			c.term, c.index, example)
	}
	span := Span{low.Min, high.Max}
	switch c.relation {
	case "=", "==", "within":
	case "<":
		span = Span{0, c.field.step(low.Min, -1)}
	case "<=":
		span.Min = 0
	case ">":
		span = Span{c.field.step(high.Max, 1), unbounded}
	case ">=":
		span.Max = unbounded
	default:
		return nil, diagnostic(unsupportedRelationForIndex, "%s cannot be searched with %s; use =, within or a comparison",
			c.index, c.relation)
	}
	if span.Min > span.Max {
		return Or{}, nil
	}
	return Range{c.field, span}, nil
}
