// Package fault is the one kind of error that may be shown to a caller.
//
// A fault has a public message, which names the cause and the remedy, and a private cause, which
// is only logged. Transports translate faults at the boundary; any other error leaves as Internal.
package fault

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Code is the category of a fault. Codes appear on the wire, so their spelling is a promise.
type Code string

// Faults of the protocol.
const (
	BadRequest       Code = "BadRequest"
	BadQuery         Code = "BadQuery"
	BadToken         Code = "BadResumptionToken"
	LimitExceeded    Code = "LimitExceeded"
	Unsupported      Code = "Unsupported"
	NotFound         Code = "NotFound"
	Conflict         Code = "Conflict"
	Denied           Code = "Denied"
	NeedsCredentials Code = "NeedsCredentials"
	Throttled        Code = "Throttled"
	Unavailable      Code = "Unavailable"
	Timeout          Code = "Timeout"
	Internal         Code = "Internal"
)

// Faults of message security.
const (
	FailedAuthentication Code = "FailedAuthentication" // wrong password, or no proof of the key
	FailedCheck          Code = "FailedCheck"          // a signature or a decryption failed
	InvalidSecurity      Code = "InvalidSecurity"      // the Security header or addressing is unsound
	InvalidToken         Code = "InvalidToken"         // a certificate or assertion is not accepted
	MessageExpired       Code = "MessageExpired"
	Replay               Code = "Replay"
	UnsupportedAlgorithm Code = "UnsupportedAlgorithm"
	WeakProtection       Code = "WeakProtection"
	BadContext           Code = "BadContextToken" // a secure conversation is unknown or has ended
)

// Error is a fault.
type Error struct {
	Code    Code
	Message string

	MissingAttributes []string      // with Denied
	SignupURL         string        // with NeedsCredentials and FailedAuthentication
	RetryAfter        time.Duration // with Throttled and Unavailable
	Limit             string        // with LimitExceeded: the configuration key
	Swelled           bool          // with LimitExceeded: this process spent a whole budget on it. It is not sent
	Diagnostic        int           // with BadQuery: the SRU diagnostic number

	cause error
}

// New returns a fault with a public message. A very long text among args is cut short.
func New(code Code, format string, args ...any) *Error {
	clip(args)
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Wrap returns a fault with a public message and a private cause.
func Wrap(cause error, code Code, format string, args ...any) *Error {
	f := New(code, format, args...)
	f.cause = cause
	return f
}

// Overloaded refuses a request for which who, like "the portal", has no room just now.
func Overloaded(who string) *Error {
	f := New(Unavailable, "%s is overloaded; try again shortly", who)
	f.RetryAfter = time.Second
	return f
}

// Exceeded returns the fault for input that passes the limit configured under key.
func Exceeded(key, format string, args ...any) *Error {
	clip(args)
	f := New(LimitExceeded, "%s (limit %s)", fmt.Sprintf(format, args...), key)
	f.Limit = key
	return f
}

// Error includes the private cause, so it is for logs. Callers are sent Message.
func (e *Error) Error() string {
	if e.cause == nil {
		return e.Message
	}
	return e.Message + ": " + e.cause.Error()
}

func (e *Error) Unwrap() error { return e.cause }

// Retryable reports whether the same request may succeed later.
func (e *Error) Retryable() bool {
	return e.Code == Throttled || e.Code == Unavailable || e.Code == Timeout
}

// From returns the fault in err's chain, or else one that hides err. err must not be nil.
func From(err error) *Error {
	if f, ok := errors.AsType[*Error](err); ok {
		return f
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return Wrap(err, Timeout, "no answer came in time; try again")
	case errors.Is(err, context.Canceled):
		return Wrap(err, Unavailable, "the request was cancelled; try again")
	default:
		return Wrap(err, Internal, "internal error; the operator's log has the cause")
	}
}

// Is reports whether err is a fault with the code.
func Is(err error, code Code) bool {
	return err != nil && From(err).Code == code
}
