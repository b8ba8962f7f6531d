package searching

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type searchCommand struct {
	sessionFlags
	Query      []string `arg:"" help:"Words that must all appear, a \"phrase\", a prefix* or an -excluded word."`
	Provider   []string `placeholder:"NAME" help:"Ask this provider, in place of the selected ones. Repeat it for several."`
	Collection []string `sep:"none" placeholder:"NAME" help:"Search only this collection. Repeat it for several."`
	Filter     []string `sep:"none" placeholder:"FIELD=VALUE" help:"Keep results with this language, type, level, licence, year or provider."`
	CQL        bool     `name:"cql" help:"Read the query as CQL."`
	Sort       string   `enum:"relevance,title,newest,oldest" default:"relevance" help:"The order: ${enum}."`
	Count      int32    `default:"10" help:"Results to show."`
	Offset     int32    `placeholder:"N" help:"Results to skip."`
	Facets     bool     `help:"Count the results by language, type, level, licence, year and provider."`
	Full       bool     `help:"With --json, include each record's original metadata."`
	JSON       bool     `name:"json" help:"Print one JSON object."`
}

func (searchCommand) Help() string {
	return `The exit status is 0 if any provider answered with results, even none. Without a login, only open providers are asked.

  ecl search --config client.yaml --user alice plate tectonics
  ecl search --config client.yaml --filter language=fr --facets 'volcan* -islande'
  ecl search --config client.yaml --cql 'dc.title = fractions and dc.date > 2020'`
}

var errNobodyAnswered = errors.New("no provider answered the search")

func (c searchCommand) Run(ctx context.Context, con *console.Console) error {
	request, err := c.request()
	if err != nil {
		return err
	}
	return c.withSession(ctx, con, func(session *connector.Session) error {
		page, err := session.Search(ctx, request)
		if err != nil {
			return err
		}
		if c.JSON {
			err = printSearchJSON(con, page)
		} else {
			err = PrintSearch(con, page, int(c.Offset))
		}
		if err != nil {
			return err
		}
		if session.User() != "" {
			suggestAccounts(con, page)
		}
		return Outcome(page)
	})
}

func (c searchCommand) request() (*eclv1.SearchRequest, error) {
	if c.Count < 0 || c.Offset < 0 {
		return nil, console.Usagef("--count and --offset cannot be negative")
	}
	request := &eclv1.SearchRequest{
		Query: strings.Join(c.Query, " "), Providers: c.Provider, Collections: c.Collection,
		Count: &c.Count, Offset: c.Offset, Full: c.Full, Highlight: !c.JSON,
	}
	request.Sort, _ = protocol.ParseSort(c.Sort)
	if c.CQL {
		request.Syntax = eclv1.QuerySyntax_QUERY_SYNTAX_CQL
	}
	if c.Facets {
		request.Facets = []string{"language", "type", "level", "licence", "year", "provider"}
	}
	for _, filter := range c.Filter {
		field, value, ok := strings.Cut(filter, "=")
		if !ok {
			return nil, console.Usagef("--filter %q: write it as FIELD=VALUE, like language=fr", filter)
		}
		request.Filters = append(request.Filters, &eclv1.Filter{Field: strings.TrimSpace(field), Value: strings.TrimSpace(value)})
	}
	return request, nil
}

func suggestAccounts(con *console.Console, page *eclv1.SearchResponse) {
	for _, p := range page.GetProviders() {
		if p.GetStatus() == eclv1.Status_STATUS_NEEDS_CREDENTIALS {
			con.Notef(`To give your account at %s, run "ecl providers select %[1]s --account NAME".`, console.Printable(protocol.AnswererName(p)))
		}
	}
}

// Outcome is nil if any provider answered. Otherwise its fault chooses the exit status.
func Outcome(page *eclv1.SearchResponse) error {
	some := func(statuses ...eclv1.Status) bool {
		return slices.ContainsFunc(page.GetProviders(), func(p *eclv1.ProviderStatus) bool {
			return slices.Contains(statuses, p.GetStatus())
		})
	}
	switch {
	case some(eclv1.Status_STATUS_OK) || len(page.GetProviders()) == 0:
		return nil
	case some(eclv1.Status_STATUS_ERROR):
		return errNobodyAnswered
	case some(eclv1.Status_STATUS_TIMEOUT):
		return fmt.Errorf("%w: %w", errNobodyAnswered, fault.New(fault.Timeout, "try again"))
	default:
		return fmt.Errorf("%w: %w", errNobodyAnswered, fault.New(fault.Denied, "each refused it"))
	}
}
