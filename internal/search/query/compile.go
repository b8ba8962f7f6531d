package query

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/search/query/cql"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Numbers in the SRU diagnostic list, info:srw/diagnostic/1.
const (
	syntaxError                 = 10
	unsupportedContextSet       = 15
	unsupportedIndex            = 16
	unsupportedRelation         = 19
	unsupportedRelationModifier = 20
	unsupportedRelationForIndex = 22
	emptyTerm                   = 27
	unsupportedMask             = 28
	unsupportedAnchorPosition   = 32
	invalidTermFormat           = 36
	unsupportedProximity        = 39
	unsupportedBooleanModifier  = 46
	unsupportedMaskPosition     = 49
	unsupportedSort             = 80
	tooManySortKeys             = 84
)

func diagnostic(number int, format string, args ...any) error {
	f := fault.New(fault.BadQuery, format, args...)
	f.Diagnostic = number
	return f
}

// contextSets maps the identifier of a context set, without its version, to its usual prefix.
var contextSets = map[string]string{
	"info:srw/cql-context-set/1/cql":         "cql",
	"info:srw/cql-context-set/1/dc":          "dc",
	"http://www.loc.gov/zing/cql/dc-indexes": "dc",
	"http://purl.org/dc/elements/1.1":        "dc",
	"info:srw/cql-context-set/2/rec":         "rec",
	"http://ltsc.ieee.org/xsd/lom":           "lom",
}

func parseCQL(text string) (Node, eclv1.Sort, error) {
	parsed, err := cql.Parse(text)
	if err != nil {
		return nil, 0, diagnostic(syntaxError, "the query is not valid CQL: %v", err)
	}
	root, err := compile(parsed.Root, nil)
	if err != nil {
		return nil, 0, err
	}
	sort, err := compileSort(parsed.Sort, parsed.Root.Prefixes)
	return root, sort, err
}

func compile(node *cql.Node, prefixes []cql.Prefix) (Node, error) {
	if len(node.Prefixes) > 0 {
		prefixes = slices.Concat(prefixes, node.Prefixes)
	}
	switch {
	case node.Left == nil:
		return compileClause(node, prefixes)
	case node.Boolean.Name == "prox":
		return nil, diagnostic(unsupportedProximity, "prox is not supported; use adj for a phrase, or and")
	case len(node.Boolean.Modifiers) > 0:
		return nil, diagnostic(unsupportedBooleanModifier, "%s takes no modifier; remove /%s",
			node.Boolean.Name, node.Boolean.Modifiers[0].Name)
	}
	left, err := compile(node.Left, prefixes)
	if err != nil {
		return nil, err
	}
	right, err := compile(node.Right, prefixes)
	if err != nil {
		return nil, err
	}
	switch node.Boolean.Name {
	case "or":
		return join[Or](left, right), nil
	case "not":
		return join[And](left, Not{right}), nil
	default:
		return join[And](left, right), nil
	}
}

// resolve returns an index's name and the usual prefix of its context set, in lower case. The
// prefix is empty if the query gives none.
func resolve(index string, prefixes []cql.Prefix) (set, name string, err error) {
	if index == cql.ServerChoice {
		prefixes = nil
	}
	set, name, found := strings.Cut(strings.ToLower(index), ".")
	if !found {
		set, name = "", set
	}
	for _, prefix := range slices.Backward(prefixes) {
		if !strings.EqualFold(prefix.Name, set) {
			continue
		}
		for uri, usual := range contextSets {
			if strings.HasPrefix(strings.ToLower(prefix.URI), uri) {
				return usual, name, nil
			}
		}
		return "", "", diagnostic(unsupportedContextSet,
			"the context set %q is not supported; use the prefixes cql, dc, lom and rec without assigning them", prefix.URI)
	}
	return set, name, nil
}

func fieldOf(set, name string) (Field, bool) {
	if set == "dcterms" {
		set = "dc"
	}
	for field, known := range fields {
		for _, index := range known.indexes {
			knownSet, knownName, _ := strings.Cut(index, ".")
			if (set == "" || set == knownSet) && strings.EqualFold(name, knownName) {
				return Field(field), true
			}
		}
	}
	return 0, false
}

func compileSort(keys []cql.Operator, prefixes []cql.Prefix) (eclv1.Sort, error) {
	if len(keys) == 0 {
		return eclv1.Sort_SORT_UNSPECIFIED, nil
	}
	if len(keys) > 1 {
		return 0, diagnostic(tooManySortKeys, "results can be sorted by one key only; remove %q", keys[1].Name)
	}
	set, name, err := resolve(keys[0].Name, prefixes)
	if err != nil {
		return 0, err
	}
	descending := false
	for _, modifier := range keys[0].Modifiers {
		switch strings.TrimPrefix(modifier.Name, "sort.") {
		case "descending":
			descending = true
		case "ascending", "ignorecase", "ignoreaccents":
		default:
			return 0, diagnostic(unsupportedSort, "the sort modifier %q is not supported; remove it", modifier.Name)
		}
	}
	switch field, _ := fieldOf(set, name); {
	case field == Title && !descending:
		return eclv1.Sort_SORT_TITLE, nil
	case field == Date && descending:
		return eclv1.Sort_SORT_NEWEST, nil
	case field == Date:
		return eclv1.Sort_SORT_OLDEST, nil
	}
	return 0, diagnostic(unsupportedSort, "that order is not supported; sort by dc.title, dc.date or dc.date/sort.descending")
}
