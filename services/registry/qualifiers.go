package registry

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/protocol/uddi"
)

// The find qualifiers that change what a call does by default, in lower case.
const (
	approximateMatch     = "approximatematch"
	caseInsensitiveMatch = "caseinsensitivematch"
	accentInsensitive    = "diacriticinsensitivematch"
	andAllKeys           = "andallkeys"
	orAllKeys            = "orallkeys"
	orLikeKeys           = "orlikekeys"
	sortByNameDesc       = "sortbynamedesc"
	caseInsensitiveSort  = "caseinsensitivesort"
	combineCategoryBags  = "combinecategorybags"
	serviceSubset        = "servicesubset"
	bindingSubset        = "bindingsubset"
)

// qualifierSets lists every supported qualifier. Those in one set exclude each other (UDDI 3.0.2
// section 5.1.4.1).
var qualifierSets = [][]string{
	{andAllKeys, orAllKeys, orLikeKeys},
	{"exactmatch", approximateMatch},
	{"exactmatch", caseInsensitiveMatch},
	{"exactmatch", accentInsensitive},
	{"casesensitivematch", caseInsensitiveMatch},
	{"diacriticsensitivematch", accentInsensitive},
	{"sortbynameasc", sortByNameDesc},
	{"casesensitivesort", caseInsensitiveSort},
	{combineCategoryBags, serviceSubset, bindingSubset},
	{"binarysort"},
	{"suppressprojectedservices"},
}

// qualifiers says how a find call compares and sorts.
type qualifiers map[string]bool

func readQualifiers(given *uddi.Qualifiers) (qualifiers, error) {
	q := qualifiers{}
	if given == nil {
		return q, nil
	}
	for _, token := range given.Names {
		name := strings.ToLower(string(token))
		name = strings.TrimPrefix(strings.TrimPrefix(name, "uddi:uddi.org:findqualifier:"), "uddi:uddi.org:sortorder:")
		if !slices.ContainsFunc(qualifierSets, func(set []string) bool { return slices.Contains(set, name) }) {
			return nil, uddi.Unsupported.New("this registry does not support the find qualifier %q", token)
		}
		q[name] = true
	}
	for _, set := range qualifierSets {
		if chosen := slices.DeleteFunc(slices.Clone(set), func(name string) bool { return !q[name] }); len(chosen) > 1 {
			return nil, uddi.InvalidCombination.New("the find qualifiers %s exclude each other", strings.Join(chosen, " and "))
		}
	}
	return q, nil
}

func (q qualifiers) fold(token uddi.Token) string {
	s := string(token)
	if q[caseInsensitiveMatch] {
		s = strings.ToLower(s)
	}
	if q[accentInsensitive] {
		s = uddi.WithoutAccents(s)
	}
	return s
}

func (q qualifiers) text(wanted, have uddi.Token) bool {
	if q[approximateMatch] {
		return like([]rune(q.fold(wanted)), []rune(q.fold(have)))
	}
	return q.fold(wanted) == q.fold(have)
}

// like is SQL's LIKE: % is any characters, _ is one, and \ makes the next one literal. It backs up
// only to the latest %, so it takes at most the product of two lengths, each at most 255.
func like(pattern, text []rune) bool {
	p, t, afterStar, starEnd := 0, 0, -1, 0
	for t < len(text) {
		switch {
		case p < len(pattern) && pattern[p] == '%':
			p++
			afterStar, starEnd = p, t
		case p+1 < len(pattern) && pattern[p] == '\\' && pattern[p+1] == text[t]:
			p, t = p+2, t+1
		case p < len(pattern) && pattern[p] != '\\' && (pattern[p] == '_' || pattern[p] == text[t]):
			p, t = p+1, t+1
		case afterStar >= 0:
			starEnd++
			p, t = afterStar, starEnd
		default:
			return false
		}
	}
	return strings.Trim(string(pattern[p:]), "%") == ""
}

// names holds if any wanted name matches. A language matches the tags that begin with it.
func (q qualifiers) names(wanted, have []uddi.Text) bool {
	return len(wanted) == 0 || slices.ContainsFunc(wanted, func(w uddi.Text) bool {
		return slices.ContainsFunc(have, func(h uddi.Text) bool {
			return strings.HasPrefix(strings.ToLower(string(h.Lang)), strings.ToLower(string(w.Lang))) && q.text(w.Value, h.Value)
		})
	})
}

// reference compares keyName only among general keywords (UDDI 3.0.2 section 5.1.7).
func (q qualifiers) reference(wanted uddi.Reference, have []uddi.Reference) bool {
	return slices.ContainsFunc(have, func(h uddi.Reference) bool {
		return h.TModel == wanted.TModel && q.text(wanted.Value, h.Value) && (h.TModel != uddi.TModelKeywords || q.text(wanted.Name, h.Name))
	})
}

func (q qualifiers) group(wanted uddi.Group, have []uddi.Group) bool {
	return slices.ContainsFunc(have, func(h uddi.Group) bool {
		return h.TModel == wanted.TModel && every(wanted.References, func(r uddi.Reference) bool { return q.reference(r, h.References) })
	})
}

// categories needs every wanted value, unless a qualifier says otherwise.
func (q qualifiers) categories(wanted, have uddi.Categories) bool {
	return q.bag(wanted, have, q[orAllKeys])
}

// identifiers needs any wanted value, unless a qualifier says otherwise.
func (q qualifiers) identifiers(wanted, have []uddi.Reference) bool {
	return q.bag(uddi.Categories{References: wanted}, uddi.Categories{References: have}, !q[andAllKeys] && !q[orLikeKeys])
}

func (q qualifiers) bag(wanted, have uddi.Categories, anyOne bool) bool {
	hasReference := func(r uddi.Reference) bool { return q.reference(r, have.References) }
	hasGroup := func(g uddi.Group) bool { return q.group(g, have.Groups) }
	switch {
	case wanted.Empty():
		return true
	case anyOne:
		return slices.ContainsFunc(wanted.References, hasReference) || slices.ContainsFunc(wanted.Groups, hasGroup)
	case q[orLikeKeys]:
		satisfied := map[uddi.Key]bool{}
		for _, r := range wanted.References {
			satisfied[r.TModel] = satisfied[r.TModel] || hasReference(r)
		}
		hasReference = func(r uddi.Reference) bool { return satisfied[r.TModel] }
	}
	return every(wanted.References, hasReference) && every(wanted.Groups, hasGroup)
}

func every[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}
