package query

import (
	"slices"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// FuzzKeywords holds that keywords are never refused but for a limit.
func FuzzKeywords(f *testing.F) {
	for text := range keywordCases {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := ParseRequest(&eclv1.SearchRequest{Query: text}, limits.Limits{})
		if err == nil {
			checkTranslation(t, r)
		} else if !fault.Is(err, fault.LimitExceeded) {
			t.Error(err)
		}
	})
}

// FuzzCQL holds that every other refusal has a diagnostic.
func FuzzCQL(f *testing.F) {
	for text := range cqlCases {
		f.Add(text)
	}
	f.Add(`(a prox/unit=word/distance>2 b) not dc.subject all "c d" sortby dc.date/sort.descending`)
	f.Fuzz(func(t *testing.T, text string) {
		r, err := ParseRequest(&eclv1.SearchRequest{Query: text, Syntax: cqlSyntax}, limits.Limits{})
		if err == nil {
			checkTranslation(t, r)
		} else if !fault.Is(err, fault.LimitExceeded) && (!fault.Is(err, fault.BadQuery) || fault.From(err).Diagnostic == 0) {
			t.Errorf("no diagnostic: %v", err)
		}
	})
}

// checkTranslation reads the CQL that another server would be sent. It must ask for the same words.
func checkTranslation(t *testing.T, r *Request) {
	t.Helper()
	written := r.CQL(nil)
	again, err := Parse(written, cqlSyntax, limits.Limits{Query: limits.MiB, QueryClauses: 1 << 20})
	if err != nil {
		t.Fatalf("written as %s: %v", written, err)
	}
	wordsOf := func(q *Query) (all []string) {
		for _, term := range q.Terms {
			all = append(all, term.Word)
		}
		slices.Sort(all)
		return slices.Compact(all)
	}
	if got, want := wordsOf(again), wordsOf(&r.Query); !slices.Equal(got, want) {
		t.Errorf("written as %s, it asks for %q in place of %q", written, got, want)
	}
}
