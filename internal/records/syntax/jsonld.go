package syntax

import (
	"encoding/json"
	"slices"
	"strings"
)

// Types returns the names of the object's JSON-LD types, without their namespaces.
func (o Object) Types() []string {
	var types []string
	for _, v := range ListOf(o.Get("@type")) {
		if name, ok := v.(string); ok {
			types = append(types, name[strings.LastIndexAny(name, ":/#")+1:])
		}
	}
	return types
}

// IsA reports whether the object has one of these types.
func (o Object) IsA(names ...string) bool {
	return slices.ContainsFunc(o.Types(), func(name string) bool { return slices.Contains(names, name) })
}

// ContextLanguage returns the default language that the object's own context sets.
func (o Object) ContextLanguage() string {
	for _, v := range ListOf(o.Get("@context")) {
		if terms, ok := v.(Object); ok && terms.Text("@language") != "" {
			return terms.Text("@language")
		}
	}
	return ""
}

// Graph is a JSON-LD document whose nodes may refer to each other.
type Graph struct {
	Context  json.RawMessage
	Language string
	Nodes    map[string]Node
}

// Node is an object of a graph, with its text.
type Node struct {
	Object
	Raw json.RawMessage
}

// NewGraph indexes those nodes of a document that others may refer to.
func NewGraph(document Object, raw []byte, referable func(Object) bool) *Graph {
	var parts struct {
		Context json.RawMessage   `json:"@context"`
		Nodes   []json.RawMessage `json:"@graph"`
	}
	_ = json.Unmarshal(raw, &parts) // a graph of one node has nothing to refer to
	g := &Graph{Context: parts.Context, Language: document.ContextLanguage(), Nodes: map[string]Node{}}
	if nodes := ListOf(document.Get("@graph")); len(nodes) == len(parts.Nodes) {
		for i, v := range nodes {
			if o, ok := v.(Object); ok && o.Text("@id") != "" && referable(o) {
				g.Nodes[o.Text("@id")] = Node{o, parts.Nodes[i]}
			}
		}
	}
	return g
}
