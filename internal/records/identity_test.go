package records_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type memory map[string]*eclv1.Record

// load imports rows of "id,title,description,url", and returns their identifiers.
func (m memory) load(t *testing.T, rows ...string) []string {
	t.Helper()
	identities := records.NewIdentities(func(id string) (*eclv1.Record, error) { return m[id], nil })
	var ids []string
	items := recordstest.Read(t, records.Options{}, files{"f.csv": "id,title,description,url\n" + strings.Join(rows, "\n")}).Items
	for _, item := range items {
		id, err := identities.Assign(item.Record)
		if err != nil {
			t.Fatal(err)
		}
		ids = append(ids, id)
	}
	for i, id := range ids {
		m[id] = items[i].Record
	}
	return ids
}

func TestEditedOrUnrelated(t *testing.T) {
	for name, test := range map[string]struct {
		first, second string
		same          bool
	}{
		"title rewritten":       {"x,Tides,Why the sea rises,", "x,Ebb and flow,Why the sea rises,", true},
		"title extended":        {"x,Tides,,", "x,Tides (second edition),,", true},
		"description rewritten": {"x,Tides,Why the sea rises,", "x,Tides,About our Moon,", true},
		"description added":     {",Tides,,", ",Tides,Why the sea rises,", true},
		"moved":                 {"x,Tides of Fundy,,https://a.example/", "x,Tides of Fundy,,https://b.example/", true},
		"retitled at one place": {",Tides,,https://a.example/", ",Ebb and flow,,https://a.example/", true},
		"default identifier":    {"x,Tides,Why the sea rises,", "x,Fractions,Halves and the thirds,", false},
		"bare titles":           {"x,Introduction to tides,,", "x,Introduction to algebra and sets,,", false},
		"one word apart":        {"x,An introduction to tides,,", "x,An introduction to algebra,,", false},
		"a series":              {"x,Ocean science unit 1,,", "x,Ocean science unit 2,,", false},
		"a series, described":   {"x,Ocean science unit 1,From our course,", "x,Ocean science unit 2,From our course,", false},
		"spelling mended":       {"x,An introducton to tides,,", "x,An introduction to tides,,", true},
		"common title":          {"1,Syllabus,,https://a.example/", "1,Syllabus,,https://b.example/", false},
		"default place too":     {"x,Tides,Why seas rise,https://a.example/", "x,Fractions,Halves and thirds,https://a.example/", false},
	} {
		m := memory{}
		if first, second := m.load(t, test.first), m.load(t, test.second); slices.Equal(first, second) != test.same {
			t.Errorf("%s: the identifiers are %v and %v", name, first, second)
		}
	}
}

func TestIdentifiersSurviveReorderingAndEditing(t *testing.T) {
	m := memory{}
	tides, fractions := "x,Tides,Why seas rise,", "x,Fractions,Halves and thirds,"
	for _, step := range []struct{ rows, want []string }{
		{[]string{tides}, []string{"x"}},
		{[]string{fractions, tides, tides}, []string{"x~2", "x", "x"}},
		{[]string{"x,Fractions again,Halves and thirds,"}, []string{"x~2"}},
		{[]string{"x,Tides,Why seas fall,", tides}, []string{"x", "x~3"}}, // within one import nothing is an edit
	} {
		if got := m.load(t, step.rows...); !slices.Equal(got, step.want) {
			t.Fatalf("%q got %q, want %q", step.rows, got, step.want)
		}
	}
}

func TestManyRecordsWithOneIdentifier(t *testing.T) {
	var rows []string
	for i := range 3 * records.NumberedIDs {
		rows = append(rows, fmt.Sprintf("x,Lesson %d,Part %d,", i/2, i))
	}
	m := memory{}
	first := m.load(t, rows...)
	slices.Reverse(rows)
	second := m.load(t, rows...)
	if slices.Reverse(second); len(m) != len(rows) || !slices.Equal(first, second) {
		t.Errorf("%d rows became %d records, first %q and then %q", len(rows), len(m), first, second)
	}
}
