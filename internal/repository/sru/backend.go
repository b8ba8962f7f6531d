package sru

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// patience bounds the wait for a server when the caller has set no earlier deadline.
const patience = 30 * time.Second

// backend answers from an SRU server, and keeps nothing.
type backend struct {
	repository.Unsupported
	config Config
	client *http.Client
	limits limits.Limits
}

// New returns the back end that translates each search into SRU.
func New(config Config, client *http.Client, lim limits.Limits) repository.Repository {
	config.Collection = cmp.Or(config.Collection, repository.DefaultCollection)
	config.Version = cmp.Or(config.Version, V12)
	config.RecordSchema = cmp.Or(config.RecordSchema, "dc")
	return &backend{config: config, client: client, limits: lim.OrDefault()}
}

func (b *backend) Describe(context.Context) (*eclv1.DescribeResponse, error) {
	operations := []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH}
	if b.config.IDIndex != "" {
		operations = append(operations, eclv1.Operation_OPERATION_REQUEST)
	}
	return &eclv1.DescribeResponse{Operations: operations, Collections: []string{b.config.Collection}}, nil
}

// Search gives the server's order. SRU 1 has neither scores nor facets.
func (b *backend) Search(ctx context.Context, access *eclv1.Access, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	parsed, err := query.ParseRequest(req, b.limits)
	if err != nil {
		return nil, err
	}
	if !repository.Allows(access, b.config.Collection) {
		return &eclv1.SearchResponse{}, nil
	}
	order, err := b.sortClause(parsed.Sort)
	if err != nil {
		return nil, err
	}
	cql := parsed.CQL(b.config.Indexes)
	if b.config.Relevance && order == "" {
		cql = ranked(cql)
	}
	total, found, err := b.retrieve(ctx, cql+order, parsed.Offset, parsed.Count)
	if err != nil {
		return nil, err
	}
	response, matcher := &eclv1.SearchResponse{Total: total}, rank.NewMatcher(parsed.Terms)
	for i, record := range found {
		result := &eclv1.Result{Record: record, Score: 1 / float64(parsed.Offset+i+1)}
		if req.GetHighlight() {
			result.Highlights = matcher.Highlight(record)
		}
		if !req.GetFull() {
			record.Original = nil
		}
		response.Results = append(response.Results, result)
	}
	return response, nil
}

// clause matches each search clause of a translated query, whose terms are always quoted.
var clause = regexp.MustCompile(`(?:([\pL\d_.-]+) ([=<>]+) )?("(?:[^"\\]|\\.)*")`)

// ranked asks that the words of a query rank its results (CQL context set 1.2, "relevant").
func ranked(cql string) string {
	return clause.ReplaceAllStringFunc(cql, func(text string) string {
		parts := clause.FindStringSubmatch(text)
		if index, relation, term := parts[1], parts[2], parts[3]; relation == "" || relation == "=" {
			return cmp.Or(index, "cql.serverChoice") + " =/relevant " + term
		}
		return text
	})
}

func (b *backend) sortClause(order eclv1.Sort) (string, error) {
	index := func(name string) string { return " sortBy " + cmp.Or(b.config.Indexes[name], name) }
	switch {
	case order == eclv1.Sort_SORT_UNSPECIFIED:
		return "", nil
	case b.config.Version == V11: // sortBy came with CQL 1.2
		return "", Diagnostic{Number: UnsupportedSort}.fault()
	case order == eclv1.Sort_SORT_TITLE:
		return index("dc.title"), nil
	case order == eclv1.Sort_SORT_NEWEST:
		return index("dc.date") + "/sort.descending", nil
	}
	return index("dc.date"), nil
}

var termEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `*`, `\*`, `?`, `\?`, `^`, `\^`)

func (b *backend) Request(ctx context.Context, access *eclv1.Access, req *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error) {
	if b.config.IDIndex == "" {
		return b.Unsupported.Request(ctx, access, req)
	}
	if !repository.Allows(access, b.config.Collection) || repository.CheckID(req.GetId()) != nil {
		return nil, nil, repository.NotFound(req.GetId())
	}
	// An index of words may match other identifiers too.
	const candidates = 10
	_, found, err := b.retrieve(ctx, b.config.IDIndex+` = "`+termEscapes.Replace(req.GetId())+`"`, 0, candidates)
	for _, record := range found {
		if record.GetId() == req.GetId() {
			return record, nil, nil
		}
	}
	if err == nil {
		err = repository.NotFound(req.GetId())
	}
	return nil, nil, err
}

// retrieve asks again while the server's pages are smaller than count. Records that cannot be read are left out.
func (b *backend) retrieve(ctx context.Context, cql string, offset, count int) (total int64, found []*eclv1.Record, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var size int
	for received := 0; ; {
		page, err := b.page(ctx, cql, offset+received, count-received)
		if err != nil {
			return 0, nil, err
		}
		if total, err = totalOf(page); err != nil {
			return 0, nil, err
		}
		for _, item := range page.Items {
			if record := item.Record; !record.GetDeleted() && len(found) < count {
				record.Collection, size = b.config.Collection, size+len(record.GetOriginal().GetContent())
				found = append(found, record)
			}
		}
		if size > int(b.limits.Envelope) {
			return 0, nil, fault.Exceeded("envelope", "the repository's records come to more than %v; ask for fewer", b.limits.Envelope)
		}
		sent := len(page.Items) + len(page.Refused)
		if received += sent; sent > 0 && received < count && int64(offset+received) < total {
			continue
		}
		if len(found) == 0 && len(page.Refused) > 0 {
			return 0, nil, fault.Wrap(page.Refused[0], fault.Unavailable, "the repository's records cannot be read")
		}
		return total, found, nil
	}
}

// page makes one searchRetrieve request. Past the last record it gets only the total.
func (b *backend) page(ctx context.Context, cql string, offset, count int) (*records.Response, error) {
	arguments := url.Values{
		"query": {cql}, "startRecord": {strconv.Itoa(offset + 1)}, "maximumRecords": {strconv.Itoa(count)},
		"recordSchema": {b.config.RecordSchema}, b.config.Version.Escaping(): {"xml"},
	}
	if b.config.Version != V20 {
		arguments.Set("version", string(b.config.Version))
		arguments.Set("operation", "searchRetrieve")
	}
	response, err := records.Fetch(ctx, b.client, b.config.URL, arguments, b.limits)
	if err != nil {
		return nil, err
	}
	for _, element := range response.Status("diagnostic") {
		switch d := readDiagnostic(element); {
		case d.Number == PositionOutOfRange && offset > 0: // some servers then give a total of zero
			return b.page(ctx, cql, 0, 0)
		case d.Number == PositionOutOfRange:
		case len(response.Items) == 0 || d.aboutSorting(): // beside records, the others are only warnings
			return nil, d.fault()
		}
	}
	if count == 0 {
		response.Items, response.Refused = nil, nil
	}
	return response, nil
}

func totalOf(page *records.Response) (int64, error) {
	total, err := strconv.ParseInt(page.Text("numberOfRecords"), 10, 64)
	if err != nil || total < 0 {
		return 0, fault.New(fault.Unavailable, "the repository's reply is not an SRU search response; check its address")
	}
	return total, nil
}
