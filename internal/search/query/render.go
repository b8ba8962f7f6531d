package query

import (
	"cmp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/search/query/cql"
)

const allRecords = "cql.allRecords = 1"

// CQL writes the query and its filters for another server, in the forms that servers most widely
// accept. Rename maps any of [Indexes] to that server's name for it. The order is not written.
func (r *Request) CQL(rename map[string]string) string {
	all := []Node{r.Root}
	for _, field := range FacetFields() {
		var alternatives []Node
		for _, value := range r.Filters[field] {
			alternatives = append(alternatives, filterNode(field, value))
		}
		if alternatives != nil {
			all = append(all, join[Or](alternatives...))
		}
	}
	text, _ := renderer(rename).render(join[And](all...))
	return text
}

func filterNode(field Field, value string) Node {
	if field != Year {
		return Value{Field: field, Text: value}
	}
	if span, ok := dateSpan(value); ok {
		return Range{Date, span}
	}
	return Or{}
}

type renderer map[string]string

// render returns a node as CQL, and whether it needs brackets to be an operand.
func (r renderer) render(node Node) (text string, compound bool) {
	switch node := node.(type) {
	case And:
		return r.conjunction(node), len(node) > 1
	case Not:
		return r.conjunction(And{node}), true
	case Or:
		if len(node) == 0 {
			return allRecords + " not " + allRecords, true
		}
		var operands []string
		for _, child := range node {
			operands = append(operands, r.operand(child))
		}
		return strings.Join(operands, " or "), true
	case Text:
		return r.text(node), false
	case Value:
		term := escape(node.Text, `\"?^*`)
		if node.Prefix {
			term += "*"
		}
		return r.clause(node.Field, "=", term), false
	case Range:
		return r.bounds(node)
	}
	panic("query: unknown kind of node")
}

func (r renderer) operand(node Node) string {
	text, compound := r.render(node)
	if compound {
		return "(" + text + ")"
	}
	return text
}

// conjunction puts exclusions last, because CQL's not is binary.
func (r renderer) conjunction(nodes And) string {
	var wanted, excluded []string
	for _, node := range nodes {
		if not, ok := node.(Not); ok {
			excluded = append(excluded, r.operand(not.Node))
		} else {
			wanted = append(wanted, r.operand(node))
		}
	}
	return strings.Join(slices.Insert(excluded, 0, cmp.Or(strings.Join(wanted, " and "), allRecords)), " not ")
}

func (r renderer) text(node Text) string {
	term := escape(node.typed, `\"?^`)
	switch {
	case node.AtStart && node.AtEnd:
		return r.clause(node.Field, "==", term)
	case node.AtStart:
		term = "^" + term
	case node.AtEnd:
		term += "^"
	}
	return r.clause(node.Field, "=", term)
}

func (r renderer) bounds(node Range) (text string, compound bool) {
	from, to := node.Field.formatBound(node.Min, false), node.Field.formatBound(node.Max, true)
	switch {
	case from == to:
		return r.clause(node.Field, "=", from), false
	case node.Max == unbounded:
		return r.clause(node.Field, ">=", from), false
	case node.Min == 0:
		return r.clause(node.Field, "<=", to), false
	}
	return r.clause(node.Field, ">=", from) + " and " + r.clause(node.Field, "<=", to), true
}

func (r renderer) clause(field Field, relation, term string) string {
	index := fields[field].indexes[0]
	index = cmp.Or(r[index], index)
	if index == cql.ServerChoice && relation == "=" {
		return `"` + term + `"`
	}
	return index + " " + relation + ` "` + term + `"`
}

func escape(text, special string) string {
	var escaped strings.Builder
	for _, char := range text {
		if strings.ContainsRune(special, char) {
			escaped.WriteByte('\\')
		}
		escaped.WriteRune(char)
	}
	return escaped.String()
}
