//go:build interop

// Package cql_test compares the CQL parser with the regression suite of cql-java.
package cql_test

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/search/query/cql"
	"ecl.example/ecl/test/testkit"
)

// xcql is a searchClause or a triple.
type xcql struct {
	Prefixes []prefix   `xml:"prefixes>prefix"`
	Boolean  operator   `xml:"boolean"`
	Left     *operand   `xml:"leftOperand"`
	Right    *operand   `xml:"rightOperand"`
	Index    string     `xml:"index"`
	Relation operator   `xml:"relation"`
	Term     string     `xml:"term"`
	Sort     []operator `xml:"sortKeys>key"`
}

type operand struct {
	Node xcql `xml:",any"`
}

type prefix struct {
	Name string `xml:"name"`
	URI  string `xml:"identifier"`
}

type operator struct {
	Value     string `xml:"value"`
	Index     string `xml:"index"`
	Modifiers []struct {
		Name       string `xml:"type"`
		Comparison string `xml:"comparison"`
		Value      string `xml:"value"`
	} `xml:"modifiers>modifier"`
}

func (o operator) tree() cql.Operator {
	tree := cql.Operator{Name: o.Value + o.Index}
	for _, modifier := range o.Modifiers {
		tree.Modifiers = append(tree.Modifiers, cql.Modifier(modifier))
	}
	return tree
}

func (x xcql) tree() *cql.Node {
	node := &cql.Node{Boolean: x.Boolean.tree(), Index: x.Index, Relation: x.Relation.tree(), Term: x.Term}
	for _, p := range x.Prefixes {
		node.Prefixes = append(node.Prefixes, cql.Prefix(p))
	}
	if x.Left != nil {
		node.Left, node.Right = x.Left.Node.tree(), x.Right.Node.tree()
	}
	return node
}

func TestParserAgreesWithCQLJava(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Data(t, "vectors", "cql-java"), "*", "*.cql"))
	if len(paths) < 90 {
		t.Fatalf("found only %d queries", len(paths))
	}
	// XCQL does not say whether a term was in quotation marks.
	ignoreQuoting := cmp.FilterPath(func(p cmp.Path) bool { return p.Last().String() == ".Quoted" }, cmp.Ignore())
	for _, path := range paths {
		text, expected := read(t, path), read(t, strings.TrimSuffix(path, "cql")+"xcql")
		got, err := cql.Parse(text)
		if refused := !strings.HasPrefix(expected, "<"); refused || err != nil {
			if refused != (err != nil) {
				t.Errorf("%s: our error is %v, and cql-java says %s", text, err, expected)
			}
			continue
		}
		var theirs xcql
		if err := xml.Unmarshal([]byte(expected), &theirs); err != nil {
			t.Fatal(err)
		}
		want := &cql.Query{Root: theirs.tree()}
		for _, key := range theirs.Sort {
			want.Sort = append(want.Sort, key.tree())
		}
		if diff := cmp.Diff(want, got, ignoreQuoting); diff != "" {
			t.Errorf("%s (-cql-java +ours):\n%s", text, diff)
		}
	}
	t.Logf("%d queries", len(paths))
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
