package fault

import (
	"strings"
	"time"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Proto returns the public part of the fault.
func (e *Error) Proto() *eclv1.Fault {
	return &eclv1.Fault{
		Code:              string(e.Code),
		Message:           strings.ToValidUTF8(e.Message, "\uFFFD"),
		MissingAttributes: e.MissingAttributes,
		SignupUrl:         e.SignupURL,
		RetryAfterSeconds: int32((e.RetryAfter + time.Second - 1) / time.Second),
		Limit:             e.Limit,
		Diagnostic:        int32(e.Diagnostic),
	}
}
