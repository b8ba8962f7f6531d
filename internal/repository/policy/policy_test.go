package policy

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	search = eclv1.Operation_OPERATION_SEARCH
	gather = eclv1.Operation_OPERATION_GATHER
	submit = eclv1.Operation_OPERATION_SUBMIT
)

const example = `
rules:
  - name: members
    operations: [search, request]
    collections: [main, "course-*"]
    when: attributes.affiliation.exists(a, a.startsWith("member@"))
  - name: home
    operations: search
    when: collection == member
  - name: not students
    operations: [Search]
    collections: [exams]
    when: >
      !("student" in attributes["status"])
  - name: teachers
    operations: [submit]
    when: role == "faculty"
    own_records: true
  - name: editors
    operations: [submit]
    collections: [main]
    when: username == "editor"
`

func parse(t *testing.T, text string) *Policy {
	t.Helper()
	p, err := Parse([]byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func with(name string, values ...string) *eclv1.Caller {
	return &eclv1.Caller{Attributes: []*eclv1.Attribute{{Name: name, Values: values}}}
}

func TestDecide(t *testing.T) {
	all := []string{"main", "exams", "course-1", "north.example"}
	tests := map[string]struct {
		op         eclv1.Operation
		caller     *eclv1.Caller
		candidates []string
		want       Decision
	}{
		"by attribute": {search, with("affiliation", "staff@x", "member@x"), all,
			Decision{Admitted: true, Collections: []string{"course-1", "main"}, Missing: []string{"status"}}},
		"a wrong value is not missing": {search, with("affiliation", "guest@x"), []string{"main"}, Decision{}},
		"withholding gains nothing":    {search, with("status"), []string{"exams"}, Decision{Missing: []string{"status"}}},
		"negation": {search, with("status", "staff"), []string{"exams"},
			Decision{Admitted: true, Collections: []string{"exams"}}},
		"by collection": {search, &eclv1.Caller{Member: "north.example"}, all,
			Decision{Admitted: true, Collections: []string{"north.example"}, Missing: []string{"affiliation", "status"}}},
		"empty repository":        {search, with("affiliation", "member@x"), nil, Decision{Admitted: true, Missing: []string{"status"}}},
		"operation with no rules": {gather, with("affiliation", "member@x"), all, Decision{}},
		"whole beats own": {submit, &eclv1.Caller{Role: "faculty", Username: "editor"}, []string{"main", "exams"},
			Decision{Admitted: true, Collections: []string{"main"}, OwnCollections: []string{"exams"}}},
	}
	p := parse(t, example)
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(tt.want, p.Decide(tt.op, tt.caller, tt.candidates), cmpopts.EquateEmpty()); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestExplain(t *testing.T) {
	want := []Verdict{
		{"members", false, "it covers only main, course-*"},
		{"home", false, "false: collection == member"},
		{"not students", false, "the caller lacks status"},
		{"teachers", false, "it is not about Search"},
		{"editors", false, "it is not about Search"},
	}
	if diff := cmp.Diff(want, parse(t, example).Explain(search, &eclv1.Caller{}, "exams")); diff != "" {
		t.Error(diff)
	}
}

func TestCostIsLimited(t *testing.T) {
	p := parse(t, `{rules: [{operations: [search], when: "attributes.a.all(x, attributes.a.all(y, x != y + '!'))"}]}`)
	values := make([]string, 1000)
	for i := range values {
		values[i] = strconv.Itoa(i)
	}
	if !p.Decide(search, with("a", values[:10]...), nil).Admitted {
		t.Error("a cheap evaluation was refused")
	}
	if v := p.Explain(search, with("a", values...), "main")[0]; v.Allows || !strings.Contains(v.Reason, "cost limit") {
		t.Errorf("verdict = %+v", v)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	const rule = "rules:\n  - operations: [search]\n    "
	for text, want := range map[string]string{
		"":                                     `"rules: []" denies everything`,
		"rule: []":                             `one key, "rules"`,
		"rules: []\n---\nrules: []":            "a second document",
		"rules: [] # caf\xe9":                  "save the file as UTF-8",
		"version: 2\nrules: []":                "upgrade ecl",
		"rules: [search]":                      "line 1: a rule needs operations",
		"rules: [{operations: [serach]}]":      `"serach" is not one of`,
		rule + "wen: 'false'":                  "line 3: wen: a rule has only",
		rule + "when:":                         "leave the key out",
		rule + "when: role":                    "must be true or false",
		rule + "when: rol == 'x'":              "A condition may read",
		rule + "when: attributes.a == 'x'":     "An attribute is a list",
		rule + "when: has(attributes.b)":       "no caller will bring b",
		rule + "when: role.matches('(')":       "invalid matches argument",
		rule + "when: ! has(attributes.a)":     "leading !",
		rule + "when: !(role == 'x')":          "when: >",
		rule + `when: "x" in attributes.a`:     "when: >",
		rule + "collections: []":               "write a list",
		rule + "collections:":                  "write a list",
		rule + "collections: ['a*b']":          "only at the end",
		rule + "own_records: true":             "only for submit",
		rule + "when: 'false'\n    when: true": "given twice",
	} {
		if _, err := Parse([]byte(text), []string{"a"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) = %v, want %q", text, err, want)
		}
	}
}

func TestFileIsFollowed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.yaml")
	write := func(text string) {
		t.Helper()
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("rules: [{operations: [search]}]")
	if err := os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	var reports []bool
	f, err := Open(path, nil, func(_ *Policy, err error) { reports = append(reports, err == nil) })
	if err != nil {
		t.Fatal(err)
	}
	expect := func(op eclv1.Operation) {
		t.Helper()
		for range 2 { // a change is reported once
			if !f.Policy().Mentions(op) {
				t.Fatalf("the policy in force does not mention %v", op)
			}
		}
	}
	expect(search)
	write("rules: [{operations: [gather]}]")
	expect(gather)
	write("rules: [{operations: [submit]}]") // the same size, and perhaps the same time
	expect(submit)
	write("rules: [{operations: [")
	expect(submit)
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	expect(submit)
	write("rules: [{operations: [search]}]")
	expect(search)
	if diff := cmp.Diff([]bool{true, true, false, false, true}, reports); diff != "" {
		t.Error(diff)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(example))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Parse(data, nil)
		if err != nil {
			return
		}
		caller, explained := with("affiliation", "member@x"), false
		for _, verdict := range p.Explain(search, caller, "main") {
			explained = explained || verdict.Allows
		}
		if decided := len(p.Decide(search, caller, []string{"main"}).Collections) > 0; decided != explained {
			t.Errorf("Decide says %v and Explain %v", decided, explained)
		}
	})
}
