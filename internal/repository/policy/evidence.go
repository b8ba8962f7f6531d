package policy

import (
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
)

// A federated caller's attributes are evidence of what they are, never of what they are not: the
// caller can leave an attribute out, and their member can release only some of its values. This
// file finds the places where a condition takes the lack of evidence for evidence.

// reliance is such a place.
type reliance struct {
	on        lack
	attribute string // empty if the condition computes the name
	node      int64
}

type lack int

const (
	lackOfValue     lack = iota // !("student" in attributes.NAME)
	lackOfAttribute             // !has(attributes.NAME)
	lackOfAny                   // size(attributes) < 2
	otherHandle                 // handle != "…"
)

// sense says which way an expression must change to help the whole condition hold. True is more
// than false, and a list is more than a part of it.
type sense int

const (
	more sense = 1 << iota
	less
	either = more | less
)

func (s sense) reversed() sense { return s&more<<1 | s&less>>1 }

// reliances errs towards finding one: in what it does not understand, any change may help.
func reliances(condition ast.Expr) []reliance {
	var f finder
	f.visit(condition, more)
	return f.found
}

type finder struct{ found []reliance }

func (f *finder) note(s sense, on lack, e ast.Expr) {
	if s&less != 0 {
		f.found = append(f.found, reliance{on: on, attribute: attributeNamed(e), node: e.ID()})
	}
}

func (f *finder) visit(e ast.Expr, s sense) {
	switch e.Kind() {
	case ast.IdentKind:
		if isVariable(e, "attributes") {
			f.note(s, lackOfAny, e)
		}
	case ast.SelectKind:
		switch selection := e.AsSelect(); {
		case !isVariable(selection.Operand(), "attributes"):
			f.visit(selection.Operand(), either)
		case selection.IsTestOnly():
			f.note(s, lackOfAttribute, e)
		default:
			f.note(s, lackOfValue, e)
		}
	case ast.CallKind:
		f.visitCall(e, s)
	case ast.ComprehensionKind:
		f.visitMacro(e.AsComprehension(), s)
	case ast.ListKind:
		f.visitAll(e.AsList().Elements(), either)
	case ast.MapKind:
		for _, entry := range e.AsMap().Entries() {
			f.visitAll([]ast.Expr{entry.AsMapEntry().Key(), entry.AsMapEntry().Value()}, either)
		}
	case ast.StructKind:
		for _, field := range e.AsStruct().Fields() {
			f.visit(field.AsStructField().Value(), either)
		}
	default:
	}
}

func (f *finder) visitAll(all []ast.Expr, s sense) {
	for _, e := range all {
		f.visit(e, s)
	}
}

func (f *finder) visitCall(e ast.Expr, s sense) {
	call := e.AsCall()
	args := call.Args()
	if call.IsMemberFunction() {
		args = append([]ast.Expr{call.Target()}, args...)
	}
	switch call.FunctionName() {
	case operators.LogicalAnd, operators.LogicalOr, operators.Add, overloads.Size:
		f.visitAll(args, s)
	case operators.LogicalNot, operators.Negate:
		f.visit(args[0], s.reversed())
	case operators.Greater, operators.GreaterEquals, operators.Subtract:
		f.visit(args[0], s)
		f.visit(args[1], s.reversed())
	case operators.Less, operators.LessEquals:
		f.visit(args[0], s.reversed())
		f.visit(args[1], s)
	case operators.Equals:
		f.visitEquality(args[0], args[1], s)
	case operators.NotEquals:
		f.visitEquality(args[0], args[1], s.reversed())
	case operators.Conditional:
		f.visit(args[0], senseOfChoice(args[1], args[2], s))
		f.visitAll(args[1:], s)
	case operators.In:
		f.visitSought(args[0], s)
		if isVariable(args[1], "attributes") {
			f.note(s, lackOfAttribute, e)
		} else {
			f.visit(args[1], s)
		}
	case operators.Index:
		f.visit(args[1], either)
		if isVariable(args[0], "attributes") {
			f.note(s, lackOfValue, e)
		} else {
			f.visit(args[0], either)
		}
	default:
		f.visitAll(args, either)
	}
}

// visitSought visits what is looked for in a list, or compared with another value.
func (f *finder) visitSought(e ast.Expr, s sense) {
	if isVariable(e, "handle") {
		f.note(s, otherHandle, e)
	}
	f.visit(e, either)
}

func (f *finder) visitEquality(a, b ast.Expr, s sense) {
	for _, sides := range [][2]ast.Expr{{a, b}, {b, a}} {
		switch e, other := sides[0], sides[1]; {
		case other.AsLiteral() == types.True:
			f.visit(e, s)
		case isLeast(other), other.AsLiteral() == types.IntZero && isCallOf(e, overloads.Size):
			f.visit(e, s.reversed())
		case other.AsLiteral() == types.String(""): // every federated caller has some handle
			f.visit(e, either)
		default:
			f.visitSought(e, s)
		}
	}
}

// senseOfChoice is that of c in "c ? then : otherwise".
func senseOfChoice(then, otherwise ast.Expr, s sense) sense {
	switch {
	case atLeast(then, otherwise):
		return s
	case atLeast(otherwise, then):
		return s.reversed()
	default:
		return either
	}
}

// atLeast reports whether a is certain to be no less than b.
func atLeast(a, b ast.Expr) bool {
	x, firstIsNumber := a.AsLiteral().(types.Int)
	y, secondIsNumber := b.AsLiteral().(types.Int)
	return a.AsLiteral() == types.True || isLeast(b) || firstIsNumber && secondIsNumber && x >= y
}

func isLeast(e ast.Expr) bool {
	return e.AsLiteral() == types.False || e.Kind() == ast.ListKind && e.AsList().Size() == 0
}

func isCallOf(e ast.Expr, function string) bool {
	return e.Kind() == ast.CallKind && e.AsCall().FunctionName() == function
}

// visitMacro tells the macros by the loops into which CEL has turned them.
func (f *finder) visitMacro(loop ast.ComprehensionExpr, s sense) {
	list, step := loop.IterRange(), loop.LoopStep()
	switch {
	case loop.Result().Kind() != ast.IdentKind: // exists_one
		f.visitAll([]ast.Expr{list, step}, either)
	case isCallOf(step, operators.LogicalAnd): // all
		f.visit(list, s.reversed())
		f.visit(step, s)
	case isCallOf(step, operators.Conditional): // filter, and map with a filter
		f.visitAll(append([]ast.Expr{list}, step.AsCall().Args()...), s)
	default: // exists and map
		f.visitAll([]ast.Expr{list, step}, s)
	}
}
