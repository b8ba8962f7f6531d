package portal

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// Of a longer list, the rest is folded away.
	shownValues, mostValues = 6, 40
	shownAnswers            = 6
	shownSources            = 5
	excerptBytes            = 280
)

// results turns the responses to one search into what its page shows.
type results struct {
	*visit
	search    search
	page      int
	providers descriptions
	err       error // of a template
}

// stage is the results at one moment.
type stage struct {
	Problem *problem

	Pending bool
	Summary string
	// Empty is advice for when there is nothing to list.
	Empty   string
	Answers folded[answer]
	// SignIn is set if there are providers that only a signed-in user can search.
	SignIn  string
	Filters []choice
	Facets  []facet
	Orders  []choice
	First   int
	Hits    []hit
	Pages   []choice
	// Previous and Next are the addresses of those pages, if there are any.
	Previous, Next string
	Export         *choice
}

type folded[T any] struct{ Shown, More []T }

func fold[T any](all []T, shown int) folded[T] {
	if len(all) <= shown+1 { // the fold itself would take as much room
		return folded[T]{Shown: all}
	}
	return folded[T]{all[:shown], all[shown:]}
}

// answer is how one provider answered.
type answer struct {
	Title, State, Label string
	Total               int64
	// Only is the address of this search at that provider alone.
	Only     string
	Problem  *problem
	Register *choice
}

type facet struct {
	Field, Label string
	folded[choice]
}

type hit struct {
	Address, Language string
	Title, Excerpt    []*eclv1.Span
	Byline            string
	Tags              []string
	Licence           string
	Sources           folded[choice]
}

func (r *results) stage(found *eclv1.SearchResponse) *stage {
	s := &stage{Filters: r.filters(), First: (r.page-1)*r.perPage() + 1}
	var answers, missing []answer
	answered := false
	for _, status := range found.GetProviders() {
		if a := r.answer(status, len(found.GetProviders())); a.Problem == nil {
			answers = append(answers, a)
		} else {
			missing = append(missing, a)
		}
		answered = answered || status.GetStatus() == eclv1.Status_STATUS_OK
		s.Pending = s.Pending || status.GetStatus() == eclv1.Status_STATUS_UNSPECIFIED
	}
	// What is missing comes first, so that it is not folded away.
	s.Answers = fold(append(missing, answers...), shownAnswers)
	if r.login.User == "" && len(r.search["provider"]) == 0 && r.providers.count() > len(found.GetProviders()) {
		s.SignIn = signInAddress(r.here)
	}
	for _, result := range found.GetResults() {
		s.Hits = append(s.Hits, r.hit(result))
	}
	s.Summary = r.summary(found, s.Pending, answered)
	switch {
	case len(s.Hits) > 0:
		s.Facets, s.Orders, s.Export = r.facets(found.GetFacets()), r.orders(), r.exportLink(found.GetTotal())
		r.addPages(s, found.GetTotal())
	case s.Pending || !answered:
	case r.page > 1 && found.GetTotal() > 0:
		s.Empty, s.Previous = r.text("search.past-the-end"), r.search.address()
	case len(s.Filters) > 0:
		s.Empty = r.text("search.empty-filtered")
	default:
		s.Empty = r.text("search.empty")
	}
	return s
}

func (r *results) summary(found *eclv1.SearchResponse, pending, answered bool) string {
	switch total := found.GetTotal(); {
	case pending && total == 0:
		return r.text("search.searching")
	case pending:
		return r.count("search.so-far", total)
	case !answered:
		return r.text("search.no-answer")
	case total == 0:
		return r.text("search.nothing")
	case found.GetEstimate():
		return r.count("search.about", total)
	case found.GetLowerBound() && !found.GetPartial(): // else the providers' answers say what is missing
		return r.count("search.at-least", total)
	default:
		return r.count("search.total", total)
	}
}

func (r *results) answer(status *eclv1.ProviderStatus, asked int) answer {
	name := protocol.AnswererName(status)
	a := answer{Title: r.providers.title(name)}
	again := &choice{Label: r.text("try-again"), Address: r.here}
	switch status.GetStatus() {
	case eclv1.Status_STATUS_UNSPECIFIED:
		a.State, a.Label = "waiting", r.text("answer.waiting")
	case eclv1.Status_STATUS_OK:
		a.State, a.Label, a.Total = "ok", r.count("search.total", status.GetTotal()), status.GetTotal()
		if asked > 1 && status.GetTotal() > 0 {
			a.Only = r.search.with("provider", name).address()
		}
	case eclv1.Status_STATUS_DENIED:
		a.State, a.Problem = "denied", r.denied(name, status.GetMissingAttributes())
	case eclv1.Status_STATUS_NEEDS_CREDENTIALS:
		a.State, a.Problem, a.Register = "needs-credentials", r.needsCredentials(name), webLink(status.GetSignupUrl())
	case eclv1.Status_STATUS_TIMEOUT:
		a.State, a.Problem = "timeout", &problem{Text: r.text("answer.timeout"), Remedy: again}
	default:
		a.State, a.Problem = "error", &problem{Text: r.text("answer.error"), Detail: status.GetMessage(), Remedy: again}
	}
	return a
}

