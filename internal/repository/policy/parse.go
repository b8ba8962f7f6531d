package policy

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cel.dev/cel-go/cel"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"ecl.example/ecl/internal/base/config"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// lineBreaks are all that YAML counts as such.
var lineBreaks = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n")

// awkwardCondition finds the conditions that are sound CEL and may not be sound YAML.
var awkwardCondition = regexp.MustCompile(`when: +(["'!]|.*: )`)

// Parse checks a policy and reports all its problems together. Unless available is nil, a condition
// may name no other attributes than those.
func Parse(data []byte, available []string) (*Policy, error) {
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, err
	}
	lines := strings.Split(lineBreaks.Replace(string(data)), "\n")
	nodes, err := ruleNodes(data)
	if err != nil {
		return nil, err
	}
	env, err := newEnvironment()
	if err != nil {
		return nil, err
	}
	p := &Policy{available: available}
	var problems []error
	for i, node := range nodes {
		parser := ruleParser{env: env, lines: lines, available: available, rule: rule{name: "rule " + strconv.Itoa(i+1), line: node.Line}}
		problems = append(problems, parser.parse(node)...)
		p.rules = append(p.rules, parser.rule)
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return p, nil
}

// ruleNodes refuses an empty file, which is what a reader sees while an editor is saving.
func ruleNodes(data []byte) ([]*yaml.Node, error) {
	root, err := config.Parse(data)
	switch {
	case err != nil && awkwardCondition.Match(data):
		return nil, fmt.Errorf(`%w; a condition that starts with a quote or !, or holds ": ", goes on its own line after "when: >"`, err)
	case err != nil:
		return nil, err
	case len(root.Content) == 2 && root.Content[0].Value == "rules" && root.Content[1].Kind == yaml.SequenceNode:
		return root.Content[1].Content, nil
	}
	return nil, errors.New(`a policy has one key, "rules", which holds a list; "rules: []" denies everything`)
}

type ruleParser struct {
	env       *cel.Env
	lines     []string
	available []string
	rule      rule
}

func (p *ruleParser) parse(node *yaml.Node) (problems []error) {
	var seen []string
	for pair := range slices.Chunk(node.Content, 2) {
		if node.Kind != yaml.MappingNode {
			break
		}
		key := pair[0].Value
		err := p.set(key, pair[1])
		if slices.Contains(seen, key) {
			err = errors.New(`it is given twice; start the next rule with "-"`)
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("line %d: %s: %w", pair[0].Line, key, err))
		}
		seen = append(seen, key)
	}
	if !slices.Contains(seen, "operations") {
		problems = append(problems, fmt.Errorf("line %d: a rule needs operations, such as \"operations: [search]\"", node.Line))
	}
	if p.rule.ownRecords && !slices.Equal(p.rule.operations, []eclv1.Operation{eclv1.Operation_OPERATION_SUBMIT}) {
		problems = append(problems, fmt.Errorf("line %d: own_records is only for submit; give the other operations a rule of their own", node.Line))
	}
	return problems
}

func (p *ruleParser) set(key string, value *yaml.Node) (err error) {
	if value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	switch key {
	case "name":
		return value.Decode(&p.rule.name)
	case "operations":
		p.rule.operations, err = parseOperations(value)
	case "collections":
		p.rule.collections, err = parseCollections(value)
	case "when":
		p.rule.when, err = p.parseCondition(value)
	case "own_records":
		p.rule.ownRecordsStated = true
		if value.Tag == "!!null" || value.Decode(&p.rule.ownRecords) != nil {
			err = errors.New("write true or false")
		}
	default:
		err = errors.New("a rule has only name, operations, collections, when and own_records")
	}
	return err
}

func (p *ruleParser) parseCondition(value *yaml.Node) (*condition, error) {
	// YAML reads a leading "!" as a tag and drops it, which would turn the condition into its opposite.
	if value.Style&yaml.TaggedStyle != 0 || p.startsWith(value, '!') {
		return nil, errors.New(`YAML takes a leading ! for a tag; put the condition on its own line after "when: >"`)
	}
	if value.Kind != yaml.ScalarNode || value.Tag == "!!null" {
		return nil, errors.New("write a condition, or leave the key out to allow every caller")
	}
	c, err := compile(p.env, value.Value)
	if err != nil {
		return nil, err
	}
	for _, name := range c.attributes {
		if p.available != nil && !slices.Contains(p.available, name) {
			return nil, fmt.Errorf("no caller will bring %s, as it is not among the provider's required_attributes %v", name, p.available)
		}
	}
	return c, nil
}

// startsWith looks at the source, because a lone "!" leaves no trace in the node.
func (p *ruleParser) startsWith(value *yaml.Node, first rune) bool {
	if value.Line > len(p.lines) {
		return false
	}
	line := []rune(p.lines[value.Line-1])
	return value.Column <= len(line) && line[value.Column-1] == first
}

func parseOperations(value *yaml.Node) ([]eclv1.Operation, error) {
	names, err := parseList(value)
	if err != nil {
		return nil, err
	}
	operations := make([]eclv1.Operation, len(names))
	for i, name := range names {
		if operations[i], err = ParseOperation(name); err != nil {
			return nil, err
		}
	}
	return operations, nil
}

// ParseOperation reads the name of an operation that a policy governs. Explain is open to all.
func ParseOperation(name string) (eclv1.Operation, error) {
	op := eclv1.Operation(eclv1.Operation_value["OPERATION_"+strings.ToUpper(name)])
	if op == eclv1.Operation_OPERATION_UNSPECIFIED || op == eclv1.Operation_OPERATION_EXPLAIN {
		return 0, fmt.Errorf("%q is not one of search, gather, submit and request", name)
	}
	return op, nil
}

func parseCollections(value *yaml.Node) ([]string, error) {
	patterns, err := parseList(value)
	for _, pattern := range patterns {
		if strings.Contains(strings.TrimSuffix(pattern, "*"), "*") {
			return nil, fmt.Errorf("in %q, * may stand only at the end", pattern)
		}
	}
	return patterns, err
}

// parseList reads a YAML list, or names with commas between them.
func parseList(value *yaml.Node) ([]string, error) {
	var names []string
	if value.Kind == yaml.ScalarNode && value.Tag != "!!null" {
		for name := range strings.SplitSeq(value.Value, ",") {
			names = append(names, strings.TrimSpace(name))
		}
	} else if value.Decode(&names) != nil {
		names = nil
	}
	if len(names) == 0 || slices.Contains(names, "") {
		return nil, errors.New("write a list of names, such as [one, two]")
	}
	return names, nil
}
