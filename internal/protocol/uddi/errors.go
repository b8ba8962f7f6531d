package uddi

import (
	"errors"
	"strconv"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Errno is one of UDDI's errors (UDDI 3.0.2 chapter 12).
type Errno int

// The errors that the registry reports.
const (
	TooManyOptions       Errno = 10030
	UnrecognizedVersion  Errno = 10040
	Unsupported          Errno = 10050
	LanguageError        Errno = 10060
	AuthTokenExpired     Errno = 10110
	AuthTokenRequired    Errno = 10120
	UserMismatch         Errno = 10140
	UnknownUser          Errno = 10150
	AccountLimitExceeded Errno = 10160
	InvalidKeyPassed     Errno = 10210
	Busy                 Errno = 10400
	FatalError           Errno = 10500
	InvalidValue         Errno = 20200
	ValueNotAllowed      Errno = 20210
	KeyUnavailable       Errno = 40100
	InvalidCombination   Errno = 40500
)

var errnos = map[Errno]struct {
	name string
	code fault.Code
}{
	TooManyOptions:       {"E_tooManyOptions", fault.LimitExceeded},
	UnrecognizedVersion:  {"E_unrecognizedVersion", fault.Unsupported},
	Unsupported:          {"E_unsupported", fault.Unsupported},
	LanguageError:        {"E_languageError", fault.BadRequest},
	AuthTokenExpired:     {"E_authTokenExpired", fault.NeedsCredentials},
	AuthTokenRequired:    {"E_authTokenRequired", fault.NeedsCredentials},
	UserMismatch:         {"E_userMismatch", fault.Denied},
	UnknownUser:          {"E_unknownUser", fault.FailedAuthentication},
	AccountLimitExceeded: {"E_accountLimitExceeded", fault.LimitExceeded},
	InvalidKeyPassed:     {"E_invalidKeyPassed", fault.NotFound},
	Busy:                 {"E_busy", fault.Unavailable},
	FatalError:           {"E_fatalError", fault.BadRequest},
	InvalidValue:         {"E_invalidValue", fault.BadRequest},
	ValueNotAllowed:      {"E_valueNotAllowed", fault.BadRequest},
	KeyUnavailable:       {"E_keyUnavailable", fault.Conflict},
	InvalidCombination:   {"E_invalidCombination", fault.BadRequest},
}

type numbered struct {
	error
	errno Errno
}

func (n numbered) Unwrap() error { return n.error }

// New returns a fault that UDDI clients see under this number.
func (e Errno) New(format string, args ...any) error {
	return numbered{fault.New(errnos[e].code, format, args...), e}
}

// Wrap gives this number to a fault, unless the same request may succeed later.
func (e Errno) Wrap(err error) error {
	if f := fault.From(err); f.Retryable() || f.Code == fault.Internal {
		return err
	}
	return numbered{err, e}
}

// Report adds to err the dispositionReport that UDDI clients look for in a SOAP fault.
func Report(err error) error {
	f, errno := fault.From(err), FatalError
	if n, ok := errors.AsType[numbered](err); ok {
		errno = n.errno
	} else if f.Retryable() {
		errno = Busy
	}
	var w xmltree.Writer
	ns := xmltree.Namespace{URI: Namespace}
	w.Open(ns, "dispositionReport")
	w.Open(ns, "result")
	w.Attr("errno", strconv.Itoa(int(errno)))
	w.Open(ns, "errInfo")
	w.Attr("errCode", errnos[errno].name)
	w.Text(f.Message)
	return soap.WithDetail(err, w.Bytes())
}
