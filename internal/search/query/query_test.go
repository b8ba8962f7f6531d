package query

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	keywords  = eclv1.QuerySyntax_QUERY_SYNTAX_UNSPECIFIED
	cqlSyntax = eclv1.QuerySyntax_QUERY_SYNTAX_CQL
)

func parse(t *testing.T, text string, syntax eclv1.QuerySyntax) *Request {
	t.Helper()
	r, err := ParseRequest(&eclv1.SearchRequest{Query: text, Syntax: syntax}, limits.Limits{})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return r
}

var keywordCases = map[string]string{
	"":                        `cql.allRecords = 1`,
	" * ":                     `cql.allRecords = 1`,
	`?! "" -`:                 `cql.allRecords = 1 not cql.allRecords = 1`,
	"plate\u00a0tectonics\n":  `"plate" and "tectonics"`,
	"(What is DNA?)":          `"What" and "is" and "DNA"`,
	`“plate tectonics” map`:   `"plate tectonics" and "map"`,
	`„l’eau ? oui“`:           `"eau \? oui"`,
	`"plate tectonics`:        `"plate" and "tectonics"`,
	`12" -record`:             `"12" not "record"`,
	`-"black hole" star`:      `"star" not "black hole"`,
	"-e-learning":             `cql.allRecords = 1 not ("e" and "learning")`,
	"x -5 --help - y":         `"x" and "5" and "help" and "y"`,
	`"jazz"-age`:              `"jazz" and "age"`,
	"geo* *logy a*b":          `"geo*" and "logy" and "a*" and "b"`,
	`"geo*-map a*b"`:          `"geo* -map a* b"`,
	"cat OR dog OR bird food": `("cat" or "dog" or "bird") and "food"`,
	"cat or dog":              `"cat" and "or" and "dog"`,
	"cat AND dog NOT bird":    `"cat" and "dog" not "bird"`,
	"cat AND NOT dog":         `"cat" not "dog"`,
	"cat OR -dog":             `"cat" or (cql.allRecords = 1 not "dog")`,
	"NOT gate OR":             `"NOT" and "gate" and "OR"`,
	"AND OR NOT":              `"AND" and "OR" and "NOT"`,
	"机器学习、python入门":           `"机器学习" and "python" and "入门"`,
	`"a\ b" dc.title=x`:       `"a\\ b" and "dc" and "title" and "x"`,
}

func TestKeywords(t *testing.T) {
	for text, want := range keywordCases {
		if got := parse(t, text, keywords).CQL(nil); got != want {
			t.Errorf("%q is read as\n%s, want\n%s", text, got, want)
		}
	}
}

var cqlCases = map[string]string{
	"plate tectonics":                                          `"plate" and "tectonics"`,
	`"plate tectonics"`:                                        `"plate tectonics"`,
	"TITLE Any/relevant \"a b\" AND c":                         `(dc.title = "a" or dc.title = "b") and "c"`,
	"title = (a or b)":                                         `dc.title = "a" or dc.title = "b"`,
	`dc.title <> "Ice"`:                                        `cql.allRecords = 1 not dc.title == "Ice"`,
	`dc.title = "^why\? ic*"`:                                  `dc.title = "^why\? ic*"`,
	`dc.title =/unmasked "ice*?"`:                              `dc.title = "ice"`,
	`dc.format = "text/\*" or type = vi*`:                      `dc.format = "text/\*" or dc.type = "vi*"`,
	"dc.date > 2019":                                           `dc.date >= "2020"`,
	"dc.date < 2019-03":                                        `dc.date <= "2019-02"`,
	`dc.date within "2019-03-02 2020"`:                         `dc.date >= "2019-03-02" and dc.date <= "2020"`,
	"lom.typicalLearningTime = pt1h30m":                        `lom.typicalLearningTime = "PT5400S"`,
	"lom.typicalAgeRange < 0":                                  `cql.allRecords = 1 not cql.allRecords = 1`,
	`> x="info:srw/cql-context-set/1/dc-v1.1" x.creator = Ada`: `dc.creator = "Ada"`,
}

func TestCQL(t *testing.T) {
	for text, want := range cqlCases {
		if got := parse(t, text, cqlSyntax).CQL(nil); got != want {
			t.Errorf("%q is read as\n%s, want\n%s", text, got, want)
		}
	}
	examples := map[string]string{"lom.typicalLearningTime": "PT1H", "dc.date": "2020"}
	for _, index := range Indexes() {
		parse(t, index+" = "+cmp.Or(examples[index], "9"), cqlSyntax)
	}
}

