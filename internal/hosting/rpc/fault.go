package rpc

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// toStatus sends the public part of a fault, with a code that any gRPC client can act on.
func toStatus(f *fault.Error) error {
	detail := f.Proto()
	plain := status.New(statusCode(f.Code), detail.GetMessage())
	detailed, err := plain.WithDetails(detail)
	if err != nil {
		return plain.Err()
	}
	return detailed.Err()
}

func statusCode(code fault.Code) codes.Code {
	switch code {
	case fault.BadRequest, fault.BadQuery, fault.BadToken, fault.LimitExceeded:
		return codes.InvalidArgument
	case fault.Unsupported:
		return codes.Unimplemented
	case fault.NotFound:
		return codes.NotFound
	case fault.Conflict:
		return codes.Aborted
	case fault.Denied:
		return codes.PermissionDenied
	case fault.Throttled:
		return codes.ResourceExhausted
	case fault.Unavailable:
		return codes.Unavailable
	case fault.Timeout:
		return codes.DeadlineExceeded
	case fault.Internal:
		return codes.Internal
	default:
		return codes.Unauthenticated
	}
}

// fromStatus returns the fault behind an error of gRPC. The end of a stream passes unchanged.
func fromStatus(err error, server string) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	s := status.Convert(err)
	for _, detail := range s.Details() {
		if d, ok := detail.(*eclv1.Fault); ok {
			return &fault.Error{
				Code:              fault.Code(d.GetCode()),
				Message:           d.GetMessage(),
				MissingAttributes: d.GetMissingAttributes(),
				SignupURL:         d.GetSignupUrl(),
				RetryAfter:        time.Duration(d.GetRetryAfterSeconds()) * time.Second,
				Limit:             d.GetLimit(),
				Diagnostic:        int(d.GetDiagnostic()),
			}
		}
	}
	switch s.Code() {
	case codes.Canceled:
		return fault.From(context.Canceled)
	case codes.DeadlineExceeded:
		return fault.Wrap(context.DeadlineExceeded, fault.Timeout, "the %s did not answer in time; try again", server)
	case codes.Unavailable:
		return fault.Wrap(errors.New(s.Message()), fault.Unavailable, "the %s cannot be reached; try again shortly", server)
	case codes.Unimplemented:
		return fault.Wrap(err, fault.Unsupported, "the %s does not offer this operation", server)
	}
	if s.Code() == codes.ResourceExhausted || s.Code() == codes.Internal && strings.HasSuffix(s.Message(), overBudget) {
		return fault.Exceeded("envelope", "the message is too large for a call to the %s; send or ask for less at once", server)
	}
	// A server written in another language may give a status and no detail.
	for _, code := range []fault.Code{fault.BadRequest, fault.NotFound, fault.Conflict, fault.Denied} {
		if statusCode(code) == s.Code() {
			return fault.New(code, "%s", s.Message())
		}
	}
	return fault.From(err)
}
