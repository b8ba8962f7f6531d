//go:build compat

package surface

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/test/testkit"
)

const (
	chartFolder    = "deploy/k8s/ecl"
	examplesFolder = "deploy/k8s/examples"
)

// compareValues compares the keys of values.yaml and their types. The defaults may be tuned.
func compareValues(tb testing.TB, released, today string) []string {
	tb.Helper()
	describe := func(tree string) promises {
		var values map[string]any
		testkit.Must(tb, yaml.Unmarshal([]byte(read(tb, tree, chartFolder, "values.yaml")), &values))
		all := promises{}
		all.addDefaults("", "values.yaml: ", values)
		return all
	}
	return broken(describe(released), describe(today))
}

func (all promises) addDefaults(parent, prefix string, values map[string]any) {
	for key, value := range values {
		p := all.add(parent, prefix+key, fmt.Sprintf("%T", value))
		switch value := value.(type) {
		case map[string]any:
			p.shape = "object"
			all.addDefaults(prefix+key, prefix+key+".", value)
		case []any:
			p.shape = "array"
		}
	}
}

// compareRendering gives today's chart each released example: alone, and over the released
// values.yaml, as an operator who copied that file would. That file lacks a url, so it cannot go alone.
func compareRendering(tb testing.TB, released, today string) []string {
	tb.Helper()
	examples, err := filepath.Glob(filepath.Join(released, examplesFolder, "*.yaml"))
	if err != nil || len(examples) == 0 {
		tb.Fatalf("the release has no example in %s: %v", examplesFolder, err)
	}
	var found []string
	for _, example := range examples {
		for _, files := range [][]string{{example}, {filepath.Join(released, chartFolder, "values.yaml"), example}} {
			args, names := []string{"template", "ecl", filepath.Join(today, chartFolder)}, []string{}
			for _, file := range files {
				args, names = append(args, "--values", file), append(names, filepath.Base(file))
			}
			if status, output := attempt(tb, "helm", args...); status != 0 {
				found = append(found, fmt.Sprintf("the chart no longer renders %s: %s", strings.Join(names, " with "), output))
			}
		}
	}
	return found
}

func compareValuesSchema(tb testing.TB, released, today string) []string {
	tb.Helper()
	was, is := readValuesSchema(tb, released), readValuesSchema(tb, today)
	if err := errors.Join(slices.Concat(was.problems, is.problems)...); err != nil {
		return []string{err.Error()}
	}
	// Where the release took any key or item, it took those that are described today, with any value.
	for _, name := range slices.Sorted(maps.Keys(is.promises)) {
		if parent := is.promises[name].parent; was.promises[name] == nil && was.promises[parent] != nil && !was.closed[parent] {
			was.promises.add(parent, name, "")
		}
	}
	return broken(was.promises, is.promises)
}

// schemaReader gathers, for each path of the values, the limits that a JSON schema puts on it.
type schemaReader struct {
	promises    promises
	definitions map[string]any
	// closed are the objects that take no keys but those described.
	closed   map[string]bool
	problems []error
}

func readValuesSchema(tb testing.TB, tree string) *schemaReader {
	tb.Helper()
	var root map[string]any
	testkit.Must(tb, json.Unmarshal([]byte(read(tb, tree, chartFolder, "values.schema.json")), &root))
	r := &schemaReader{promises: promises{}, closed: map[string]bool{}}
	r.definitions, _ = root["$defs"].(map[string]any)
	r.add("", "values.schema.json: $", root)
	return r
}

func (r *schemaReader) add(parent, name string, schema any) {
	keywords, ok := schema.(map[string]any)
	// additionalProperties does not see the keys that $ref brings, but here they would be merged.
	if !ok || keywords["$ref"] != nil && keywords["additionalProperties"] != nil || strings.Count(name, ".") > 32 {
		r.problems = append(r.problems, fmt.Errorf("%s: the comparison does not understand %s", name, asJSON(schema)))
		return
	}
	if r.promises[name] == nil {
		r.promises.add(parent, name, "")
	}
	for _, keyword := range slices.Sorted(maps.Keys(keywords)) {
		if !r.keyword(name, keyword, keywords[keyword]) {
			r.problems = append(r.problems, fmt.Errorf("%s: the comparison does not understand %q: %s", name, keyword, asJSON(keywords[keyword])))
		}
	}
}

func (r *schemaReader) keyword(name, keyword string, value any) (understood bool) {
	switch p := r.promises[name]; keyword {
	case "$defs", "$comment", "title", "description", "examples", "default", "deprecated":
	case "$ref":
		r.add(p.parent, name, r.definitions[strings.TrimPrefix(value.(string), "#/$defs/")])
	case "properties":
		for key, schema := range value.(map[string]any) {
			r.add(name, name+"."+key, schema)
		}
	case "items":
		r.add(name, name+"[]", value)
	case "additionalProperties", "unevaluatedProperties":
		if value == false {
			p.restrict("refuses " + keyword)
			r.closed[name] = true
		} else if value != true {
			r.add(name, name+".*", value)
		}
	case "required":
		for _, key := range alternatives(value) {
			p.restrict("requires " + key)
		}
	case "type", "enum":
		p.restrict("has the "+keyword, alternatives(value)...)
	case "minimum", "maximum", "minLength", "maxLength", "minItems", "maxItems", "minProperties", "maxProperties":
		p.limits = append(p.limits, bound(keyword, value.(float64)))
	case "$schema", "pattern", "propertyNames", "not", "const", "format", "uniqueItems":
		// Which of two such limits is looser cannot be told, so only the same text will do.
		p.restrict("has the "+keyword, asJSON(value))
		return !strings.Contains(asJSON(value), `"$ref"`)
	default:
		return false
	}
	return true
}

// alternatives returns the JSON of a value, or of each item of a list.
func alternatives(value any) (texts []string) {
	items, ok := value.([]any)
	if !ok {
		items = []any{value}
	}
	for _, item := range items {
		texts = append(texts, asJSON(item))
	}
	return texts
}

func asJSON(value any) string {
	text, _ := json.Marshal(value) // it came from JSON
	return string(text)
}
