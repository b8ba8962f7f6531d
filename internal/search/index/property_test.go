package index

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func pick(random *rand.Rand, choices ...string) string { return choices[random.IntN(len(choices))] }

func randomText(random *rand.Rand, most int) string {
	var text []string
	for range 1 + random.IntN(most) {
		text = append(text, pick(random, "river", "rivers", "rivière", "rock", "rocks", "delta", "sand", "the", "学", "习"))
	}
	return strings.Join(text, " ")
}

func randomRecord(random *rand.Rand) *eclv1.Record {
	record := &eclv1.Record{Id: fmt.Sprint(random.IntN(300)), Collection: pick(random, "open", "staff", "secret")}
	if record.Deleted = random.IntN(8) == 0; !record.GetDeleted() {
		record.Title, record.Description = randomText(random, 3), randomText(random, 12)
		record.TextLanguage, record.Date = pick(random, "", "en", "fr", "zh"), pick(random, "", "2019", "2020-03")
		record.Types = []string{pick(random, "video", "text", "only in "+record.GetCollection())}
	}
	return record
}

func randomRequest(random *rand.Rand) *eclv1.SearchRequest {
	text := pick(random, "", randomText(random, 2), `"`+randomText(random, 2)+`"`, "riv* -sand", "rock OR delta", "ro* the")
	request := &eclv1.SearchRequest{Query: text, Sort: eclv1.Sort(random.Int32N(4)), Offset: random.Int32N(5),
		Facets: []string{"type", "year", "language"}, Statistics: true, Highlight: true}
	if random.IntN(4) == 0 {
		request.Collections = []string{"secret", pick(random, "open", "staff")}
	}
	return request
}

// An index with a long history and a hidden collection must answer, to the last bit of every score,
// like one built at once from the visible records alone.
func TestHiddenAndReplacedRecordsLeaveNoTrace(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 9))
	visible := []string{"open", "staff"}
	x, current := open(t, t.TempDir()), map[string]*eclv1.Record{}
	for round := range 4 {
		for range 8 {
			var batch []*eclv1.Record
			for range 1 + random.IntN(40) {
				record := randomRecord(random)
				batch, current[record.GetId()] = append(batch, record), record
			}
			must(t, x.Apply(batch, uint64(round)))
		}
		var seen []*eclv1.Record
		for _, record := range current {
			if !record.GetDeleted() && slices.Contains(visible, record.GetCollection()) {
				seen = append(seen, record)
			}
		}
		clean := indexOf(t, seen...)
		for range 40 {
			request := randomRequest(random)
			got, err := x.Search(t.Context(), request, visible)
			must(t, err)
			want, err := clean.Search(t.Context(), request, []string{"open", "staff", "secret"})
			must(t, err)
			same(t, request.String(), got, want)
			same(t, "visible records", got.GetStatistics().GetRecords(), int64(len(seen)))
		}
	}
	nothing, err := x.Search(t.Context(), &eclv1.SearchRequest{Statistics: true}, nil)
	must(t, err)
	same(t, "nothing visible", nothing, &eclv1.SearchResponse{Statistics: &eclv1.Statistics{}})
}

// A merge scores a record from its text and the statistics, and must reach the index's score.
func TestScoresFollowFromTextAndStatistics(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 9))
	var records []*eclv1.Record
	for range 200 {
		records = append(records, randomRecord(random))
	}
	x := indexOf(t, records...)
	for range 60 {
		request := randomRequest(random)
		response, err := x.Search(t.Context(), request, []string{"open", "staff"})
		must(t, err)
		parsed, err := query.ParseRequest(request, limits.Limits{})
		must(t, err)
		var holding []float64
		for _, term := range response.GetStatistics().GetTerms() {
			holding = append(holding, float64(term.GetRecords()))
		}
		model := rank.NewBM25(float64(response.GetStatistics().GetRecords()), response.GetStatistics().GetLength(), holding)
		for _, result := range response.GetResults() {
			frequencies, length := rank.NewMatcher(parsed.Terms).Measure(result.GetRecord())
			var score float64
			for term, frequency := range frequencies {
				score += model.Score(term, float64(frequency), float64(length))
			}
			same(t, request.GetQuery(), result.GetScore(), score)
		}
	}
}

func TestSearchesRunWhileSegmentsMerge(t *testing.T) {
	x, done := open(t, t.TempDir()), make(chan struct{})
	var searchers sync.WaitGroup
	for range 2 {
		searchers.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
				}
				response, err := x.Search(t.Context(), &eclv1.SearchRequest{Query: "pai*", Sort: eclv1.Sort_SORT_TITLE}, []string{""})
				if err != nil || response.GetTotal()%2 != 0 {
					t.Errorf("total %d, error %v", response.GetTotal(), err)
					return
				}
			}
		})
	}
	for i := range 40 {
		pair := []*eclv1.Record{{Id: fmt.Sprint("a", i%25), Title: "pair"}, {Id: fmt.Sprint("b", i%25), Title: "pairs"}}
		if err := x.Apply(pair, uint64(i)); err != nil {
			t.Error(err)
		}
	}
	close(done)
	searchers.Wait()
	same(t, "total", find(t, x, &eclv1.SearchRequest{Query: "pair"}).GetTotal(), int64(50))
}

func TestLargeBatchIsAppliedInOrder(t *testing.T) {
	var records []*eclv1.Record
	for i := range 30 {
		records = append(records, &eclv1.Record{Id: fmt.Sprint(i % 10), Title: fmt.Sprint("edition", i/10),
			Description: strings.Repeat("word ", batchWeight/20)})
	}
	x := indexOf(t, records...)
	for text, want := range map[string]int64{"word": 10, "edition2": 10, "edition0 OR edition1": 0} {
		same(t, text, find(t, x, &eclv1.SearchRequest{Query: text}).GetTotal(), want)
	}
	same(t, "sequence", x.Sequence(), uint64(1))
}
