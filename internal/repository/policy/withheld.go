package policy

import (
	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"

	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// distrustAbsence keeps a federated caller from gaining by leaving an attribute out. Where a
// condition relies on an absence it gets an error, which CEL's && and || treat as "unknown": the
// condition then holds only if it would whatever the attribute's values were.
func distrustAbsence(found []reliance) cel.ProgramOption {
	return cel.CustomDecoratorV2(func(step interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
		for _, r := range found {
			if r.node == step.ID() && (r.on == lackOfAttribute || r.on == lackOfAny) {
				return distrusted{step}, nil
			}
		}
		return step, nil
	})
}

// distrusted is a test for an attribute, or the whole map of them, which is never known to be whole.
type distrusted struct{ interpreter.InterpretableV2 }

func (d distrusted) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	value := d.InterpretableV2.Exec(frame)
	// An account's attributes are the provider's own, and the caller has no say in them.
	if profile, _ := frame.ResolveName("profile"); value == types.True || profile != protocol.ProfileName(eclv1.Profile_PROFILE_FEDERATED) {
		return value
	}
	return types.NewErr("it relies on the absence of an attribute, which the caller could have left out")
}

func (d distrusted) Eval(variables interpreter.Activation) ref.Val {
	return interpreter.EvalActivation(variables, d.Exec)
}
