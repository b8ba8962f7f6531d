package query

import (
	"cmp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	defaultCount = 10
	// namesPerQuery is how many times longer than a query the lists in a search may be.
	namesPerQuery = 16
)

// Request is a search request that has been checked, with its defaults filled in. Its Sort is the
// request's, or else the query's.
type Request struct {
	Query
	Offset, Count int
	Facets        []Field
	// Filters holds, for each filtered field, the normalised values of which a result must have one.
	Filters map[Field][]string
}

// ParseRequest checks a request to one provider and parses its query.
func ParseRequest(request *eclv1.SearchRequest, bounds limits.Limits) (*Request, error) {
	bounds = bounds.OrDefault()
	query, err := Parse(request.GetQuery(), request.GetSyntax(), bounds)
	if err != nil {
		return nil, err
	}
	r := &Request{Query: *query, Offset: int(request.GetOffset()), Count: min(defaultCount, bounds.PageSize)}
	r.Sort = cmp.Or(request.GetSort(), query.Sort)
	if request != nil && request.Count != nil {
		r.Count = int(request.GetCount())
	}
	if err := r.checkPage(bounds); err != nil {
		return nil, err
	}
	if len(request.GetFilters()) > bounds.QueryClauses {
		return nil, fault.Exceeded("query_clauses", "the search has %d filters; use at most %d",
			len(request.GetFilters()), bounds.QueryClauses)
	}
	if most := namesPerQuery * bounds.Query; namesSize(request) > most {
		return nil, fault.Exceeded("query", "the search's filters, facets and collections come to more than %v; name fewer", most)
	}
	if err := r.readFacets(request); err != nil {
		return nil, err
	}
	return r, nil
}

// namesSize is about what a request's lists take in XML. A client-edge writes them for every provider.
func namesSize(request *eclv1.SearchRequest) limits.Bytes {
	const tags = 24
	size := 0
	for _, name := range slices.Concat(request.GetFacets(), request.GetCollections()) {
		size += tags + len(name)
	}
	for _, filter := range request.GetFilters() {
		size += tags + len(filter.GetValue())
	}
	return limits.Bytes(size)
}

func (r *Request) checkPage(bounds limits.Limits) error {
	switch {
	case eclv1.Sort_name[int32(r.Sort)] == "":
		return fault.New(fault.BadRequest, "sort order %d is unknown; sort by relevance, title, newest or oldest", r.Sort)
	case r.Offset < 0 || r.Count < 0:
		return fault.New(fault.BadRequest, "the offset and the count cannot be negative; the first result is at offset 0")
	case r.Count > bounds.PageSize:
		return fault.Exceeded("page_size", "a page holds at most %d results; ask for fewer", bounds.PageSize)
	case r.Offset > bounds.PagingDepth-r.Count:
		return fault.Exceeded("paging_depth", "paging stops at result %d; narrow the search, or gather the records", bounds.PagingDepth)
	}
	return nil
}

func (r *Request) readFacets(request *eclv1.SearchRequest) error {
	for _, name := range request.GetFacets() {
		field, err := facetField(name)
		if err != nil {
			return err
		}
		if !slices.Contains(r.Facets, field) {
			r.Facets = append(r.Facets, field)
		}
	}
	r.Filters = map[Field][]string{}
	for _, filter := range request.GetFilters() {
		field, err := facetField(filter.GetField())
		if err != nil {
			return err
		}
		r.Filters[field] = append(r.Filters[field], field.Normalise(filter.GetValue()))
	}
	return nil
}

func facetField(name string) (Field, error) {
	for _, field := range FacetFields() {
		if strings.EqualFold(name, field.String()) || field == Licence && strings.EqualFold(name, "license") {
			return field, nil
		}
	}
	return 0, fault.New(fault.BadRequest, "%.40q is not a facet; use language, type, level, licence, year "+
		"or, in a federated search, provider", name)
}
