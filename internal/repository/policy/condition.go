package policy

import (
	"fmt"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/ext"

	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// costLimit bounds one evaluation, in CEL's units: about one for each step. It is enough to search
// several thousand attribute values, whose number another member chooses.
const costLimit = 100_000

// condition is a compiled CEL expression.
type condition struct {
	source          string
	program         cel.Program
	attributes      []string // those that it names
	readsCollection bool
	reliances       []reliance
}

func newEnvironment() (*cel.Env, error) {
	return cel.NewEnv(
		cel.Variable("profile", cel.StringType),
		cel.Variable("username", cel.StringType),
		cel.Variable("handle", cel.StringType),
		cel.Variable("member", cel.StringType),
		cel.Variable("role", cel.StringType),
		cel.Variable("collection", cel.StringType),
		cel.Variable("attributes", cel.MapType(cel.StringType, cel.ListType(cel.StringType))),
		ext.Strings(),
		cel.ExtendedValidations(),
	)
}

func compile(env *cel.Env, source string) (*condition, error) {
	checked, issues := env.Compile(source)
	if err := issues.Err(); err != nil {
		return nil, fmt.Errorf("%s%s", strings.ReplaceAll(err.Error(), "ERROR: <input>:", "at "), hint(err.Error()))
	}
	if !checked.OutputType().IsExactType(cel.BoolType) {
		return nil, fmt.Errorf("it gives a %s, and must be true or false", checked.OutputType())
	}
	found := reliances(checked.NativeRep().Expr())
	program, err := env.Program(checked, cel.CostLimit(costLimit), cel.EvalOptions(cel.OptOptimize), distrustAbsence(found))
	if err != nil {
		return nil, err
	}
	c := &condition{source: strings.Join(strings.Fields(source), " "), program: program, reliances: found}
	ast.PostOrderVisit(checked.NativeRep().Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		c.readsCollection = c.readsCollection || isVariable(e, "collection")
		if name := attributeNamed(e); name != "" {
			c.attributes = append(c.attributes, name)
		}
	}))
	c.attributes = sortedSet(c.attributes)
	return c, nil
}

// hint gives the remedy for the commonest mistakes.
func hint(problem string) string {
	switch {
	case strings.Contains(problem, "undeclared reference"):
		return "\nA condition may read profile, username, handle, member, role, collection and attributes.NAME; text goes in quotes."
	case strings.Contains(problem, "list(string)"):
		return "\nAn attribute is a list of values: write \"VALUE\" in attributes.NAME, or attributes.NAME.exists(v, ...)."
	default:
		return ""
	}
}

// attributeNamed recognises attributes.NAME, attributes["NAME"] and "NAME" in attributes.
func attributeNamed(e ast.Expr) string {
	if e.Kind() == ast.SelectKind && isVariable(e.AsSelect().Operand(), "attributes") {
		return e.AsSelect().FieldName()
	}
	if e.Kind() != ast.CallKind {
		return ""
	}
	var key ast.Expr
	switch call := e.AsCall(); {
	case call.FunctionName() == operators.Index && isVariable(call.Args()[0], "attributes"):
		key = call.Args()[1]
	case call.FunctionName() == operators.In && isVariable(call.Args()[1], "attributes"):
		key = call.Args()[0]
	default:
		return ""
	}
	name, _ := key.AsLiteral().(types.String)
	return string(name)
}

func isVariable(e ast.Expr, name string) bool {
	return e.Kind() == ast.IdentKind && e.AsIdent() == name
}

func (c *condition) holds(caller *eclv1.Caller, collection string) (bool, error) {
	result, _, err := c.program.Eval(variables{caller, collection})
	if err != nil {
		return false, err
	}
	return result == types.True, nil
}

func (c *condition) missing(caller *eclv1.Caller) []string {
	return slices.DeleteFunc(slices.Clone(c.attributes), func(name string) bool {
		return slices.ContainsFunc(caller.GetAttributes(), func(a *eclv1.Attribute) bool {
			return a.GetName() == name && len(a.GetValues()) > 0
		})
	})
}

// variables is the [cel.Activation] of one request.
type variables struct {
	caller     *eclv1.Caller
	collection string
}

func (v variables) Parent() cel.Activation { return nil }

func (v variables) ResolveName(name string) (any, bool) {
	switch name {
	case "profile":
		return protocol.ProfileName(v.caller.GetProfile()), true
	case "username":
		return v.caller.GetUsername(), true
	case "handle":
		return v.caller.GetHandle(), true
	case "member":
		return v.caller.GetMember(), true
	case "role":
		return v.caller.GetRole(), true
	case "collection":
		return v.collection, true
	case "attributes":
		return v.attributes(), true
	default:
		return nil, false
	}
}

// attributes leaves out what the caller lacks. Were that an empty list instead, withholding an
// attribute would satisfy a condition such as !("student" in attributes.eduPersonAffiliation).
func (v variables) attributes() map[string][]string {
	values := make(map[string][]string, len(v.caller.GetAttributes()))
	for _, a := range v.caller.GetAttributes() {
		if len(a.GetValues()) > 0 {
			values[a.GetName()] = append(values[a.GetName()], a.GetValues()...)
		}
	}
	return values
}
