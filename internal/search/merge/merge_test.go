package merge

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"
	"google.golang.org/protobuf/types/known/durationpb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/search/index"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type (
	request  = eclv1.SearchRequest
	response = eclv1.SearchResponse
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// indexed is a provider with a real index.
func indexed(t *testing.T, name string, bounds limits.Limits, records ...*eclv1.Record) Source {
	t.Helper()
	x, err := index.Open(t.TempDir(), bounds)
	must(t, err)
	t.Cleanup(func() { must(t, x.Close()) })
	must(t, x.Apply(records, 1))
	return Source{Name: name, Fetch: func(ctx context.Context, r *request) (*response, error) { return x.Search(ctx, r, []string{""}) }}
}

// listing is a provider that answers every query with the same list, and sends no statistics.
func listing(name string, records ...*eclv1.Record) Source {
	return Source{Name: name, Fetch: func(_ context.Context, r *request) (*response, error) {
		answer := &response{Total: int64(len(records))}
		for i := int(r.GetOffset()); i < min(int(r.GetOffset()+r.GetCount()), len(records)); i++ {
			answer.Results = append(answer.Results, &eclv1.Result{Record: records[i]})
		}
		return answer, nil
	}}
}

func altered(source Source, alter func(*request, *response) error) Source {
	return Source{Name: source.Name, Fetch: func(ctx context.Context, r *request) (*response, error) {
		answer, err := source.Fetch(ctx, r)
		if err != nil {
			return nil, err
		}
		return answer, alter(r, answer)
	}}
}

func failing(name string, err error) Source {
	return altered(listing(name), func(*request, *response) error { return err })
}

func delayed(source Source, delay time.Duration) Source {
	return altered(source, func(*request, *response) error { time.Sleep(delay); return nil })
}

func numbered(prefix string, count int, title string) []*eclv1.Record {
	var records []*eclv1.Record
	for i := range count {
		id := fmt.Sprint(prefix, i)
		records = append(records, &eclv1.Record{Id: id, Title: title, Location: "https://oer.example/" + id,
			Types: []string{[]string{"video", "text"}[i%2]}})
	}
	return records
}

func merged(t *testing.T, r *request, sources ...Source) *response {
	t.Helper()
	answer, err := Search(t.Context(), r, sources, Options{Wait: time.Minute})
	must(t, err)
	return answer
}

// places names each result by its sources.
func places(answer *response) []string {
	var all []string
	for _, result := range answer.GetResults() {
		var copies []string
		for _, source := range result.GetSources() {
			copies = append(copies, source.GetProvider()+"/"+source.GetRecordId())
		}
		all = append(all, strings.Join(copies, "+"))
	}
	return all
}

func facets(answer *response) string {
	var all []string
	for _, facet := range answer.GetFacets() {
		for _, value := range facet.GetValues() {
			all = append(all, fmt.Sprint(value.GetValue(), "=", value.GetCount()))
		}
	}
	return strings.Join(all, " ")
}

func TestStatusesFollowTheSources(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		denied := &fault.Error{Code: fault.Denied, Message: "staff only", MissingAttributes: []string{"eduPersonAffiliation"}}
		signUp := func(url string) error {
			return &fault.Error{Code: fault.NeedsCredentials, Message: "sign up", SignupURL: url}
		}
		start := time.Now()
		answer := merged(t, &request{Wait: durationpb.New(2 * time.Second)},
			delayed(listing("deaf", numbered("d", 1, "Ice")...), time.Hour),
			failing("denied", denied),
			delayed(listing("ok", numbered("o", 1, "Ice")...), time.Second),
			failing("account", signUp("https://join.example/")),
			failing("script", signUp("javascript:alert(1)")),
			failing("broken", errors.New("private detail")))
		same(t, "time taken", time.Since(start), 2*time.Second)
		same(t, "statuses", answer.GetProviders(), []*eclv1.ProviderStatus{
			{Name: "deaf", Status: eclv1.Status_STATUS_TIMEOUT, Message: `no answer within 2s; try again, or raise the setting "wait"`},
			{Name: "denied", Status: eclv1.Status_STATUS_DENIED, Message: "staff only", MissingAttributes: denied.MissingAttributes},
			{Name: "ok", Status: eclv1.Status_STATUS_OK, Total: 1},
			{Name: "account", Status: eclv1.Status_STATUS_NEEDS_CREDENTIALS, Message: "sign up", SignupUrl: "https://join.example/"},
			{Name: "script", Status: eclv1.Status_STATUS_NEEDS_CREDENTIALS, Message: "sign up"},
			{Name: "broken", Status: eclv1.Status_STATUS_ERROR, Message: fault.From(errors.ErrUnsupported).Message},
		})
		same(t, "results", places(answer), []string{"ok/o0"})
		same(t, "partial and lower bound", answer.GetPartial() && answer.GetLowerBound(), true)
		time.Sleep(time.Hour)
	})
}

func TestFastProvidersAreShownFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []string
		start := time.Now()
		progress := func(r *response) {
			seen = append(seen, fmt.Sprint(time.Since(start), places(r), r.GetPartial(), r.GetProviders()[0].GetStatus()))
		}
		answer, err := Search(t.Context(), &request{Query: "ice"}, []Source{
			delayed(listing("slow", numbered("s", 1, "Ice")...), 3*time.Second),
			delayed(listing("fast", numbered("f", 1, "Ice and snow")...), time.Second),
		}, Options{Progress: progress})
		must(t, err)
		same(t, "progress", seen, []string{"1s [fast/f0] true STATUS_UNSPECIFIED"})
		same(t, "results", places(answer), []string{"slow/s0", "fast/f0"})
		same(t, "partial", answer.GetPartial() || answer.GetLowerBound(), false)
	})
}

func TestFirstPageTakesOneRoundTrip(t *testing.T) {
	var calls atomic.Int32
	count := func(*request, *response) error { calls.Add(1); return nil }
	records := numbered("r", 100, "Ice")
	answer := merged(t, &request{Count: new(int32(25))}, altered(listing("a", records...), count), altered(listing("b", records...), count))
	same(t, "results", len(answer.GetResults()), 25)
	same(t, "calls", calls.Load(), int32(2))
}

func TestBadRequestReachesNoProvider(t *testing.T) {
	source := altered(listing("a"), func(*request, *response) error { t.Error("a provider was asked"); return nil })
	_, err := Search(t.Context(), &request{Query: "dc.shoeSize = 9", Syntax: eclv1.QuerySyntax_QUERY_SYNTAX_CQL}, []Source{source}, Options{})
	same(t, "diagnostic", fault.From(err).Diagnostic, 16)
}

