package protocol

import eclv1 "ecl.example/ecl/proto/ecl/v1"

var (
	syntax = nonZero(enumeration[eclv1.QuerySyntax]("keywords", "cql"))
	order  = nonZero(enumeration[eclv1.Sort]("relevance", "title", "newest", "oldest"))
	status = enumeration[eclv1.Status]("", "ok", "denied", "needs-credentials", "timeout", "error")
)

// StatusName returns the status as the protocol and the manual spell it.
func StatusName(s eclv1.Status) string { return status.format(s) }

// ParseSort returns the order with the name, or false. The empty name is relevance.
func ParseSort(name string) (eclv1.Sort, bool) {
	sort, err := order.parse(name)
	return sort, err == nil || name == ""
}

func searchRequest(b *binder, r *eclv1.SearchRequest) {
	syntax.attr(b, "syntax", &r.Syntax)
	position.attr(b, "offset", &r.Offset)
	optionalCount.attr(b, "count", &r.Count)
	order.attr(b, "sort", &r.Sort)
	flag.attr(b, "full", &r.Full)
	flag.attr(b, "highlight", &r.Highlight)
	flag.attr(b, "statistics", &r.Statistics)
	milliseconds.attr(b, "waitMilliseconds", &r.Wait)
	b.requiredText("Query", &r.Query)
	many(b, "Filter", &r.Filters, func(b *binder, f *eclv1.Filter) {
		b.attr("field", &f.Field)
		b.attr("value", &f.Value)
	})
	b.texts("Facet", &r.Facets)
	b.texts("Collection", &r.Collections)
	b.texts("Provider", &r.Providers)
}

func searchResponse(b *binder, r *eclv1.SearchResponse) {
	total.attr(b, "total", &r.Total)
	flag.attr(b, "lowerBound", &r.LowerBound)
	flag.attr(b, "partial", &r.Partial)
	flag.attr(b, "estimate", &r.Estimate)
	many(b, "Result", &r.Results, result)
	many(b, "Facet", &r.Facets, facet)
	one(b, "Statistics", &r.Statistics, statistics)
	many(b, "ProviderStatus", &r.Providers, providerStatus)
}

func result(b *binder, r *eclv1.Result) {
	double.attr(b, "score", &r.Score)
	if !b.writing() {
		r.Record = allocate[eclv1.Record](b)
	}
	if r.Record != nil {
		record(b, r.Record)
	}
	many(b, "Highlight", &r.Highlights, highlight)
	many(b, "Source", &r.Sources, func(b *binder, s *eclv1.Source) {
		b.attr("provider", &s.Provider)
		b.attr("id", &s.RecordId)
		b.attr("providerFullName", &s.ProviderFullName)
	})
}

func highlight(b *binder, h *eclv1.Highlight) {
	b.attr("field", &h.Field)
	many(b, "Span", &h.Spans, func(b *binder, s *eclv1.Span) {
		flag.attr(b, "match", &s.Match)
		b.content(&s.Text)
	})
}

func facet(b *binder, f *eclv1.Facet) {
	b.attr("field", &f.Field)
	many(b, "Count", &f.Values, func(b *binder, v *eclv1.FacetValue) {
		b.attr("value", &v.Value)
		total.attr(b, "records", &v.Count)
	})
}

func statistics(b *binder, s *eclv1.Statistics) {
	total.attr(b, "records", &s.Records)
	double.attr(b, "length", &s.Length)
	many(b, "Term", &s.Terms, func(b *binder, t *eclv1.TermStatistic) {
		b.attr("value", &t.Term)
		total.attr(b, "records", &t.Records)
	})
}

func providerStatus(b *binder, s *eclv1.ProviderStatus) {
	b.attr("name", &s.Name)
	status.attr(b, "status", &s.Status)
	total.attr(b, "total", &s.Total)
	b.attr("signupUrl", &s.SignupUrl)
	b.attr("fullName", &s.FullName)
	b.text("Message", &s.Message)
	b.texts("MissingAttribute", &s.MissingAttributes)
}
