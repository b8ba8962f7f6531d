package merge

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// randomFederation has overlapping providers of every temper: ranked and not, with small limits,
// with short pages, and unsure of their totals. It also returns how many resources they hold.
func randomFederation(t *testing.T, random *rand.Rand) ([]Source, int) {
	var pool []*eclv1.Record
	for i := range 120 {
		pool = append(pool, &eclv1.Record{Id: fmt.Sprint(i), Location: fmt.Sprint("https://oer.example/", i),
			Title:       strings.Repeat("ice ", 1+random.IntN(3)) + strings.Repeat("snow ", random.IntN(3)),
			Description: strings.Repeat("rock ", random.IntN(9)) + "snow", Date: fmt.Sprint(2015 + random.IntN(5))})
	}
	var sources []Source
	held := map[int]bool{}
	for n := range 1 + random.IntN(5) {
		var records []*eclv1.Record
		for _, i := range random.Perm(len(pool))[:random.IntN(70)] {
			records, held[i] = append(records, pool[i]), true
		}
		name := fmt.Sprint("p", n)
		if random.IntN(3) > 0 {
			sources = append(sources, indexed(t, name, limits.Limits{PageSize: 3 + random.IntN(60)}, records...))
			continue
		}
		most := 1 + random.IntN(15)
		sources = append(sources, altered(listing(name, records...), func(_ *request, r *response) error {
			r.Results, r.Total, r.LowerBound = r.GetResults()[:min(most, len(r.GetResults()))], min(r.GetTotal(), 5), true
			return nil
		}))
	}
	return sources, len(held)
}

func TestPagesOfAnySizeGiveEachResultOnce(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 3))
		sources, resources := randomFederation(t, random)
		order := eclv1.Sort(random.Int32N(4))
		page := func(offset, count, pageSize int) (*response, []string) {
			r := &request{Query: "ice snow", Sort: order, Offset: int32(offset), Count: new(int32(count))}
			answer, err := Search(t.Context(), r, sources, Options{Wait: time.Minute, Limits: limits.Limits{PageSize: pageSize}})
			must(t, err)
			same(t, "partial", answer.GetPartial(), false)
			var ids []string
			for _, result := range answer.GetResults() {
				ids = append(ids, result.GetRecord().GetId())
			}
			return answer, ids
		}

		_, whole := page(0, 200, 200)
		distinct := map[string]bool{}
		for _, id := range whole {
			distinct[id] = true
		}
		same(t, "results and distinct results", []int{len(whole), len(distinct)}, []int{resources, resources})

		var paged []string
		for len(paged) < resources {
			answer, ids := page(len(paged), 1+random.IntN(25), 25+random.IntN(20))
			if paged = append(paged, ids...); len(ids) == 0 {
				t.Fatalf("seed %d: the list ends at %d of %d", seed, len(paged), resources)
			}
			if len(paged) < resources && answer.GetTotal() <= int64(len(paged)) && !answer.GetLowerBound() {
				t.Errorf("seed %d: after %d of %d results the total is %d", seed, len(paged), resources, answer.GetTotal())
			}
		}
		same(t, fmt.Sprint("pages with seed ", seed), paged, whole)

		past, ids := page(9000, 10, 200)
		same(t, "past the end", fmt.Sprint(ids, past.GetTotal(), past.GetEstimate(), past.GetLowerBound()), fmt.Sprint("[] ", resources, " false false"))
	}
}
