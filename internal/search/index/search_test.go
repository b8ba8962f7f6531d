package index

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func library() []*eclv1.Record {
	return []*eclv1.Record{
		{Id: "plates", Title: "Plate tectonics", Description: "Why the continents move.", TextLanguage: "en-GB",
			Creators: []string{"Ada Stone", "Ben Marsh"}, Date: "2019-05-04", Types: []string{"Simulation"},
			Levels: []string{"higher education"}, Licence: "CC BY 4.0", AgeRange: "18-", LearningTime: "PT2H",
			Identifiers: []string{"10.5555/plates"}, Original: &eclv1.Original{Content: []byte("<dc/>")}},
		{Id: "volcano", Title: "Volcanoes", Description: "Tectonics at the edge of a plate, and the Earth's heat.",
			Subjects: []string{"geology", "natural hazards"}, Languages: []string{"eng"}, Date: "2021",
			Types: []string{"video", "lecture"}, Levels: []string{"school"}, AgeRange: "12-15", LearningTime: "PT20M",
			Difficulty: "easy", Location: "https://media.example/volcanoes"},
		{Id: "chevaux", Title: "L’éducation des chevaux", Description: "Œuvre pour les élèves.", TextLanguage: "fr-CA",
			Date: "2019", Types: []string{"video"}, Licence: "CC BY 4.0"},
		{Id: "strasse", Title: "Häuser an der Straße", TextLanguage: "de"},
		{Id: "zh", Title: "机器学习入门", TextLanguage: "zh"},
		{Id: "ja", Title: "データベースの学び方とPython", Description: "習学", TextLanguage: "ja"},
		{Id: "ko", Title: "한국어를 배우자", TextLanguage: "ko"},
		{Id: "cpp", Title: "C++ by example"},
		{Id: "hamlet", Title: "To be or not to be", Subjects: []string{"Vitamin C"}},
	}
}

func find(t *testing.T, x *Index, request *eclv1.SearchRequest) *eclv1.SearchResponse {
	t.Helper()
	response, err := x.Search(t.Context(), request, []string{""})
	must(t, err)
	return response
}

func ids(t *testing.T, x *Index, request *eclv1.SearchRequest) string {
	t.Helper()
	var found []string
	for _, result := range find(t, x, request).GetResults() {
		found = append(found, result.GetRecord().GetId())
	}
	return strings.Join(found, " ")
}

func checkMatches(t *testing.T, syntax eclv1.QuerySyntax, cases map[string]string) {
	t.Helper()
	x := indexOf(t, library()...)
	for text, want := range cases {
		found := strings.Fields(ids(t, x, &eclv1.SearchRequest{Query: text, Syntax: syntax}))
		same(t, text, strings.Join(slices.Sorted(slices.Values(found)), " "), want)
	}
}

func TestKeywords(t *testing.T) {
	checkMatches(t, eclv1.QuerySyntax_QUERY_SYNTAX_UNSPECIFIED, map[string]string{
		"plate tectonics":          "plates volcano",
		"PLATES, tectonic?":        "plates volcano",
		"plate chevaux":            "",
		`"plate tectonics"`:        "plates",
		"« plate tectonics »":      "plates",
		`"plate tect*"`:            "plates",
		`"stone ben"`:              "",
		`"tectonics why"`:          "",
		`plate -"plate tectonics"`: "volcano",
		"plate -volcano":           "plates",
		"plate - volcano":          "volcano",
		"volc* OR chev*":           "chevaux volcano",
		"education":                "chevaux",
		"l'Éducation cheval":       "chevaux",
		"oeuvres eleve":            "chevaux",
		"e\u0301le\u0300ves":       "chevaux",
		"haus STRASSE":             "strasse",
		"earth":                    "volcano",
		"tec\u00adtonics ＰＬＡＴＥ":    "plates volcano",
		"学习":                       "zh",
		"学":                        "ja zh",
		"学習":                       "",
		"ﾃﾞｰﾀﾍﾞｰｽ python":          "ja",
		"한국어":                      "ko",
		"c++":                      "cpp",
		"c":                        "hamlet",
		"TO BE OR NOT TO BE":       "hamlet",
		"10.5555/plates":           "plates",
		"?!":                       "",
		"-plate -学 -to -c++ -des":  "ko strasse",
	})
}

