package provider

import (
	"context"
	"fmt"
	"io"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// handle answers Explain to anybody, and passes every other request through the guard.
func (p *provider) handle(ctx context.Context, req *soap.Request) (*soap.Response, error) {
	if payload := req.Envelope.Payload(); payload.Is(protocol.Namespace, protocol.Explain.Name) {
		req.Operation = protocol.Explain.Name
		body, err := p.answerExplain(ctx, payload)
		if err != nil {
			return nil, err
		}
		return req.Reply(protocol.Explain.Action()+"Response", body), nil
	}
	admitted, err := p.guard.Admit(ctx, req)
	if err != nil {
		return nil, err
	}
	if admitted.Response != nil {
		return admitted.Response, nil
	}
	op, body, attachment, err := p.answer(ctx, admitted)
	if op != eclv1.Operation_OPERATION_UNSPECIFIED {
		req.Operation = protocol.OperationName(op)
	}
	if op != eclv1.Operation_OPERATION_EXPLAIN {
		p.noteDecision(ctx, op, admitted.Caller, err)
	}
	if err != nil {
		return nil, err
	}
	response, err := admitted.Reply(ctx, body, attachment)
	if err != nil && attachment != nil {
		_ = attachment.Close() // it was only being read
	}
	return response, err
}

func (p *provider) answer(ctx context.Context, a *security.Admission) (op eclv1.Operation, body []byte, attachment io.ReadCloser, err error) {
	done, err := p.load.awaitTurn(ctx, a.Caller, a.Payload.Local)
	if err != nil {
		return op, nil, nil, err
	}
	defer done()
	switch is := func(name string) bool { return a.Payload.Is(protocol.Namespace, name) }; {
	case is(protocol.Search.Name):
		op = eclv1.Operation_OPERATION_SEARCH
		body, err = p.answerSearch(ctx, a)
	case is(protocol.Gather.Name):
		op = eclv1.Operation_OPERATION_GATHER
		body, err = p.answerGather(ctx, a)
	case is(protocol.Submit.Name):
		op = eclv1.Operation_OPERATION_SUBMIT
		body, err = p.answerSubmit(ctx, a)
	case is(protocol.Request.Name):
		op = eclv1.Operation_OPERATION_REQUEST
		body, attachment, err = p.answerRequest(ctx, a)
	case is(protocol.Explain.Name):
		op = eclv1.Operation_OPERATION_EXPLAIN
		body, err = p.answerExplain(ctx, a.Payload)
	default:
		err = fault.New(fault.Unsupported, "the Body must hold Explain, Search, Gather, Submit or Request, in the namespace %s", protocol.Namespace)
	}
	return op, body, attachment, err
}

func (p *provider) answerExplain(ctx context.Context, payload *xmltree.Element) ([]byte, error) {
	if _, err := protocol.Explain.ReadRequest(payload); err != nil {
		return nil, err
	}
	description, err := p.describe(ctx)
	if err == nil {
		description, err = p.sign(description)
	}
	if err != nil {
		return nil, err
	}
	return protocol.Explain.WriteResponse(&protocol.ExplainResponse{Providers: []*eclv1.ProviderDescription{description}}), nil
}

func (p *provider) answerSearch(ctx context.Context, a *security.Admission) ([]byte, error) {
	req, err := protocol.Search.ReadRequest(a.Payload)
	if err != nil {
		return nil, err
	}
	response, err := p.search(ctx, a.Caller, req)
	if err != nil {
		return nil, err
	}
	body := protocol.Search.WriteResponseWithin(response, protocol.SecuredRoom(p.rt.Limits))
	if body == nil {
		return nil, protocol.ResultsTooLarge(p.rt.Limits.Envelope)
	}
	return body, nil
}

// answerGather asks for fewer records until the page fits: only its XML shows how large it is.
func (p *provider) answerGather(ctx context.Context, a *security.Admission) ([]byte, error) {
	req, err := protocol.Gather.ReadRequest(a.Payload)
	if err != nil {
		return nil, err
	}
	for {
		response, err := p.gather(ctx, a.Caller, req)
		if err != nil {
			return nil, err
		}
		body, records := protocol.Gather.WriteResponseWithin(response, protocol.SecuredRoom(p.rt.Limits)), response.GetRecords()
		switch {
		case body != nil:
			return body, nil
		case len(records) == 0:
			return protocol.Gather.WriteResponse(response), nil
		case len(records) == 1:
			return p.abridge(response), nil
		}
		req.Count = int32(len(records) / 2) //nolint:gosec // a page size is small
	}
}

// abridge writes a page whose one record is too large, rather than stop every harvest at that record
// for ever. The original goes first, and if need be all that does not name the record.
func (p *provider) abridge(page *eclv1.GatherResponse) []byte {
	r := page.GetRecords()[0]
	r.Original = nil
	if body := protocol.Gather.WriteResponseWithin(page, protocol.SecuredRoom(p.rt.Limits)); body != nil {
		return body
	}
	page.Records[0] = &eclv1.Record{
		Id: r.GetId(), Collection: r.GetCollection(), Revision: r.GetRevision(), Modified: r.GetModified(), Title: fmt.Sprintf("%.500s", r.GetTitle()),
	}
	return protocol.Gather.WriteResponse(page)
}

func (p *provider) answerSubmit(ctx context.Context, a *security.Admission) ([]byte, error) {
	req, err := protocol.Submit.ReadRequest(a.Payload)
	if err != nil {
		return nil, err
	}
	var content io.Reader
	if req.GetPackage() != nil {
		if content, err = a.Package(protocol.Content(a.Payload), req.GetPackage()); err != nil {
			return nil, err
		}
		held := p.load.spool.Open(ctx)
		defer held.Release()
		content = spooled{content, held}
	}
	response, err := p.submit(limits.WithBudget(ctx, a.Payload.Budget()), a.Caller, req, content)
	if err != nil {
		return nil, err
	}
	return protocol.Submit.WriteResponse(response), nil
}

func (p *provider) answerRequest(ctx context.Context, a *security.Admission) ([]byte, io.ReadCloser, error) {
	req, err := protocol.Request.ReadRequest(a.Payload)
	if err != nil {
		return nil, nil, err
	}
	record, content, err := p.request(ctx, a.Caller, req)
	if err != nil {
		return nil, nil, err
	}
	response := &eclv1.RequestResponse{Record: record, Attached: content != nil, MayChange: p.mayChange(ctx, a.Caller, record)}
	return protocol.Request.WriteResponse(response), content, nil
}
