package portal

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const resultsPerPage = 10

var (
	facetFields = []string{"type", "level", "language", "licence", "year"}
	// sortOrders are in the order of [eclv1.Sort].
	sortOrders = []string{"relevance", "title", "newest", "oldest"}
)

// search is a search as its address gives it, without the page. People keep these addresses.
type search url.Values

func readSearch(given url.Values) search {
	s := search{"q": {strings.TrimSpace(given.Get("q"))}}
	if slices.Index(sortOrders, given.Get("sort")) > 0 {
		s["sort"] = []string{given.Get("sort")}
	}
	for _, field := range append([]string{"provider"}, facetFields...) {
		if values := slices.DeleteFunc(slices.Clone(given[field]), func(value string) bool { return value == "" }); len(values) > 0 {
			s[field] = slices.Compact(slices.Sorted(slices.Values(values)))
		}
	}
	return s
}

func (s search) get(name string) string { return url.Values(s).Get(name) }
func (s search) address() string        { return link("/search", url.Values(s)) }

// with returns the search with other values for one parameter.
func (s search) with(name string, values ...string) search {
	changed := maps.Clone(s)
	if changed[name] = values; len(values) == 0 {
		delete(changed, name)
	}
	return changed
}

// toggled adds a value to a parameter, or removes it if it is there.
func (s search) toggled(name, value string) search {
	if i := slices.Index(s[name], value); i >= 0 {
		return s.with(name, slices.Delete(slices.Clone(s[name]), i, i+1)...)
	}
	return s.with(name, append(slices.Clone(s[name]), value)...)
}

func (s search) request(offset, count int) *eclv1.SearchRequest {
	request := &eclv1.SearchRequest{
		Query: s.get("q"), Offset: int32(offset), Count: new(int32(count)), Providers: s["provider"],
		Sort: eclv1.Sort(max(slices.Index(sortOrders, s.get("sort")), 0)),
	}
	for _, field := range facetFields {
		for _, value := range s[field] {
			request.Filters = append(request.Filters, &eclv1.Filter{Field: field, Value: value})
		}
	}
	return request
}

// check applies the limits here, so that the client-edge is not troubled with what it would refuse.
func (v *visit) check(request *eclv1.SearchRequest) error {
	if len(request.GetProviders()) > v.limits.QueryClauses {
		return fault.Exceeded("query_clauses", "the search names more than %d providers", v.limits.QueryClauses)
	}
	_, err := query.ParseRequest(request, v.limits)
	return err
}

func (v *visit) perPage() int { return min(resultsPerPage, v.limits.PageSize, v.limits.PagingDepth) }

// searchPage is the top of the page of results, which is sent before them.
type searchPage struct {
	frame
	Query string
	// Kept are the providers and the order, which a new query keeps. Its filters would hide too much.
	Kept url.Values
}

// search sends the page in stages while it waits for slow providers. The style sheet hides each
// stage as the next arrives, so this needs no script.
func (v *visit) search() error {
	s := readSearch(v.query)
	// Too great a number reads as the greatest, and anything else as zero.
	number, _ := strconv.ParseInt(v.query.Get("page"), 10, 24)
	r := &results{visit: v, search: s, page: max(int(number), 1), providers: v.catalogue.get(v.ctx)}
	request := s.request((r.page-1)*v.perPage(), v.perPage())
	request.Facets, request.Highlight = facetFields, true

	var found *eclv1.SearchResponse
	err := v.check(request)
	if err == nil {
		found, err = v.session.Search(v.ctx, request, r.showProgress)
	}
	switch {
	case err == nil:
		r.show(http.StatusOK, r.stage(found))
	case !v.loginEnded(err):
		p := r.explainSearch(err)
		r.show(p.status, &stage{Problem: p})
	case v.status == 0:
		return err
	default: // it is too late to send the browser elsewhere
		remedy := &choice{Label: v.text("sign-in"), Address: signInAddress(v.here)}
		r.show(v.status, &stage{Problem: &problem{Text: v.text("notice.ended"), Remedy: remedy}})
	}
	if r.err != nil {
		return r.err
	}
	return v.render(http.StatusOK, "bottom", nil)
}

func (r *results) explainSearch(err error) *problem {
	if !fault.Is(err, fault.NotFound) {
		return r.explain(err)
	}
	p := &problem{status: http.StatusOK, Text: r.text("search.none-selected"), Remedy: &choice{Label: r.text("home.choose"), Address: "/repositories"}}
	if len(r.search["provider"]) > 0 {
		p.status, p.Text = http.StatusNotFound, r.text("search.unknown-repository")
		p.Remedy = &choice{Label: r.text("search.everywhere"), Address: r.search.with("provider").address()}
	}
	return p
}

func (r *results) showProgress(found *eclv1.SearchResponse) {
	r.w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the page until it is whole
	r.show(http.StatusOK, r.stage(found))
	conn := http.NewResponseController(r.w)
	_ = conn.Flush()
	_ = conn.SetWriteDeadline(time.Time{}) // the wait that follows is not the client's
}

func (r *results) show(status int, s *stage) {
	if r.status == 0 {
		const longestTitle = 200
		top := searchPage{Query: r.search.get("q"), Kept: url.Values{"provider": r.search["provider"], "sort": r.search["sort"]}}
		title := r.text("search.everything")
		if top.Query != "" {
			title = r.text("search.title", words.Truncate(top.Query, longestTitle))
		}
		top.frame = r.frame("search", title)
		r.err = r.render(status, "search", top)
	}
	if r.err == nil {
		r.err = r.render(status, "stage", s)
	}
}
