//go:build compat

package surface

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/test/compat/surface/kongmodel"
	"ecl.example/ecl/test/testkit"
)

// printModel joins package main. Kong calls the hook before it acts on any argument, so this sees
// the program's own parser, with all its options and all that --help hides.
const printModel = `package main

import (
	"encoding/json"
	"os"

	"github.com/alecthomas/kong"

	"ecl.example/ecl/cmd/ecl/kongmodel"
)

func (*cli) BeforeReset(parser *kong.Kong) error {
	json.NewEncoder(os.Stdout).Encode(kongmodel.Describe(parser.Model.Node))
	os.Exit(0)
	return nil
}
`

func compareCommands(tb testing.TB, released, today string) []string {
	tb.Helper()
	return broken(commandPromises(modelOf(tb, released)), commandPromises(modelOf(tb, today)))
}

func modelOf(tb testing.TB, tree string) (model kongmodel.Command) {
	tb.Helper()
	files := map[string]string{
		"cmd/ecl/print_model.go":         printModel,
		"cmd/ecl/kongmodel/kongmodel.go": strings.TrimPrefix(read(tb, testkit.Root(), "test/compat/surface/kongmodel/kongmodel.go"), "//go:build compat"),
	}
	testkit.Must(tb, json.Unmarshal([]byte(runWith(tb, tree, files, "./cmd/ecl", "--help")), &model))
	return model
}

// commandPromises has an entry for each spelling, so a name may change if it stays as an alias.
func commandPromises(program kongmodel.Command) promises {
	all := promises{}
	all.addCommand("", program.Names[0], program)
	return all
}

func (all promises) addCommand(parent, name string, c kongmodel.Command) {
	p := all.add(parent, name, "command")
	if c.Passthrough {
		p.shape += " that parses no flags"
	}
	if c.NeedsCommand {
		p.restrict("requires a subcommand")
	}
	for i, argument := range c.Arguments {
		position := fmt.Sprint("argument ", i+1)
		all.addValue(name, name+" "+position, argument)
		if argument.Required {
			p.restrict("requires " + position)
		}
	}
	for _, flag := range c.Flags {
		all.addFlag(name, flag, c.Flags)
	}
	for _, sub := range c.Commands {
		for _, word := range sub.Names {
			all.addCommand(name, name+" "+word, sub)
			if sub.Default != "" {
				all.add(name+" "+word, name+" "+word+" as the default command", "")
			}
			if sub.Default == "withargs" {
				all.add(name+" "+word, name+" "+word+" as the default command, with arguments", "")
			}
		}
	}
}

func (all promises) addFlag(command string, flag kongmodel.Value, flags []kongmodel.Value) {
	var ties []limit
	alternatives := slices.Clone(flag.Names)
	for _, other := range flags {
		switch {
		case other.Names[0] == flag.Names[0]:
		case overlap(flag.And, other.And):
			ties = append(ties, limit{rule: "requires", anyOf: other.Names})
		case overlap(flag.Xor, other.Xor):
			ties = append(ties, conflicts("excludes", command, other)...)
			alternatives = append(alternatives, other.Names...)
		case overlap(flag.LastWins, other.LastWins):
			ties = append(ties, conflicts("overrides", command, other)...)
			alternatives = append(alternatives, other.Names...)
		}
	}
	if flag.Required {
		all[command].restrict("requires", alternatives...)
	}
	for _, spelling := range flag.Names {
		p := all.addValue(command, command+" "+spelling, flag)
		p.limits = append(p.limits, ties...)
	}
	if flag.Negation != "" {
		all.add(command, command+" "+flag.Negation, "negation")
	}
}

func conflicts(verb, command string, other kongmodel.Value) (limits []limit) {
	for _, spelling := range other.Names {
		l := limit{rule: verb + " " + spelling}
		if other.Default == "" { // kong counts a flag with a default as given
			l.onlyWith = command + " " + spelling
		}
		limits = append(limits, l)
	}
	return limits
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(group string) bool { return slices.Contains(b, group) })
}

func (all promises) addValue(command, name string, v kongmodel.Value) *promise {
	p := all.add(command, name, v.Kind, bound("maximum bits", float64(v.Bits)))
	if v.Mapper == "existingfile" || v.Mapper == "existingdir" {
		p.restrict("must be an " + v.Mapper)
		v.Mapper = "path"
	}
	for _, detail := range [][2]string{{"read as", v.Mapper}, {"format", v.Format}, {"split at", v.Separator}, {"default", v.Default}} {
		if detail[1] != "" {
			p.shape += fmt.Sprintf(", %s %q", detail[0], detail[1])
		}
	}
	if v.Passthrough {
		p.shape += ", ends the flags"
	}
	if !v.Repeatable {
		p.restrict("keeps only one value")
	}
	if v.Enum != nil {
		p.restrict("takes only", v.Enum...)
	}
	for _, variable := range v.Variables {
		all.add(name, name+" from $"+variable, "")
	}
	return p
}

var variableName = regexp.MustCompile(`^"ECL_[A-Z_]+"$`)

// compareVariables covers the variables that commands read without kong, such as ECL_PASSWORD.
func compareVariables(tb testing.TB, released, today string) []string {
	tb.Helper()
	return broken(variables(load(tb, released)), variables(load(tb, today)))
}

func variables(packages goPackages) promises {
	all := promises{}
	for _, p := range packages {
		if strings.HasPrefix(p.Path(), module+"examples/") {
			continue
		}
		for _, file := range p.syntax {
			ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
				if literal, ok := n.(*ast.BasicLit); ok && variableName.MatchString(literal.Value) {
					// Code that only compares a name with this one does not read the variable.
					if _, compared := stack[len(stack)-1].(*ast.BinaryExpr); !compared {
						all.add("", "the environment variable "+strings.Trim(literal.Value, `"`), "")
					}
				}
				return true
			})
		}
	}
	return all
}