// filters are those in force, each with the address that removes it.
func (r *results) filters() (all []choice) {
	for _, name := range r.search["provider"] {
		all = append(all, choice{Label: r.providers.title(name), Address: r.search.toggled("provider", name).address()})
	}
	for _, field := range facetFields {
		for _, value := range r.search[field] {
			all = append(all, choice{Label: r.term(field, value), Address: r.search.toggled(field, value).address()})
		}
	}
	return all
}

func (r *results) facets(found []*eclv1.Facet) (all []facet) {
	for _, f := range found {
		field := f.GetField()
		var values []choice
		for _, counted := range f.GetValues()[:min(len(f.GetValues()), mostValues)] {
			value := counted.GetValue()
			values = append(values, choice{
				Label: r.term(field, value), Value: value, Count: counted.GetCount(),
				Chosen: slices.Contains(r.search[field], value), Address: r.search.toggled(field, value).address(),
			})
		}
		if field == "year" {
			slices.SortFunc(values, func(a, b choice) int { return strings.Compare(b.Value, a.Value) })
		}
		if len(values) > 0 {
			all = append(all, facet{field, r.text("field." + field), fold(values, shownValues)})
		}
	}
	return all
}

func (r *results) orders() (all []choice) {
	for i, order := range sortOrders {
		sorted := r.search.with("sort", order)
		if i == 0 {
			sorted = r.search.with("sort")
		}
		all = append(all, choice{Label: r.text("sort." + order), Address: sorted.address(), Chosen: sorted.get("sort") == r.search.get("sort")})
	}
	return all
}

// addPages offers only the pages nearby: a total may be an estimate, and a deep page is costly.
func (r *results) addPages(s *stage, total int64) {
	const nearby = 2
	perPage := int64(r.perPage())
	last := int(min((total+perPage-1)/perPage, int64(r.limits.PagingDepth)/perPage))
	address := func(page int) string {
		if page == 1 {
			return r.search.address()
		}
		return r.search.with("page", strconv.Itoa(page)).address()
	}
	first := max(min(r.page-nearby, last-2*nearby), 1)
	for page := first; page <= min(first+2*nearby, last) && last > 1; page++ {
		s.Pages = append(s.Pages, choice{Label: r.number(int64(page)), Address: address(page), Chosen: page == r.page})
	}
	if r.page > 1 {
		s.Previous = address(r.page - 1)
	}
	if r.page < last {
		s.Next = address(r.page + 1)
	}
}

func (r *results) exportLink(total int64) *choice {
	export := &choice{Label: r.text("export.all"), Address: link("/search.csv", url.Values(r.search))}
	if most := int64(r.mostExported()); total > most {
		export.Label = r.text("export.first", r.number(most))
	}
	return export
}

func (r *results) hit(result *eclv1.Result) hit {
	record := result.GetRecord()
	h := hit{
		Language: languageOf(record.GetTextLanguage()), Byline: byline(record), Licence: r.term("licence", record.GetLicence()),
		Title: []*eclv1.Span{{Text: r.titleOf(record)}},
		Tags: slices.Concat(few(r.terms("type", record.GetTypes()...)), few(r.terms("level", record.GetLevels()...)),
			few(r.terms("language", record.GetLanguages()...))),
	}
	if description := record.GetDescription(); description != "" {
		h.Excerpt = []*eclv1.Span{{Text: shorten(description, excerptBytes)}}
	}
	for _, highlight := range result.GetHighlights() {
		switch highlight.GetField() {
		case "title":
			h.Title = highlight.GetSpans()
		case "description":
			h.Excerpt = highlight.GetSpans()
		}
	}
	var sources []choice
	for _, source := range result.GetSources() {
		address := recordAddress("/record", protocol.SourceName(source), source.GetRecordId())
		h.Address = cmp.Or(h.Address, address)
		sources = append(sources, choice{Label: r.providers.title(protocol.SourceName(source)), Address: address})
	}
	h.Sources = fold(sources, shownSources)
	return h
}

func (l *locale) titleOf(record *eclv1.Record) string {
	return cmp.Or(record.GetTitle(), l.text("record.untitled"))
}

func few(values []string) []string { return values[:min(len(values), 2)] }

func byline(record *eclv1.Record) string {
	const longest = 120
	year, _, _ := strings.Cut(record.GetDate(), "-")
	parts := []string{shorten(cmp.Or(strings.Join(record.GetCreators(), "; "), record.GetPublisher()), longest), year}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

// shorten cuts at a space, where there is one.
func shorten(text string, size int) string {
	kept := words.Truncate(text, size)
	if kept == text {
		return text
	}
	if space := strings.LastIndexByte(kept, ' '); space > size/2 {
		kept = kept[:space]
	}
	return kept + "…"
}
