package clientedge

import (
	"context"
	"io"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/schema"
)

type soapServer struct {
	*edge
	// confidential is whether clients reach us by TLS, ours or a proxy's, or on loopback.
	confidential bool
}

func newSOAPServer(e *edge, url string) *soap.Server {
	return &soap.Server{
		Handle:      soapServer{e, outbound.Confidential(url)}.handle,
		Understands: []string{protocol.Namespace},
		Documents: map[string]soap.Document{
			"wsdl": soap.XMLDocument(schema.EdgeWSDL(url)),
			"xsd":  soap.XMLDocument(schema.XSD()),
		},
	}
}

func (s soapServer) handle(ctx context.Context, r *soap.Request) (*soap.Response, error) {
	payload, token := r.Envelope.Payload(), protocol.ReadToken(r.Envelope.Header)
	isLogin := payload.Is(protocol.Namespace, protocol.Login.Name)
	switch {
	case !s.confidential && (isLogin || token != ""):
		return nil, fault.New(fault.WeakProtection, "logins need HTTPS; the operator must set soap.tls, or soap.url behind a proxy")
	case isLogin:
		return answer(ctx, r, protocol.Login, func(ctx context.Context, m *eclv1.EdgeServiceLoginRequest) (*eclv1.EdgeServiceLoginResponse, error) {
			return s.admit(ctx, m, r.RemoteAddr, protocol.ReadDevice(r.Envelope.Header))
		})
	case payload.Is(protocol.Namespace, protocol.Logout.Name):
		return answer(ctx, r, protocol.Logout, func(ctx context.Context, _ *eclv1.EdgeServiceLogoutRequest) (*eclv1.EdgeServiceLogoutResponse, error) {
			return &eclv1.EdgeServiceLogoutResponse{}, s.logout(ctx, token)
		})
	}
	session, err := s.session(ctx, token)
	if err != nil {
		return nil, err
	}
	fair.TenantOf(ctx).Identify(session.User())
	return s.dispatch(ctx, r, session)
}

func (s soapServer) dispatch(ctx context.Context, r *soap.Request, session *connectorcore.Session) (*soap.Response, error) {
	var name string
	if payload := r.Envelope.Payload(); payload != nil && payload.Space == protocol.Namespace {
		name = payload.Local
	}
	switch name {
	case protocol.Explain.Name:
		return answer(ctx, r, protocol.Explain, func(ctx context.Context, _ *protocol.ExplainRequest) (*protocol.ExplainResponse, error) {
			return explain(ctx, session)
		})
	case protocol.Search.Name:
		return answer(ctx, r, protocol.Search, func(ctx context.Context, m *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
			return s.search(ctx, session, m, nil)
		})
	case protocol.Gather.Name:
		return answer(ctx, r, protocol.Gather, session.Gather)
	case protocol.Submit.Name:
		return submit(ctx, r, session)
	case protocol.Request.Name:
		return deliver(ctx, r, session)
	case protocol.FindProviders.Name:
		return answer(ctx, r, protocol.FindProviders, session.FindProviders)
	case protocol.UpdateProvider.Name:
		return answer(ctx, r, protocol.UpdateProvider, session.UpdateProvider)
	case protocol.Disclose.Name:
		return answer(ctx, r, protocol.Disclose, session.Disclose)
	default:
		return nil, fault.New(fault.BadRequest, "the Body holds no operation of a client-edge; they are in the namespace %s, and ?wsdl lists them", protocol.Namespace)
	}
}

func answer[Req, Resp any](ctx context.Context, r *soap.Request, op protocol.Operation[Req, Resp], do func(context.Context, *Req) (*Resp, error)) (*soap.Response, error) {
	r.Operation = op.Name
	request, err := op.ReadRequest(r.Envelope.Payload())
	if err != nil {
		return nil, err
	}
	response, err := do(ctx, request)
	if err != nil {
		return nil, err
	}
	body := op.WriteResponseWithin(response, protocol.PlainRoom(r.Envelope.Limits))
	if body == nil {
		return nil, fault.Exceeded("envelope", "the answer does not fit in %v; ask for less at once", r.Envelope.Limits.Envelope)
	}
	return r.Reply(op.Action()+"Response", body), nil
}

func explain(ctx context.Context, session *connectorcore.Session) (*protocol.ExplainResponse, error) {
	found, err := session.FindProviders(ctx, &eclv1.FindProvidersRequest{Selected: true})
	response := &protocol.ExplainResponse{}
	for _, listing := range found.GetListings() {
		response.Providers = append(response.Providers, listing.GetDescription())
	}
	return response, err
}

func submit(ctx context.Context, r *soap.Request, session *connectorcore.Session) (*soap.Response, error) {
	return answer(ctx, r, protocol.Submit, func(ctx context.Context, m *eclv1.SubmitRequest) (_ *eclv1.SubmitResponse, err error) {
		var content io.Reader
		if m.GetPackage() != nil {
			if content, err = soap.Content(protocol.Content(r.Envelope.Payload()), r.Attachment); err != nil {
				return nil, err
			}
		}
		return session.Submit(ctx, m, content)
	})
}

func deliver(ctx context.Context, r *soap.Request, session *connectorcore.Session) (*soap.Response, error) {
	var content io.ReadCloser
	response, err := answer(ctx, r, protocol.Request, func(ctx context.Context, m *eclv1.RequestRequest) (found *eclv1.RequestResponse, err error) {
		found, content, err = session.Request(ctx, m)
		return found, err
	})
	if content != nil && err != nil {
		_ = content.Close() // it was only being read
	} else if content != nil {
		response.Attachment = content
	}
	return response, err
}
