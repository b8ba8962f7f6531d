// Package vocabulary brings the values of facets to one spelling, whatever format they were read from.
// Each function returns "" for a value that says nothing.
package vocabulary

import (
	"strings"

	"ecl.example/ecl/internal/records/plain"
)

// terms maps folded spellings to the term that stands for them in facets, so that the counts
// of providers with different habits add up.
type terms map[string]string

// newTerms takes each term with its other spellings.
func newTerms(spelt map[string]string) terms {
	table := terms{}
	for term, spellings := range spelt {
		table[plain.Fold(term)] = term
		for spelling := range strings.FieldsSeq(spellings) {
			table[plain.Fold(spelling)] = term
		}
	}
	return table
}

// normal returns the term for text, which may be a concept's URI. An unknown one is kept, in lower case.
func (v terms) normal(text string) string {
	if strings.Contains(text, "://") || strings.HasPrefix(text, "info:") {
		if text = strings.Join(plain.Words(plain.LastSegment(text)), " "); strings.ContainsAny(text, "0123456789") {
			return "" // a code, which would mean nothing in a facet
		}
	}
	// Of a path such as "doc-type:article" or "Material | Tutorial", the last step says most.
	text = strings.TrimSpace(text[strings.LastIndexAny(text, ":|")+1:])
	folded := plain.Fold(text)
	if term, ok := v[folded]; ok {
		return term
	}
	if term, ok := v[strings.TrimSuffix(folded, "s")]; ok {
		return term
	}
	if folded == "" {
		return ""
	}
	return strings.ToLower(text)
}
