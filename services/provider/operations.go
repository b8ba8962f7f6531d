package provider

import (
	"context"
	"io"
	"strconv"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func (p *provider) search(ctx context.Context, caller *eclv1.Caller, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	access, err := p.authorise(ctx, eclv1.Operation_OPERATION_SEARCH, caller, req.GetCollections())
	if err != nil {
		return nil, err
	}
	return p.repo.Search(ctx, access, req)
}

func (p *provider) submit(ctx context.Context, caller *eclv1.Caller, req *eclv1.SubmitRequest, content io.Reader) (*eclv1.SubmitResponse, error) {
	access, err := p.authoriseSubmit(ctx, caller, req.GetCollection())
	if err != nil {
		return nil, err
	}
	change := "save"
	switch action := req.GetAction(); {
	case action == eclv1.SubmitAction_SUBMIT_ACTION_DELETE && req.GetId() != "":
		change = "delete"
	case action != eclv1.SubmitAction_SUBMIT_ACTION_SAVE:
		return nil, fault.New(fault.BadRequest, "a Submit either saves, or deletes the record whose id it gives")
	}
	response, err := p.repo.Submit(ctx, access, req, content)
	if err != nil {
		return nil, p.conceal(ctx, caller, req, err)
	}
	p.note(ctx, p.event(audit.Change, caller, map[string]string{
		"change": change, "record": response.GetId(), "revision": strconv.FormatUint(response.GetRevision(), 10),
	}))
	return response, nil
}

func (p *provider) request(ctx context.Context, caller *eclv1.Caller, req *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error) {
	access, err := p.authorise(ctx, eclv1.Operation_OPERATION_REQUEST, caller, nil)
	if err != nil {
		return nil, nil, err
	}
	if err := repository.CheckID(req.GetId()); err != nil {
		return nil, nil, err
	}
	return p.repo.Request(ctx, access, req)
}
