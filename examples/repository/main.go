// Repository shows how a repository's own code serves a provider. It offers Search and Request over
// a fixed catalogue; a real one would ask its database.
//
//	go run ./examples/repository repository.yaml
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"ecl.example/ecl/connector"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: repository CONFIG.yaml")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, configFile string) error {
	c := catalogue{
		{Id: "1", Collection: "open", Title: "Plate tectonics", Location: "https://library.north.example/1"},
		{Id: "2", Collection: "open", Title: "Reading a seismogram", Location: "https://library.north.example/2"},
		{Id: "3", Collection: "staff", Title: "Plate tectonics: marking scheme"},
	}
	return connector.ServeRepository(ctx, configFile, connector.Repository{
		Collections: func(context.Context) ([]string, error) { return []string{"open", "staff"}, nil },
		Search:      c.search,
		Request:     c.request,
	})
}

type catalogue []*eclv1.Record

func (c catalogue) search(_ context.Context, access *eclv1.Access, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	if req.Syntax == eclv1.QuerySyntax_QUERY_SYNTAX_CQL || len(req.Filters) > 0 {
		return nil, status.Error(codes.InvalidArgument, "this repository takes only keywords")
	}
	words := strings.Fields(strings.ToLower(req.Query))
	response := &eclv1.SearchResponse{}
	for _, record := range c {
		absent := func(word string) bool { return !strings.Contains(strings.ToLower(record.Title), word) }
		if !slices.Contains(access.Collections, record.Collection) || slices.ContainsFunc(words, absent) {
			continue
		}
		if response.Total >= int64(req.Offset) && len(response.Results) < int(req.GetCount()) {
			response.Results = append(response.Results, &eclv1.Result{Record: record})
		}
		response.Total++
	}
	return response, nil
}

func (c catalogue) request(_ context.Context, access *eclv1.Access, req *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error) {
	for _, record := range c {
		if record.Id == req.Id && slices.Contains(access.Collections, record.Collection) {
			return record, nil, nil
		}
	}
	return nil, nil, nil
}
