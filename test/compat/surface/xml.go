//go:build compat

package surface

import (
	"encoding/xml"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A node is an element of a schema or a WSDL, less its documentation and its choice of prefixes.
type node struct {
	// kind is the element's name, with the prefix that kindPrefixes gives its namespace.
	kind       string
	attributes map[string]string
	children   []*node
}

var kindPrefixes = map[string]string{
	"http://www.w3.org/2001/XMLSchema":        "",
	"http://schemas.xmlsoap.org/wsdl/":        "wsdl:",
	"http://schemas.xmlsoap.org/wsdl/soap/":   "soap11:",
	"http://schemas.xmlsoap.org/wsdl/soap12/": "soap12:",
}

// references are the attributes whose values are qualified names.
var references = []string{"type", "base", "ref", "element", "message", "binding"}

type rawNode struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Children   []rawNode  `xml:",any"`
}

func parseXML(text string) (*node, error) {
	var root rawNode
	err := xml.Unmarshal([]byte(text), &root)
	return root.resolve(map[string]string{}), err
}

func (raw rawNode) resolve(outer map[string]string) *node {
	prefix, known := kindPrefixes[raw.XMLName.Space]
	if !known {
		prefix = "{" + raw.XMLName.Space + "}"
	}
	n, namespaces := &node{kind: prefix + raw.XMLName.Local, attributes: map[string]string{}}, maps.Clone(outer)
	for _, a := range raw.Attributes {
		switch {
		case a.Name.Space == "xmlns":
			namespaces[a.Name.Local+":"] = a.Value
		case a.Name == xml.Name{Local: "xmlns"}:
			namespaces[""] = a.Value
		default:
			n.attributes[a.Name.Space+a.Name.Local] = a.Value
		}
	}
	for _, key := range references {
		if value, ok := n.attributes[key]; ok {
			cut := strings.Index(value, ":") + 1
			n.attributes[key] = "{" + namespaces[value[:cut]] + "}" + value[cut:]
		}
	}
	for _, rawChild := range raw.Children {
		if child := rawChild.resolve(namespaces); child.kind != "annotation" && child.kind != "wsdl:documentation" {
			n.children = append(n.children, child)
		}
	}
	return n
}

func local(qualified string) string { return qualified[strings.Index(qualified, "}")+1:] }

// describe gives the node's kind, and those of the attributes that it has.
func (n *node) describe(attributes ...string) string {
	words := []string{n.kind}
	for _, key := range attributes {
		if value, ok := n.attributes[key]; ok {
			words = append(words, key+"="+strings.Replace(value, "{http://www.w3.org/2001/XMLSchema}", "xs:", 1))
		}
	}
	return strings.Join(words, " ")
}

// A grammar says what each kind of node may have. Anything else might narrow a contract unseen.
type grammar map[string]construct

// A construct lists names, with spaces between them.
type construct struct{ attributes, children string }

func (g grammar) check(n *node) error {
	known, listed := g[n.kind]
	if !listed {
		return nil // its parent admits it, and leaves it to another grammar
	}
	for key := range n.attributes {
		if !slices.Contains(strings.Fields(known.attributes), key) {
			return fmt.Errorf("the comparison does not understand the attribute %s of <%s>", key, n.describe("name"))
		}
	}
	for _, child := range n.children {
		if !slices.Contains(strings.Fields(known.children), child.kind) {
			return fmt.Errorf("the comparison does not understand <%s> in <%s>", child.kind, n.describe("name"))
		}
		if err := g.check(child); err != nil {
			return err
		}
	}
	return nil
}
