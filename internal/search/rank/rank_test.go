package rank

import (
	"math"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/search/query"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestBM25(t *testing.T) {
	// ln(1 + 90.5/10.5) × 2 × 2.2 / (2 + 1.2 × (0.25 + 0.75 × 20/10))
	const want = 2.42938
	if got := NewBM25(100, 1000, []float64{10}).Score(0, 2, 20); math.Abs(got-want) > 1e-5 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHighlight(t *testing.T) {
	for _, c := range []struct{ query, description, want string }{
		{"eleve", "<b>L’élève</b> & les élèves", "<b>L’[élève]</b> & les [élèves]"},
		{"学习", "机器学习入门", "机器[学习]入门"},
		{`geo* "roche" -mer`, "Géologie, roches, roche, mer", "[Géologie], roches, [roche], mer"},
		{"jeu", "Jeux, jeudi, jus", "[Jeux], jeudi, jus"},
		{"absent", "Rien", ""},
		{"glace", strings.Repeat("été ", 100) + "glace" + strings.Repeat(" hiver", 100),
			"…" + strings.Repeat("été ", 9) + "[glace]" + strings.Repeat(" hiver", 36) + "…"},
		{"冰", strings.Repeat("水", 100) + "x冰" + strings.Repeat("水", 100),
			"…" + strings.Repeat("水", 19) + "x[冰]" + strings.Repeat("水", 72) + "…"},
	} {
		parsed, err := query.Parse(c.query, 0, limits.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		for _, highlight := range NewMatcher(parsed.Terms).Highlight(&eclv1.Record{Description: c.description, TextLanguage: "fr"}) {
			for _, span := range highlight.GetSpans() {
				if span.GetMatch() {
					got.WriteString("[" + span.GetText() + "]")
				} else {
					got.WriteString(span.GetText())
				}
			}
		}
		if got.String() != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", c.query, got.String(), c.want)
		}
	}
}