func TestCQL(t *testing.T) {
	checkMatches(t, eclv1.QuerySyntax_QUERY_SYNTAX_CQL, map[string]string{
		"dc.title = plates":                          "plates",
		"description = tect*":                        "volcano",
		`dc.title any "volcano cheval"`:              "chevaux volcano",
		`dc.description all "plate tectonics"`:       "volcano",
		`dc.description adj "plate tectonics"`:       "",
		`dc.subject == "natural hazards"`:            "volcano",
		"dc.subject == natural":                      "",
		`dc.title = "^tectonics"`:                    "",
		`dc.title = "tectonics^"`:                    "plates",
		"dc.creator = marsh not dc.type = video":     "plates",
		"dc.type = VIDEO and dc.language <> fre":     "volcano",
		`lom.context = "Higher Education"`:           "plates",
		`dc.rights = "cc by*"`:                       "chevaux plates",
		"lom.difficulty = easy":                      "volcano",
		"rec.identifier = zh":                        "zh",
		`dc.identifier = "https://media.example/*"`:  "volcano",
		"dc.date = 2019":                             "chevaux plates",
		"dc.date > 2019":                             "volcano",
		"dc.date < 2019-05-04":                       "chevaux",
		`dc.date within "2019-06 2021"`:              "chevaux volcano",
		"lom.typicalAgeRange = 14":                   "volcano",
		"lom.typicalAgeRange = 40":                   "plates",
		"lom.typicalLearningTime <= PT1H":            "volcano",
		"cql.allRecords = 1 and dc.language = en-US": "plates volcano",
	})
}

func TestOrder(t *testing.T) {
	x := indexOf(t,
		&eclv1.Record{Id: "mention", Title: "“Zinc” mining", Description: "Glaciers", Date: "2020-02"},
		&eclv1.Record{Id: "title", Title: "Glaciers", Description: "Zinc mining"},
		&eclv1.Record{Id: "long", Title: "Érosion", Description: "Glaciers and many other long slow things", Date: "2020"},
		&eclv1.Record{Id: "untitled", Description: "Glaciers " + strings.Repeat("ice ", 50), Date: "1999"})
	for sort, want := range map[eclv1.Sort]string{
		eclv1.Sort_SORT_UNSPECIFIED: "title mention long untitled",
		eclv1.Sort_SORT_TITLE:       "long title mention untitled",
		eclv1.Sort_SORT_NEWEST:      "mention long untitled title",
		eclv1.Sort_SORT_OLDEST:      "untitled long mention title",
	} {
		same(t, sort.String(), ids(t, x, &eclv1.SearchRequest{Query: "glacier", Sort: sort}), want)
	}
	same(t, "sortby", ids(t, x, &eclv1.SearchRequest{Query: "glacier sortby dc.title", Syntax: eclv1.QuerySyntax_QUERY_SYNTAX_CQL,
		Offset: 1, Count: new(int32(2))}), "title mention")
	same(t, "past the end", ids(t, x, &eclv1.SearchRequest{Query: "glacier", Offset: 4}), "")
}

func TestFacetsAndFilters(t *testing.T) {
	x := indexOf(t, library()...)
	var got []string
	request := &eclv1.SearchRequest{Query: "plate OR cheval", Count: new(int32(0)),
		Facets: []string{"language", "type", "level", "licence", "year"}}
	for _, facet := range find(t, x, request).GetFacets() {
		for _, value := range facet.GetValues() {
			got = append(got, fmt.Sprint(facet.GetField(), ":", value.GetValue(), "=", value.GetCount()))
			request.Filters = []*eclv1.Filter{{Field: facet.GetField(), Value: strings.ToUpper(value.GetValue())}}
			same(t, "total with filter "+value.GetValue(), find(t, x, request).GetTotal(), value.GetCount())
		}
	}
	same(t, "facets", got, []string{"language:en=2", "language:fr=1", "type:video=2", "type:lecture=1", "type:simulation=1",
		"level:higher education=1", "level:school=1", "licence:CC BY 4.0=2", "year:2019=2", "year:2021=1"})
	same(t, "several filters", ids(t, x, &eclv1.SearchRequest{Sort: eclv1.Sort_SORT_TITLE, Filters: []*eclv1.Filter{
		{Field: "type", Value: "video"}, {Field: "type", Value: "simulation"}, {Field: "year", Value: "2019"}}}), "chevaux plates")
}

func TestBriefFullAndHighlighted(t *testing.T) {
	x := indexOf(t, library()...)
	want := library()[0]
	result := find(t, x, &eclv1.SearchRequest{Query: "continent", Full: true, Highlight: true}).GetResults()[0]
	same(t, "full", result.GetRecord(), want)
	same(t, "highlight", result.GetHighlights(), []*eclv1.Highlight{{Field: "description",
		Spans: []*eclv1.Span{{Text: "Why the "}, {Text: "continents", Match: true}, {Text: " move."}}}})
	want.Original = nil
	result = find(t, x, &eclv1.SearchRequest{Query: "continent"}).GetResults()[0]
	same(t, "brief", result, &eclv1.Result{Record: want, Score: result.GetScore()})
}

func TestSearchRefusals(t *testing.T) {
	x := indexOf(t, library()...)
	if _, err := x.Search(t.Context(), &eclv1.SearchRequest{Count: new(int32(201))}, nil); !fault.Is(err, fault.LimitExceeded) {
		t.Errorf("a page too large: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := x.Search(ctx, &eclv1.SearchRequest{Query: "p*"}, []string{""}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled search: %v", err)
	}
}
