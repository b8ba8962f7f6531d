package config

import (
	"cmp"
	"encoding"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// walker follows a YAML tree and the Go type that it is meant for, side by side.
type walker struct {
	leaf     func(node *yaml.Node, typ reflect.Type) error
	problems []error
	seen     map[visit]bool // aliases may lead to one node many times, or in a circle
}

type visit struct {
	node *yaml.Node
	typ  reflect.Type
}

func walk(root *yaml.Node, typ reflect.Type, leaf func(*yaml.Node, reflect.Type) error) []error {
	w := walker{leaf: leaf, seen: map[visit]bool{}}
	w.value(root, typ, "")
	return w.problems
}

func (w *walker) failf(node *yaml.Node, format string, args ...any) {
	w.problems = append(w.problems, fmt.Errorf("line %d: %w", node.Line, fmt.Errorf(format, args...)))
}

func (w *walker) value(node *yaml.Node, typ reflect.Type, key string) {
	node, typ = cmp.Or(node.Alias, node), indirect(typ)
	if isNull(node) || w.seen[visit{node, typ}] {
		return
	}
	w.seen[visit{node, typ}] = true
	switch {
	case isLeaf(typ):
		if err := w.leaf(node, typ); err != nil {
			w.failf(node, "%s: %w", key, err)
		}
	case typ.Kind() == reflect.Slice && node.Kind != yaml.SequenceNode:
		w.failf(node, "%s: expected a list, like [a, b]", key)
	case typ.Kind() == reflect.Slice:
		for i, item := range node.Content {
			w.value(item, typ.Elem(), fmt.Sprintf("%s[%d]", key, i))
		}
	case node.Kind != yaml.MappingNode:
		w.failf(node, "%s: expected a section, with its keys indented beneath it", key)
	default:
		w.mapping(node, typ, key)
	}
}

func (w *walker) mapping(node *yaml.Node, typ reflect.Type, section string) {
	lines := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		name, value := pair[0], pair[1]
		key := strings.TrimPrefix(section+"."+name.Value, ".")
		if line, ok := lines[name.Value]; ok {
			w.failf(name, "%s is already set on line %d; keep one", key, line)
			continue
		}
		lines[name.Value] = name.Line
		switch {
		case name.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			w.value(value, reflect.SliceOf(typ), section)
		case name.Tag == "!!merge":
			w.value(value, typ, section)
		case typ.Kind() == reflect.Map:
			w.value(value, typ.Elem(), key)
		default:
			if known := fields(typ); known[name.Value] != nil {
				w.value(value, known[name.Value], key)
			} else {
				w.failf(name, "unknown key %q; %s", key, suggest(name.Value, slices.Sorted(maps.Keys(known))))
			}
		}
	}
}

// fields returns the type of each key of a struct, with those of its inline fields.
func fields(typ reflect.Type) map[string]reflect.Type {
	known := map[string]reflect.Type{}
	for field := range typ.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		switch {
		case strings.Contains(options, "inline"):
			maps.Copy(known, fields(indirect(field.Type)))
		case field.IsExported() && name != "-":
			known[cmp.Or(name, strings.ToLower(field.Name))] = field.Type
		}
	}
	return known
}

// isLeaf reports whether values of the type are decoded whole.
func isLeaf(typ reflect.Type) bool {
	switch reflect.New(typ).Interface().(type) {
	case yaml.Unmarshaler, encoding.TextUnmarshaler:
		return true
	}
	return typ.Kind() != reflect.Struct && typ.Kind() != reflect.Map && typ.Kind() != reflect.Slice
}

func isNull(node *yaml.Node) bool { return node.ShortTag() == "!!null" }

func indirect(typ reflect.Type) reflect.Type {
	for typ.Kind() == reflect.Pointer {
		typ = typ.Elem()
	}
	return typ
}
