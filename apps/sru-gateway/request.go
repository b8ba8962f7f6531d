package srugateway

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/repository/sru"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	operationExplain = "explain"
	operationSearch  = "searchRetrieve"

	defaultRecords = 10
)

// parameters are those of SRU 1.1 to 2.0 that the gateway reads, or that a server may ignore.
var parameters = []string{
	"operation", "version", "query", "queryType", "startRecord", "maximumRecords", "recordSchema",
	"recordPacking", "recordXMLEscaping", "sortKeys",
	"resultSetTTL", "httpAccept", "renderedBy", "responseType", "extraRequestData",
}

// request is an SRU request, whichever binding brought it.
type request struct {
	url.Values
	version   sru.Version
	operation string
}

// newRequest works out what is asked and in which version to answer, even if the rest is wrong.
// SRU 2.0 has neither parameter; an operation without a version is taken for 1.2.
func newRequest(values url.Values) request {
	r := request{Values: values, version: sru.Version(values.Get("version")), operation: values.Get("operation")}
	if !r.version.Known() {
		if r.version = sru.V20; r.operation != "" {
			r.version = sru.V12
		}
	}
	switch {
	case r.operation != "":
	case r.Has("scanClause"):
		r.operation = "scan"
	case r.Has("query") || r.Has("queryType"):
		r.operation = operationSearch
	default:
		r.operation = operationExplain
	}
	return r
}

// diagnose bounds the details, which quote the request.
func diagnose(number int, details, format string, args ...any) *sru.Diagnostic {
	return &sru.Diagnostic{Number: number, Details: fmt.Sprintf("%.100s", details), Message: fmt.Sprintf(format, args...)}
}

// check refuses what would be wrong in any operation.
func (r request) check() *sru.Diagnostic {
	if version := sru.Version(r.Get("version")); version != "" && !version.Known() {
		return diagnose(sru.UnsupportedVersion, string(sru.V20), "this gateway speaks SRU 1.1, 1.2 and 2.0")
	}
	if r.operation != operationExplain && r.operation != operationSearch {
		return diagnose(sru.UnsupportedOperation, r.operation, "this gateway offers explain and searchRetrieve")
	}
	for _, name := range slices.Sorted(maps.Keys(r.Values)) {
		switch {
		case r.Get(name) == "" && len(r.Values[name]) == 1, strings.HasPrefix(name, "x-"), strings.HasPrefix(name, "facet"):
		case name == "stylesheet":
			return diagnose(sru.UnsupportedStylesheet, "", "this gateway does not apply stylesheets")
		case name == "recordXPath":
			return diagnose(sru.UnsupportedXPath, "", "this gateway returns whole records")
		case !slices.Contains(parameters, name):
			return diagnose(sru.UnsupportedParameter, name, "this gateway does not know the parameter; names are case-sensitive")
		case len(r.Values[name]) > 1:
			return diagnose(sru.UnsupportedValue, name, "the parameter is given more than once")
		}
	}
	if !slices.Contains([]string{"", "xml", "string"}, r.escaping()) {
		return diagnose(sru.UnsupportedPacking, r.escaping(), "%s must be xml or string", r.version.Escaping())
	}
	return nil
}

// escaping also takes recordPacking in its old sense from a client of 2.0, as many still send it.
func (r request) escaping() string {
	packing := r.Get("recordPacking")
	if r.version == sru.V20 && (packing == "packed" || packing == "unpacked") {
		packing = ""
	}
	return cmp.Or(r.Get("recordXMLEscaping"), packing)
}

func (r request) asString() bool { return r.escaping() == "string" }

// search translates a searchRetrieve. Asking for too many records is no error: SRU lets a server return fewer.
func (r request) search(lim limits.Limits) (*eclv1.SearchRequest, *sru.Diagnostic) {
	search := &eclv1.SearchRequest{Query: r.Get("query"), Syntax: eclv1.QuerySyntax_QUERY_SYNTAX_CQL}
	switch {
	case strings.TrimSpace(search.Query) == "":
		return nil, diagnose(sru.MissingParameter, "query", "searchRetrieve needs a query")
	case limits.Bytes(len(search.Query)) > lim.Query:
		return nil, diagnose(sru.QueryTooLong, strconv.FormatInt(int64(lim.Query), 10), "the query is longer than %s (limit query)", lim.Query)
	case !utf8.ValidString(search.Query):
		return nil, diagnose(sru.UnsupportedValue, "query", "the query must be in UTF-8")
	}
	switch r.Get("queryType") {
	case "", "cql":
	case "searchTerms":
		search.Syntax = eclv1.QuerySyntax_QUERY_SYNTAX_UNSPECIFIED
	default:
		return nil, diagnose(sru.UnsupportedValue, "queryType", "queryType must be cql or searchTerms")
	}
	start, problem := r.number("startRecord", 1, 1)
	if problem != nil {
		return nil, problem
	}
	count, problem := r.number("maximumRecords", 0, defaultRecords)
	if problem != nil {
		return nil, problem
	}
	if start > lim.PagingDepth {
		return nil, diagnose(sru.PositionOutOfRange, r.Get("startRecord"), "paging ends at record %d (limit paging_depth); narrow the query", lim.PagingDepth)
	}
	search.Offset, search.Count = int32(start-1), new(int32(min(count, lim.PageSize, lim.PagingDepth-start+1)))
	search.Sort, problem = r.sort()
	return search, problem
}

func (r request) number(name string, least, absent int) (int, *sru.Diagnostic) {
	text := strings.TrimSpace(r.Get(name))
	if text == "" {
		return absent, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < least {
		return 0, diagnose(sru.UnsupportedValue, name, "%s must be a whole number, at least %d", name, least)
	}
	return n, nil
}

// sort reads sortKeys: a path, a schema, and 1 for ascending or 0, with commas between.
func (r request) sort() (eclv1.Sort, *sru.Diagnostic) {
	keys := strings.Fields(strings.ToLower(r.Get("sortKeys")))
	if len(keys) == 0 {
		return eclv1.Sort_SORT_UNSPECIFIED, nil
	}
	fields := append(strings.Split(keys[0], ","), "", "")
	path, ascending := strings.TrimPrefix(fields[0], "dc."), fields[2] != "0" && fields[2] != "false"
	switch {
	case len(keys) > 1:
	case path == "title" && ascending:
		return eclv1.Sort_SORT_TITLE, nil
	case path == "date" && ascending:
		return eclv1.Sort_SORT_OLDEST, nil
	case path == "date":
		return eclv1.Sort_SORT_NEWEST, nil
	}
	return 0, diagnose(sru.UnsupportedSort, r.Get("sortKeys"), "sortKeys must be one of: title  date  date,,0")
}
