//go:build interop

// Package xml checks canonical form and signatures against published vectors and xmllint.
package xml

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/xml/xmltree"
	"ecl.example/ecl/test/testkit"
)

func vector(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(testkit.Data(t, "vectors", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func parse(t *testing.T, xml string) *xmltree.Element {
	t.Helper()
	root, err := xmltree.Parse([]byte(xml), 100)
	if err != nil {
		t.Fatalf("%v in %.2000s", err, xml)
	}
	return root
}

func find(root *xmltree.Element, local string) *xmltree.Element {
	for e := range root.Walk() {
		if e.Local == local {
			return e
		}
	}
	return nil
}

// The DTDs are taken out, with what they add to the result. Examples 3.5 and 3.7 do not apply: they
// are about entities and XPath subsets.
func TestCanonicalXMLVectors(t *testing.T) {
	doctype := regexp.MustCompile(`(?s)<!DOCTYPE[^\[>]*(\[.*?\])?>`)
	fromDTD := regexp.MustCompile(` attr="default"|<norm(Names|Id) .*`)
	for _, example := range []string{"31", "32", "33", "34", "36"} {
		root := parse(t, doctype.ReplaceAllString(vector(t, "w3c-c14n/"+example+"_input.xml"), ""))
		got := fromDTD.ReplaceAllString(canonical(t, root, xmltree.Form{Inclusive: true, Document: true}), "")
		if want := fromDTD.ReplaceAllString(vector(t, "w3c-c14n/"+example+"_c14n.xml"), ""); got != want {
			t.Errorf("example %s:\n%s\nwant\n%s", example, got, want)
		}
	}
}

func TestExclusiveCanonicalisationVectors(t *testing.T) {
	for _, c := range []struct {
		input, apex, output string
		inclusive           bool
	}{
		{"example2_2_1", "elem2", "example2_2_1_c14nized", true},
		{"example2_2_2", "elem2", "example2_2_2_c14nized", true},
		{"example2_2_1", "elem2", "example2_2_c14nized_exclusive", false},
		{"example2_2_2", "elem2", "example2_2_c14nized_exclusive", false},
		{"example2_2_3", "p", "example2_2_3_c14nized_exclusive", false},
		{"example2_4", "elem2", "example2_4_c14nized", false},
		{"plain-soap-1.1", "Body", "plain-soap-c14nized", false},
	} {
		apex := find(parse(t, vector(t, "w3c-exc-c14n/"+c.input+".xml")), c.apex)
		// Some outputs keep comments, which no signature over an element does.
		want := regexp.MustCompile(`(?s)<!--.*?-->`).ReplaceAllString(vector(t, "w3c-exc-c14n/"+c.output+".xml"), "")
		if got := canonical(t, apex, xmltree.Form{Inclusive: c.inclusive}); got != want {
			t.Errorf("%s is not %s:\n%.2000s", c.input, c.output, got)
		}
	}
}

// generator writes documents that are dense in what canonical form must get right.
type generator struct {
	*rand.Rand
	strings.Builder
}

func (g *generator) pick(options ...string) string { return options[g.IntN(len(options))] }

func (g *generator) characters(extra ...string) string {
	var text string
	for range g.IntN(4) {
		text += g.pick(append(extra, "a", " ", "é", "😀", "\t", "\n", "\r\n", "\r", ">", "&amp;", "&lt;", "&quot;", "&apos;", "&#9;", "&#xA;", "&#13;")...)
	}
	return text
}

func (g *generator) element(depth int, outer map[string]string) {
	scope, tag := maps.Clone(outer), ""
	for _, prefix := range []string{"z", "", "a", "é"} {
		if g.IntN(4) == 0 {
			scope[prefix] = g.pick("urn:1", "urn:2", "http://north.example/3")
			if prefix == "" && g.IntN(3) == 0 {
				scope[prefix] = ""
			}
			tag += fmt.Sprintf(` %s=%q`, strings.TrimSuffix("xmlns:"+prefix, ":"), scope[prefix])
		}
	}
	qualified := func(local string) (name, expanded string) {
		prefix := g.pick(slices.Sorted(maps.Keys(scope))...)
		if prefix == "" {
			return local, local
		}
		return prefix + ":" + local, scope[prefix] + local
	}
	used := map[string]bool{}
	for range g.IntN(5) {
		name, expanded := qualified(g.pick("b", "a", "B", "é"))
		if g.IntN(6) == 0 {
			name, expanded = "xml:lang", "xml:lang"
		}
		if quote := g.pick(`"`, "'"); !used[expanded] {
			used[expanded] = true
			tag += g.pick(" ", "\n\t") + name + g.pick("=", " = ") + quote + g.characters() + quote
		}
	}
	name, _ := qualified(g.pick("e", "f-1", "Ω"))
	if depth == 0 {
		g.WriteString("<" + name + tag + g.pick("/>", " />"))
		return
	}
	g.WriteString("<" + name + tag + ">")
	for range 1 + g.IntN(3) {
		g.WriteString(g.characters(`"`, "<![CDATA[<&\r\n]]>", "<?p?>", "<?p  d ?>"))
		g.element(g.IntN(depth), scope)
	}
	g.WriteString("</" + name + g.pick(">", "\n>"))
}

func TestCanonicalFormEqualsXmllints(t *testing.T) {
	path := filepath.Join(t.TempDir(), "generated.xml")
	for seed := range uint64(200) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		g.WriteString(g.pick("", "<?xml version='1.0'?>\n", "<?before x?> "))
		g.element(6, map[string]string{"": ""})
		g.WriteString(g.pick("", "\n<?after?>\n"))
		if err := os.WriteFile(path, []byte(g.String()), 0o600); err != nil {
			t.Fatal(err)
		}
		root := parse(t, g.String())
		for option, inclusive := range map[string]bool{"--exc-c14n": false, "--c14n": true} {
			got := canonical(t, root, xmltree.Form{Inclusive: inclusive, Document: true})
			if want := testkit.Output(t, "xmllint", "--nonet", option, path); got != want {
				t.Fatalf("seed %d, %s:\n%s\nwant\n%s", seed, option, got, want)
			}
		}
	}
}

func canonical(t *testing.T, e *xmltree.Element, form xmltree.Form) string {
	t.Helper()
	xml, err := e.CanonicalForm(form)
	if err != nil {
		t.Fatal(err)
	}
	return string(xml)
}
