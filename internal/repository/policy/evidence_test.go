package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	federated = eclv1.Profile_PROFILE_FEDERATED
	username  = eclv1.Profile_PROFILE_USERNAME
)

// when returns a policy of one rule. In the condition, A and B stand for two attributes.
func when(t *testing.T, condition string) *Policy {
	t.Helper()
	condition = strings.NewReplacer("A", "attributes.a", "B", "attributes.b").Replace(condition)
	return parse(t, fmt.Sprintf("rules:\n- {name: readers, operations: [search], when: %q}", condition))
}

// A holding is a set of the values x, y and z: for a in its low three bits, and for b in the next.
type holding int

const (
	allOfA, allOfB holding = 0o7, 0o70
	holdings               = allOfA | allOfB + 1
)

func (h holding) admittedBy(p *Policy, profile eclv1.Profile) bool {
	caller := &eclv1.Caller{Profile: profile, Role: "staff", Handle: "h"}
	for bit := range 6 {
		if h&(1<<bit) != 0 {
			caller.Attributes = append(caller.Attributes, &eclv1.Attribute{Name: "ab"[bit/3:][:1], Values: []string{"xyz"[bit%3:][:1]}})
		}
	}
	return len(p.Decide(search, caller, []string{"main"}).Collections) > 0
}

// gains tries every caller. It reports whether one is admitted only after losing some values, and
// whether one is after losing whole attributes.
func gains(p *Policy, profile eclv1.Profile) (byValues, byAttributes bool) {
	var admitted []bool
	for h := range holdings {
		admitted = append(admitted, h.admittedBy(p, profile))
	}
	for h := range holdings {
		for kept := range holdings {
			if !admitted[h] && admitted[h&kept] {
				byValues = true
				byAttributes = byAttributes || slices.Contains([]holding{0, allOfA, allOfB}, kept)
			}
		}
	}
	return byValues, byAttributes
}

// The syntax tree is checked against evaluation: a warning comes exactly where some caller gains.
func TestConditionsThatFewerValuesMakeTrueAreWarnedOf(t *testing.T) {
	risky := []string{
		`!("x" in A)`, `!("x" in attributes["a"])`, `!("x" in .attributes.a)`, `!A.exists(v, v == "x")`, `!("x" in A || role == "guest")`,
		`("x" in A) == false`, `false == ("x" in A)`, `("x" in A) != true`, `("x" in A) != ("y" in A)`, `("x" in A) == ("x" in B)`, `("x" in A) < true`,
		`A.all(v, v != "x")`, `A.all(v, v in B)`, `A.exists_one(v, v != "x")`, `["x", "y"].exists_one(v, v in A)`, `A.exists(v, !(v in B))`,
		`size(A) < 2`, `A.size() <= 1`, `2 > size(A)`, `size(A) == 1`, `size(A) != 2`, `!(size(A) > 1)`, `size(B) - size(A) > 0`, `-size(A) > -2`, `size(A) % 2 == 1`,
		`A.filter(v, v == "x").size() == 0`, `A.filter(v, v == "x") == []`, `!("x" in A.map(v, v.trim()))`, `["x"].filter(v, !(v in A)) != []`,
		`A == ["y"]`, `A != ["x", "y"]`, `A[0] == "y"`, `!A.join(",").contains("x")`, `!("x" in A + B)`, `!("x" in dyn(A))`, `!("x" in {"k": A}.k)`,
		`"x" in A ? false : true`, `"x" in A ? collection == "other" : collection == "main"`, `role == "staff" ? !("x" in A) : false`, `("x" in A ? 0 : 1) > 0`,
		`has(A) && !("x" in A)`, `"y" in B && !("x" in A)`, `[A].exists(l, !("x" in l))`, `["a"].exists(k, !("x" in attributes[k]))`,
	}
	ordinary := []string{
		`"x" in A`, `has(A)`, `"a" in attributes`, `has(A) && "x" in A || "y" in B`, `A.exists(v, v.startsWith("x"))`, `A.exists(v, v.matches("^(x|y)"))`,
		`A.exists(v, v != "x")`, `A.exists(v, !v.startsWith("x"))`, `A.exists(v, v in B)`, `A.exists(v, v in ["x", collection])`, `["x", "y"].all(v, v in A)`,
		`!(!("x" in A))`, `!(!("x" in A) || role == "guest")`, `!A.all(v, v != "x")`, `("x" in A) == true`, `("x" in A) != false`,
		`size(A) > 1`, `A.size() >= 2`, `1 < size(A)`, `size(A) != 0`, `!(size(A) < 2)`, `A != []`, `size(A) + size(B) > 2`, `"x" in A + B`,
		`A.filter(v, v != "x").size() > 0`, `"x" in A.map(v, v.trim())`, `"x" in A.map(v, v in B, v)`, `size(attributes) > 1`, `attributes.exists(k, "x" in attributes[k])`,
		`has(A) ? "x" in A : false`, `"x" in A ? true : "y" in B`, `collection == "main" ? "x" in A : "y" in B`, `"x" in (has(A) ? A : [])`,
		`(has(A) ? 1 : 0) + (has(B) ? 1 : 0) >= 1`, `role != "guest" && "x" in A`, `!(member in ["south.example"])`, `handle != ""`, `handle in ["h"]`,
	}
	for _, condition := range slices.Concat(risky, ordinary) {
		p, want := when(t, condition), slices.Contains(risky, condition)
		warnings := p.Warnings(federated)
		byValues, byAttributes := gains(p, federated)
		if byValues != want || len(warnings) > 0 != want || byAttributes || !want && !(allOfA|allOfB).admittedBy(p, federated) {
			t.Errorf("%s: a caller gains by losing values: %v; by losing attributes: %v; warnings: %q", condition, byValues, byAttributes, warnings)
		}
		if got := p.Warnings(username); got != nil {
			t.Errorf("%s: an account's attributes are whole, yet: %q", condition, got)
		}
	}
}