func TestDiagnostics(t *testing.T) {
	for text, want := range map[string]int{
		"":                                  10,
		`title = "open`:                     10,
		"a and":                             10,
		strings.Repeat("(", 4000):           10,
		`> dc="urn:other" dc.title = a`:     15,
		"dc.shoeSize = 9":                   16,
		"bath.title = a":                    16,
		"title encloses a":                  19,
		"title =/fuzzy a":                   20,
		"title > a":                         22,
		"dc.date any 2020":                  22,
		`title = ""`:                        27,
		"wom?n":                             28,
		`"a ^b"`:                            32,
		"dc.date = yesterday":               36,
		"dc.date within 2020":               36,
		"a prox b":                          39,
		"a and/rel.combine=sum b":           46,
		"*logy":                             49,
		"a sortby dc.creator":               80,
		"a sortby dc.title/sort.descending": 80,
		"a sortby dc.date dc.title":         84,
	} {
		_, err := Parse(text, cqlSyntax, limits.Limits{})
		if !fault.Is(err, fault.BadQuery) || fault.From(err).Diagnostic != want {
			t.Errorf("%.40q: got %v, want diagnostic %d", text, err, want)
		}
	}
}

func TestTermsAreTheWordsNotExcluded(t *testing.T) {
	got := fmt.Sprint(parse(t, `Été été geo* "black hole" -star`, keywords).Terms)
	if want := `[ete geo* "black" "hole"]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFiltersAndNamesForAnotherServer(t *testing.T) {
	r, err := ParseRequest(&eclv1.SearchRequest{Query: "ice", Filters: []*eclv1.Filter{
		{Field: "year", Value: "2020"}, {Field: "type", Value: `a" or "b`}, {Field: "Type", Value: "Video"},
	}}, limits.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	got := r.CQL(map[string]string{"cql.serverChoice": "any", "dc.type": "genre"})
	if want := `any = "ice" and (genre = "a\" or \"b" or genre = "video") and dc.date = "2020"`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestRequestLimits(t *testing.T) {
	type request = eclv1.SearchRequest
	filters := func(n int) (all []*eclv1.Filter) {
		for range n {
			all = append(all, &eclv1.Filter{Field: "type"})
		}
		return all
	}
	for _, c := range []struct {
		limit     string
		good, bad *request
	}{
		{"query", &request{Query: strings.Repeat("a", 4096)}, &request{Query: strings.Repeat("a", 4097)}},
		{"query_clauses", &request{Query: strings.Repeat("a ", 64)}, &request{Query: strings.Repeat("a,", 65)}},
		{"query_clauses", &request{Query: `"` + strings.Repeat("a ", 65) + `"`}, &request{Query: `"` + strings.Repeat("a* ", 65) + `"`}},
		{"query_clauses", &request{Filters: filters(64)}, &request{Filters: filters(65)}},
		{"page_size", &request{Count: new(int32(200))}, &request{Count: new(int32(201))}},
		{"paging_depth", &request{Offset: 9990}, &request{Offset: 9991}},
		{"", &request{Count: new(int32(0))}, &request{Count: new(int32(-1))}},
		{"", &request{Sort: 3}, &request{Sort: 4}},
		{"", &request{Query: "a", Syntax: 1}, &request{Query: "a", Syntax: 2}},
		{"", &request{Facets: []string{"License"}}, &request{Facets: []string{"colour"}}},
	} {
		if _, err := ParseRequest(c.good, limits.Limits{}); err != nil {
			t.Errorf("%.60s: %v", c.good, err)
		}
		if _, err := ParseRequest(c.bad, limits.Limits{}); err == nil || fault.From(err).Limit != c.limit {
			t.Errorf("%.60s: got %v, want limit %q", c.bad, err, c.limit)
		}
	}
}

func TestSpans(t *testing.T) {
	for _, c := range []struct {
		field Field
		text  string
		want  Span
	}{
		{Date, "2020-02-03T10:00:00Z", Span{20200203, 20200203}},
		{Date, "2020-02", Span{20200201, 20200231}},
		{Date, "2020-13", Span{}},
		{Age, "12 – 15 years", Span{12, 15}},
		{Age, "18+", Span{18, unbounded}},
		{Age, "adults", Span{}},
		{LearningTime, "P0Y0M1DT1H0M0.5S", Span{90000, 90000}},
		{LearningTime, "PT", Span{}},
	} {
		if got, ok := c.field.parseSpan(c.text); got != c.want || ok != (c.want != Span{}) {
			t.Errorf("%s %q is %v, %v; want %v", c.field, c.text, got, ok, c.want)
		}
	}
}
