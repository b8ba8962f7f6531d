package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// setting is a key that an environment variable can set: a single value or a list of them.
type setting struct {
	key []string
	typ reflect.Type
}

// Variable returns the name of the environment variable that overrides a dotted key.
func Variable(key string) string {
	return "ECL_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// fromEnvironment returns a tree of the settings that the environment overrides.
//
// Other ECL_ variables are none of its business: Kubernetes injects several for each Service whose
// name begins with "ecl". Only a name that is one slip away from a setting's is refused.
func fromEnvironment(environ []string, typ reflect.Type) (*yaml.Node, []error) {
	settings := map[string]setting{}
	collectSettings(typ, nil, settings)
	root := &yaml.Node{Kind: yaml.MappingNode}
	var problems []error
	for _, variable := range environ {
		name, text, _ := strings.Cut(variable, "=")
		if !strings.HasPrefix(name, "ECL_") || text == "" || isForeign(name, text) {
			continue
		}
		s, ok := settings[name]
		if !ok {
			if meant, slips := nearest(name, slices.Sorted(maps.Keys(settings))); slips <= 1 && len(name) > 10 {
				problems = append(problems, fmt.Errorf("unknown environment variable %s; did you mean %s?", name, meant))
			}
			continue
		}
		node, err := s.parse(text)
		if err != nil {
			problems = append(problems, fmt.Errorf("environment variable %s: %w", name, err))
			continue
		}
		insert(root, s.key, node)
	}
	return root, problems
}

// isForeign reports whether a variable has another meaning, even if a key should share its name.
func isForeign(name, text string) bool {
	injected := strings.HasSuffix(name, "_PORT") && strings.HasPrefix(text, "tcp://")
	return injected || name == "ECL_PASSWORD" || name == "ECL_TESTDATA" || name == "ECL_CONFIG"
}

func collectSettings(typ reflect.Type, section []string, into map[string]setting) {
	for name, field := range fields(typ) {
		key, field := append(slices.Clip(section), name), indirect(field)
		switch {
		case isLeaf(field), field.Kind() == reflect.Slice && isLeaf(indirect(field.Elem())):
			into[Variable(strings.Join(key, "."))] = setting{key, field}
		case field.Kind() == reflect.Struct:
			collectSettings(field, key, into)
		}
	}
}

// parse reads a variable's text. Lists have commas, and paths start at the working folder.
func (s setting) parse(text string) (*yaml.Node, error) {
	node := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if isLeaf(s.typ) {
		if s.typ.Kind() == reflect.String {
			node.SetString(text)
		}
		return node, checkLeaf(node, s.typ, ".")
	}
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for item := range strings.SplitSeq(text, ",") {
		node, err := setting{typ: indirect(s.typ.Elem())}.parse(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		list.Content = append(list.Content, node)
	}
	return list, nil
}

func insert(section *yaml.Node, key []string, value *yaml.Node) {
	if len(key) > 1 {
		for pair := range slices.Chunk(section.Content, 2) {
			if pair[0].Value == key[0] {
				insert(pair[1], key[1:], value)
				return
			}
		}
		inner := &yaml.Node{Kind: yaml.MappingNode}
		insert(inner, key[1:], value)
		value = inner
	}
	section.Content = append(section.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: key[0]}, value)
}
