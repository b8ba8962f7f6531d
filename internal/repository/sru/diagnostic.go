package sru

import (
	"cmp"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

// The diagnostics that ECL itself sends or acts on, by their numbers in the SRU list.
const (
	GeneralError          = 1
	Unavailable           = 2
	AuthenticationError   = 3
	UnsupportedOperation  = 4
	UnsupportedVersion    = 5
	UnsupportedValue      = 6
	MissingParameter      = 7
	UnsupportedParameter  = 8
	QuerySyntaxError      = 10
	QueryTooLong          = 12
	UnsupportedIndex      = 16
	TooManyBooleans       = 38
	PositionOutOfRange    = 61
	UnknownSchema         = 66
	UnsupportedPacking    = 71
	UnsupportedXPath      = 72
	UnsupportedSort       = 80
	UnsupportedStylesheet = 110

	lastQueryDiagnostic = 49
	lastSortDiagnostic  = 96
	diagnosticPrefix    = "info:srw/diagnostic/1/"
)

// Diagnostic is SRU's form of an error.
type Diagnostic struct {
	Number int
	// Details names the parameter, index or value at fault.
	Details string
	Message string
}

// DiagnosticOf returns the diagnostic that stands for an error. It holds only a fault's public message.
func DiagnosticOf(err error) Diagnostic {
	f := fault.From(err)
	d := Diagnostic{Number: GeneralError, Message: f.Message}
	switch {
	case f.Diagnostic != 0 || f.Code == fault.BadQuery:
		d.Number = cmp.Or(f.Diagnostic, QuerySyntaxError)
	case f.Limit == "query":
		d.Number = QueryTooLong
	case f.Limit == "query_clauses":
		d.Number = TooManyBooleans
	case f.Limit == "paging_depth":
		d.Number = PositionOutOfRange
	case f.Code == fault.BadRequest || f.Code == fault.LimitExceeded:
		d.Number = UnsupportedValue
	case f.Code == fault.Denied || f.Code == fault.NeedsCredentials || f.Code == fault.FailedAuthentication:
		d.Number = AuthenticationError
	case f.Retryable():
		d.Number = Unavailable
	}
	return d
}

// fault blames the searcher for what is wrong with a query, and the repository for the rest.
func (d Diagnostic) fault() *fault.Error {
	text := cmp.Or(d.Message, "diagnostic "+strconv.Itoa(d.Number))
	if d.Details != "" {
		text += ": " + d.Details
	}
	switch {
	case d.Number >= QuerySyntaxError && d.Number <= lastQueryDiagnostic:
		f := fault.New(fault.BadQuery, "the repository cannot run this query (%.200s)", text)
		f.Diagnostic = d.Number
		return f
	case d.aboutSorting():
		return fault.New(fault.Unsupported, "the repository cannot sort in that order; sort by relevance")
	case d.Number == UnknownSchema:
		return fault.New(fault.Unavailable, "the repository does not have the record schema that this provider asks for")
	}
	// The details may quote the query, and this fault is logged.
	return fault.New(fault.Unavailable, "the repository answered with SRU diagnostic %d", d.Number)
}

func (d Diagnostic) aboutSorting() bool {
	return d.Number >= UnsupportedSort && d.Number <= lastSortDiagnostic
}

// readDiagnostic reads any version's. One from outside the standard list counts as a general error.
func readDiagnostic(e *xmltree.Element) Diagnostic {
	text := func(local string) string { return strings.Join(strings.Fields(e.Child(e.Space, local).Text()), " ") }
	number, _ := strconv.Atoi(strings.TrimPrefix(text("uri"), diagnosticPrefix))
	return Diagnostic{Number: cmp.Or(number, GeneralError), Details: text("details"), Message: text("message")}
}
