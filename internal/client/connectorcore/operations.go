package connectorcore

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/search/merge"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Search asks providers in parallel and merges their answers. progress, if not nil, is given the
// page so far as each one answers.
func (s *Session) Search(ctx context.Context, search *eclv1.SearchRequest, progress func(*eclv1.SearchResponse)) (*eclv1.SearchResponse, error) {
	targets, err := s.targets(ctx, search.GetProviders())
	if err != nil {
		return nil, err
	}
	var sources []merge.Source
	for _, t := range targets {
		offered := s.catalogue.describe(t.id).GetOperations()
		if len(search.GetProviders()) > 0 || len(offered) == 0 || slices.Contains(offered, eclv1.Operation_OPERATION_SEARCH) {
			sources = append(sources, merge.Source{Name: t.name, FullName: fullName(t.id), Fetch: s.searcher(t)})
		}
	}
	if len(sources) == 0 {
		if s.user == "" {
			return nil, fault.New(fault.NeedsCredentials, "no provider is open to everyone; log in")
		}
		return nil, fault.New(fault.NotFound, "no provider is selected; find and select one")
	}

	wait := s.wait
	if asked := search.GetWait().AsDuration(); asked > 0 {
		wait = min(wait, asked)
	}
	// Whom else the user asks is no provider's business.
	search = proto.CloneOf(search)
	search.Providers, search.Wait = nil, nil
	renameInFilters(search, targets)
	return merge.Search(ctx, search, sources, merge.Options{Wait: wait, Limits: s.limits, Progress: progress})
}

// renameInFilters lets a filter give a provider by any of its names, though the merge knows only one.
func renameInFilters(search *eclv1.SearchRequest, targets []target) {
	var names map[string]string
	for _, filter := range search.GetFilters() {
		if !strings.EqualFold(filter.GetField(), "provider") {
			continue
		}
		if names == nil {
			names = map[string]string{}
			for _, t := range targets {
				names[cmp.Or(t.short, t.name)], names[fullName(t.id)], names[t.id] = t.name, t.name, t.name
			}
		}
		filter.Value = cmp.Or(names[strings.ToLower(filter.GetValue())], filter.GetValue())
	}
}

func (s *Session) searcher(t target) func(context.Context, *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	return func(ctx context.Context, search *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
		reply, err := s.call(ctx, t, request{operation: eclv1.Operation_OPERATION_SEARCH, body: protocol.Search.WriteRequest(search)})
		if err != nil {
			return nil, err
		}
		return readWhole(protocol.Search, reply)
	}
}

// Gather returns a page of one provider's changes.
func (s *Session) Gather(ctx context.Context, gather *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	t, err := s.target(ctx, gather.GetProvider())
	if err != nil {
		return nil, err
	}
	gather = proto.CloneOf(gather)
	gather.Provider = ""
	reply, err := s.call(ctx, t, request{operation: eclv1.Operation_OPERATION_GATHER, body: protocol.Gather.WriteRequest(gather)})
	if err != nil {
		return nil, err
	}
	return readWhole(protocol.Gather, reply)
}

// Submit saves or deletes a record at one provider. content is the package's bytes, if there is one.
func (s *Session) Submit(ctx context.Context, submit *eclv1.SubmitRequest, content io.Reader) (*eclv1.SubmitResponse, error) {
	t, err := s.target(ctx, submit.GetProvider())
	if err != nil {
		return nil, err
	}
	if submit.GetPackage() == nil {
		content = nil
	}
	submit = proto.CloneOf(submit)
	submit.Provider = ""
	reply, err := s.call(ctx, t, request{eclv1.Operation_OPERATION_SUBMIT, protocol.Submit.WriteRequest(submit), content})
	if err != nil {
		return nil, err
	}
	return readWhole(protocol.Submit, reply)
}

// Request returns one record. If the response says that its package is attached, the caller reads
// and closes the reader, which fails in the end unless the bytes are those that the provider signed for.
func (s *Session) Request(ctx context.Context, ask *eclv1.RequestRequest) (*eclv1.RequestResponse, io.ReadCloser, error) {
	t, err := s.target(ctx, ask.GetProvider())
	if err != nil {
		return nil, nil, err
	}
	body := protocol.Request.WriteRequest(&eclv1.RequestRequest{Id: ask.GetId(), Package: ask.GetPackage()})
	reply, err := s.call(ctx, t, request{operation: eclv1.Operation_OPERATION_REQUEST, body: body})
	if err != nil {
		return nil, nil, err
	}
	response, err := readReply(protocol.Request, reply)
	if err != nil || !response.GetAttached() {
		reply.Close()
		return response, nil, err
	}
	content, err := reply.Package(protocol.Content(reply.Payload), response.GetRecord().GetPackage())
	if err != nil {
		reply.Close()
		return nil, nil, err
	}
	return response, delivery{content, reply}, nil
}

type delivery struct {
	io.Reader
	reply *security.Reply
}

func (d delivery) Close() error {
	d.reply.Close()
	return nil
}