func TestNobodyGainsByLeavingOutAnAttribute(t *testing.T) {
	for _, condition := range []string{
		`!has(A)`, `has(A) == false`, `!("a" in attributes)`, `!has(A) || !("x" in A)`, `!(has(A) && "x" in A)`, `has(A) != has(B)`,
		`has(A) ? "y" in A : true`, `!("x" in (has(A) ? A : []))`, `(has(A) ? size(A) : 0) < 2`, `["a", "b"].exists(k, !(k in attributes))`,
		`size(attributes) < 2`, `attributes == {}`, `attributes.all(k, k != "a")`, `!attributes.exists(k, "x" in attributes[k])`,
		`[attributes].exists(m, !has(m.a))`, `!has(dyn(attributes).a)`, `{true: false, false: true}[has(A)]`, `[true, false][has(A) ? 1 : 0]`,
		`!has((role == "staff" ? attributes : {}).a)`, `string(has(A)) == "false"`, `has(A) in [false]`,
	} {
		p := when(t, condition)
		if _, gained := gains(p, federated); gained {
			t.Errorf("%s: a federated caller gains by leaving an attribute out", condition)
		}
		if _, gained := gains(p, username); !gained {
			t.Errorf("%s: an account's lack of an attribute does not count", condition)
		}
		if warnings := p.Warnings(federated); !strings.Contains(strings.Join(warnings, ""), "admits nobody") {
			t.Errorf("%s: warnings = %q", condition, warnings)
		}
	}
	for condition, caller := range map[string]holding{
		`!has(A) || role == "staff"`: 0,
		`!has(A) || "x" in B`:        allOfB,
		`!has(A) || "x" in A`:        allOfA,
		`has(A) ? "y" in A : true`:   allOfA,
	} {
		if !caller.admittedBy(when(t, condition), federated) {
			t.Errorf("%s: a caller is refused whom no further attribute could shut out", condition)
		}
	}
}

func TestWarningsNameTheRuleAndTheRemedy(t *testing.T) {
	const pairwise = "pairwise-id"
	for _, tt := range []struct {
		rule, required, want string
	}{
		{`name: no students, operations: [search], when: '!("x" in attributes.a) && !("y" in attributes.a)'`, "a", "line 3 (no students): fewer values of a can"},
		{`operations: [search], when: '!("x" in attributes.a)'`, "a", "test for what a caller must have"},
		{`operations: [search], when: '!(attributes["pairwise-id"][0] in ["x@north.example"])'`, pairwise, ""},
		{`operations: [search], when: 'handle != "h"'`, "", "logging in again"},
		{`operations: [search], when: '!(handle in ["h"])'`, "", "logging in again"},
		{`operations: [submit]`, pairwise, `line 3 (rule 2): its callers may replace and delete others' records, imported ones too; add "own_records: true"`},
		{`operations: [search, submit]`, pairwise, "give submit a rule of its own"},
		{`operations: [submit], own_records: false`, "", ""},
		{`operations: [submit], own_records: true`, pairwise, ""},
		{`operations: [submit], own_records: true`, "a", "add pairwise-id"},
	} {
		p, err := Parse([]byte("rules:\n- {operations: [request]}\n- {"+tt.rule+"}"), []string{tt.required})
		if err != nil {
			t.Fatal(err)
		}
		if got := p.Warnings(federated); len(got) != min(len(tt.want), 1) || !strings.Contains(strings.Join(got, ""), tt.want) {
			t.Errorf("%s: warnings = %q, want %q", tt.rule, got, tt.want)
		}
	}
}