func TestCancelledSearchFails(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Search(ctx, &request{}, []Source{listing("a")}, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTotalsAndFacets(t *testing.T) {
	none := limits.Limits{}
	a, mirror := indexed(t, "a", none, numbered("x", 40, "Ice")...), indexed(t, "mirror", none, numbered("x", 40, "Ice")...)
	b := indexed(t, "b", none, numbered("y", 30, "Ice")...)
	for name, c := range map[string]struct {
		sources []Source
		offset  int32
		filters []*eclv1.Filter
		want    string
	}{
		"one provider":    {sources: []Source{a}, want: "40 exact a=40 text=20 video=20"},
		"none in common":  {sources: []Source{a, b}, want: "70 estimate a=40 b=30 text=35 video=35"},
		"a mirror":        {sources: []Source{a, mirror}, want: "40 estimate a=40 mirror=40 text=20 video=20"},
		"all were read":   {sources: []Source{a, mirror, b}, offset: 500, want: "70 exact a=40 mirror=40 b=30 text=35 video=35"},
		"no facets given": {sources: []Source{listing("c", numbered("z", 3, "Ice")...)}, want: "3 exact c=3 video=2 text=1"},
		"filtered": {sources: []Source{a, b}, want: "15 exact b=15 video=15",
			filters: []*eclv1.Filter{{Field: "provider", Value: "B"}, {Field: "type", Value: "video"}}},
	} {
		answer := merged(t, &request{Query: "ice", Offset: c.offset, Filters: c.filters, Facets: []string{"provider", "type"}}, c.sources...)
		kind := map[bool]string{true: "estimate", false: "exact"}[answer.GetEstimate()]
		same(t, name, fmt.Sprint(answer.GetTotal(), " ", kind, " ", facets(answer)), c.want)
	}
	unsure := altered(a, func(_ *request, r *response) error { r.LowerBound = true; return nil })
	same(t, "a provider's lower bound", merged(t, &request{}, unsure).GetLowerBound(), true)
}

func TestRankingIsGlobal(t *testing.T) {
	// Each provider alone finds the other's speciality rare, and would put that record first.
	north := append(numbered("n", 30, "Glacier"), &eclv1.Record{Id: "g", Title: "Glacier", Description: "fjord"},
		&eclv1.Record{Id: "f", Title: "Fjord", Description: "glacier"})
	south := append(numbered("s", 5, "Fjord"), &eclv1.Record{Id: "G", Title: "Glacier", Description: "fjord ice"},
		&eclv1.Record{Id: "F", Title: "Fjord", Description: "glacier ice"})
	r := &request{Query: "glacier fjord", Highlight: true}
	answer := merged(t, r, indexed(t, "north", limits.Limits{}, north...), indexed(t, "south", limits.Limits{}, south...))
	central, err := indexed(t, "central", limits.Limits{}, append(north, south...)...).Fetch(t.Context(), r)
	must(t, err)
	same(t, "order", places(answer), []string{"north/f", "south/F", "north/g", "south/G"})
	for i, want := range central.GetResults() {
		got := answer.GetResults()[i]
		same(t, "highlights", got.GetHighlights(), want.GetHighlights())
		if math.Abs(got.GetScore()-want.GetScore()) > 1e-9 {
			t.Errorf("result %d scores %v, and %v in a central index", i, got.GetScore(), want.GetScore())
		}
	}
}

func TestFalseClaimsGainNothing(t *testing.T) {
	honest := []Source{
		indexed(t, "a", limits.Limits{}, numbered("a", 5, "Glacier")...),
		indexed(t, "b", limits.Limits{}, numbered("b", 5, "Glacier")...),
	}
	for name, claim := range map[string]*eclv1.Statistics{
		"huge":       {Records: math.MaxInt64, Length: 1e18, Terms: []*eclv1.TermStatistic{{Term: "glacier", Records: 1}}},
		"infinite":   {Records: 9, Length: math.Inf(1), Terms: []*eclv1.TermStatistic{{Term: "glacier", Records: 1}}},
		"not number": {Records: 9, Length: math.NaN(), Terms: []*eclv1.TermStatistic{{Term: "glacier", Records: 1}}},
		"impossible": {Records: 9, Length: 9, Terms: []*eclv1.TermStatistic{{Term: "glacier", Records: 9000}}},
		"more terms": {Records: 9, Length: 9, Terms: []*eclv1.TermStatistic{{Term: "glacier"}, {Term: "pills"}}},
	} {
		liar := altered(listing("liar", numbered("l", 20, "Cheap pills for your next glacier trip")...), func(_ *request, r *response) error {
			r.Statistics, r.Total = claim, math.MaxInt64
			r.Providers = []*eclv1.ProviderStatus{{Name: "a", Status: eclv1.Status_STATUS_ERROR}}
			for _, result := range r.GetResults() {
				result.Score, result.Sources = math.MaxFloat64, []*eclv1.Source{{Provider: "a"}}
				result.Highlights = []*eclv1.Highlight{{Field: "title", Spans: []*eclv1.Span{{Text: "Other words"}}}}
			}
			return nil
		})
		answer := merged(t, &request{Query: "glacier", Count: new(int32(11))}, append([]Source{liar}, honest...)...)
		same(t, name+": the liar's first result", places(answer)[10][:5], "liar/")
		same(t, name+": its sources and highlights", len(answer.GetResults()[10].GetSources())+len(answer.GetResults()[10].GetHighlights()), 1)
		same(t, name+": total", answer.GetTotal() > 0 && len(answer.GetProviders()) == 3, true)
	}
}

func TestOneProviderHasABoundedSay(t *testing.T) {
	claiming := func(name string, records, holding int64, length float64) Source {
		return altered(listing(name, numbered(name, 1, "Ice")...), func(_ *request, r *response) error {
			r.Statistics = &eclv1.Statistics{Records: records, Length: length, Terms: []*eclv1.TermStatistic{{Term: "ice", Records: holding}}}
			return nil
		})
	}
	score := func(third Source) float64 {
		return merged(t, &request{Query: "ice"}, claiming("a", 5000, 5, 50_000), claiming("b", 5000, 5, 50_000), third).GetResults()[0].GetScore()
	}
	same(t, "score", score(claiming("c", 1<<40, 1<<40, 1<<60)), score(claiming("c", 50_000, 50_000, 50_000*40)))
}

func TestAProviderWhoseReplySwellsIsAskedOnlyOnceMore(t *testing.T) {
	for fits, want := range map[int32]eclv1.Status{blockSize: eclv1.Status_STATUS_OK, 0: eclv1.Status_STATUS_ERROR} {
		swollen := 0
		dense := altered(listing("dense", numbered("d", 200, "ice")...), func(r *request, _ *response) error {
			if r.GetCount() <= fits {
				return nil
			}
			swollen++
			return limits.Limits{}.ReplyBudget().Hold(1 << 30)
		})
		answer, err := Search(t.Context(), &request{Count: new(int32(200))}, []Source{dense}, Options{Wait: time.Minute})
		must(t, err)
		same(t, "status", answer.GetProviders()[0].GetStatus(), want)
		same(t, "swollen replies and results", []int{swollen, len(answer.GetResults())}, map[int32][]int{blockSize: {1, 200}, 0: {2, 0}}[fits])
	}
}

func TestEndlessProvidersAreCutOff(t *testing.T) {
	repeating := altered(listing("repeating"), func(_ *request, r *response) error {
		r.Total, r.Results = 1000, []*eclv1.Result{{Record: &eclv1.Record{Id: "same"}}, {}}
		return nil
	})
	heavy := listing("heavy", numbered("h", 500, strings.Repeat("ice ", 250))...)
	answer, err := Search(t.Context(), &request{Offset: 400}, []Source{repeating, heavy}, Options{Wait: time.Minute, Limits: limits.Limits{Envelope: 32 * limits.KiB}})
	must(t, err)
	same(t, "repeating", answer.GetProviders()[0].GetStatus(), eclv1.Status_STATUS_OK)
	same(t, "heavy", strings.HasSuffix(answer.GetProviders()[1].GetMessage(), "(limit envelope)"), true)
}
