//go:build compat

package surface

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const facets = "enumeration pattern length minLength maxLength minInclusive maxInclusive minExclusive maxExclusive"

// xsdConstructs is the part of XML Schema that the comparison understands.
var xsdConstructs = func() grammar {
	g := grammar{
		"schema":         {"targetNamespace elementFormDefault attributeFormDefault", "element complexType simpleType"},
		"element":        {"name ref type minOccurs maxOccurs default fixed", "complexType simpleType"},
		"attribute":      {"name type use default fixed", "simpleType"},
		"complexType":    {"name", "sequence attribute simpleContent complexContent"},
		"sequence":       {"", "element"},
		"simpleContent":  {"", "extension"},
		"complexContent": {"", "extension"},
		"extension":      {"base", "sequence attribute"},
		"simpleType":     {"name", "restriction"},
		"restriction":    {"base", facets},
	}
	for facet := range strings.FieldsSeq(facets) {
		g[facet] = construct{attributes: "value"}
	}
	return g
}()

// xsdReader turns a schema into promises. What a client sends may be loosened. What it receives
// may gain only optional elements and attributes, which it is told to ignore: it relies on the
// required parts, and the released connector fails on an enumeration value that it does not know.
type xsdReader struct {
	promises promises
	problems []error
	// reply says that the declaration being read can be a part of a reply.
	reply bool
}

func readXSD(schema *node, into promises) error {
	if err := xsdConstructs.check(schema); err != nil {
		return err
	}
	r := xsdReader{promises: into}
	into.add("", "the schema", schema.describe("targetNamespace", "elementFormDefault", "attributeFormDefault"))
	declarations := map[string]*node{}
	for _, n := range schema.children {
		declarations[declarationName(n.kind == "element", n.attributes["name"])] = n
	}
	replies := map[*node]bool{}
	for _, n := range schema.children {
		if name := n.attributes["name"]; n.kind == "element" && (strings.HasSuffix(name, "Response") || name == "Fault") {
			markUsed(n, declarations, replies)
		}
	}
	for name, n := range declarations {
		r.reply = replies[n]
		r.declare("", name, n)
	}
	return errors.Join(r.problems...)
}

func declarationName(element bool, qualified string) string {
	if element {
		return "element " + local(qualified)
	}
	return "type " + local(qualified)
}

// markUsed marks a node and all that it holds or refers to.
func markUsed(n *node, declarations map[string]*node, used map[*node]bool) {
	if n == nil || used[n] {
		return
	}
	used[n] = true
	for _, key := range []string{"ref", "type", "base"} {
		markUsed(declarations[declarationName(key == "ref", n.attributes[key])], declarations, used)
	}
	for _, child := range n.children {
		markUsed(child, declarations, used)
	}
}

// declare adds an element, an attribute or a named type.
func (r *xsdReader) declare(parent, name string, n *node) *promise {
	if r.promises[name] != nil {
		r.problems = append(r.problems, fmt.Errorf("the comparison does not understand a second %s", name))
	}
	p := r.promises.add(parent, name, n.describe("ref", "type", "default", "fixed"))
	r.content(name, n)
	return p
}

// content adds what lies within n to the declaration that owns it.
func (r *xsdReader) content(owner string, n *node) {
	p := r.promises[owner]
	switch n.kind {
	case "sequence":
		r.sequence(owner, n)
		return
	case "restriction":
		p.shape += ", " + n.describe("base")
		r.facets(owner, n)
		return
	case "extension":
		p.shape += ", " + n.describe("base")
	}
	for _, child := range n.children {
		switch child.kind {
		case "attribute":
			r.attribute(owner, child)
			continue
		case "complexType", "simpleType", "simpleContent", "complexContent":
			p.shape += ", " + child.kind
		}
		r.content(owner, child)
	}
}

func (r *xsdReader) attribute(owner string, n *node) {
	part := "@" + n.attributes["name"]
	r.declare(owner, owner+"/"+part, n)
	switch use := n.attributes["use"]; use {
	case "required":
		r.promises[owner].restrict("requires " + part)
		r.inReplies(owner+"/"+part, "presence", "required")
	case "", "optional":
	default:
		r.problems = append(r.problems, fmt.Errorf("%s/%s: the comparison does not understand use=%q", owner, part, use))
	}
}

func (r *xsdReader) sequence(owner string, n *node) {
	var earlier []string
	for _, element := range n.children {
		part := cmp.Or(element.attributes["name"], local(element.attributes["ref"]))
		name := owner + "/" + part
		least, most := r.number(cmp.Or(element.attributes["minOccurs"], "1")), r.number(cmp.Or(element.attributes["maxOccurs"], "1"))
		p := r.declare(owner, name, element)
		p.limits = append(p.limits, bound("minOccurs", least), bound("maxOccurs", most))
		p.follows(earlier)
		earlier = append(earlier, name)
		if least > 0 {
			r.promises[owner].restrict("requires " + part)
		}
		r.inReplies(name, "number", fmt.Sprint(least, " to ", most))
	}
}

func (r *xsdReader) facets(owner string, n *node) {
	p, values := r.promises[owner], map[string][]string{}
	var all []string
	for _, facet := range n.children {
		value := facet.attributes["value"]
		all = append(all, facet.kind+" "+value)
		if strings.HasPrefix(facet.kind, "min") || strings.HasPrefix(facet.kind, "max") {
			p.limits = append(p.limits, bound(facet.kind, r.number(value)))
		} else {
			values[facet.kind] = append(values[facet.kind], value)
		}
	}
	for kind := range strings.FieldsSeq(facets) {
		if values[kind] != nil {
			p.restrict("has the "+kind, values[kind]...)
		}
	}
	slices.Sort(all)
	r.inReplies(owner, "range", strings.Join(all, ", "))
}

// inReplies keeps an aspect of a reply's part from being loosened.
func (r *xsdReader) inReplies(part, aspect, shape string) {
	if r.reply {
		r.promises.add(part, fmt.Sprintf("the %s of %s in replies", aspect, part), shape)
	}
}

func (r *xsdReader) number(text string) float64 {
	if text == "unbounded" {
		return math.Inf(1)
	}
	number, err := strconv.ParseFloat(text, 64)
	if err != nil {
		r.problems = append(r.problems, fmt.Errorf("the comparison does not understand the bound %q", text))
	}
	return number
}
