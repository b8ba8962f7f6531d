package merge

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/search/query"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// providerFacet is the facet that only a merge knows. Providers never see it.
const providerFacet = "provider"

// A plan is a checked request, divided between the merge and the providers. It never changes.
type plan struct {
	*query.Request
	limits limits.Limits
	// forward is what providers are asked, apart from the page.
	forward   *eclv1.SearchRequest
	highlight bool
	// providerFacetAt is the provider facet's place among the facets, or -1.
	providerFacetAt int
	providerFilters []string
}

func newPlan(request *eclv1.SearchRequest, bounds limits.Limits) (*plan, error) {
	isProvider := func(field string) bool { return strings.EqualFold(field, providerFacet) }
	p := &plan{
		limits:          bounds,
		highlight:       request.GetHighlight(),
		providerFacetAt: slices.IndexFunc(request.GetFacets(), isProvider),
		forward: &eclv1.SearchRequest{
			Query: request.GetQuery(), Syntax: request.GetSyntax(), Sort: request.GetSort(),
			Offset: request.GetOffset(), Count: request.Count,
			Facets:      slices.DeleteFunc(slices.Clone(request.GetFacets()), isProvider),
			Collections: request.GetCollections(), Full: request.GetFull(),
		},
	}
	for _, filter := range request.GetFilters() {
		if isProvider(filter.GetField()) {
			p.providerFilters = append(p.providerFilters, filter.GetValue())
		} else {
			p.forward.Filters = append(p.forward.Filters, filter)
		}
	}
	var err error
	p.Request, err = query.ParseRequest(p.forward, bounds)
	return p, err
}

func (p *plan) asks(provider string) bool {
	return p.providerFilters == nil ||
		slices.ContainsFunc(p.providerFilters, func(name string) bool { return strings.EqualFold(name, provider) })
}

// end is the length of merged list that the page needs. Totals need at least a sample.
func (p *plan) end() int { return max(p.Offset+p.Count, 1) }

// page returns the request for some of a provider's results. Only the first asks for totals.
func (p *plan) page(offset, count int) *eclv1.SearchRequest {
	request := proto.CloneOf(p.forward)
	request.Offset, request.Count = int32(offset), new(int32(count))
	request.Statistics = offset == 0
	if offset > 0 {
		request.Facets = nil
	}
	return request
}
