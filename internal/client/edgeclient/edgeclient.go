// Package edgeclient calls a client-edge over SOAP.
package edgeclient

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// firstGlance is how long the first round of a search with progress waits for providers.
const firstGlance = 500 * time.Millisecond

// Session calls one client-edge with one token. Without a token it is anonymous.
type Session struct {
	SOAP  *soap.Client
	URL   string
	Token string
	// Device, if set, is the secret by which the ca knows the browser or program that logs in.
	Device string
}

// As returns the same client-edge under another token.
func (s Session) As(token string) Session {
	s.Token = token
	return s
}

// Login returns a token for the credentials.
func (s Session) Login(ctx context.Context, request *eclv1.EdgeServiceLoginRequest) (*eclv1.EdgeServiceLoginResponse, error) {
	return call(ctx, s, protocol.Login, request, nil)
}

// Logout ends the token's login.
func (s Session) Logout(ctx context.Context) error {
	_, err := call(ctx, s, protocol.Logout, &eclv1.EdgeServiceLogoutRequest{}, nil)
	return err
}

// Search returns the merged page. SOAP has one response to a request, so progress comes from
// asking twice: briefly, and then, only if some provider was too slow, for the full time.
func (s Session) Search(ctx context.Context, request *eclv1.SearchRequest, progress func(*eclv1.SearchResponse)) (*eclv1.SearchResponse, error) {
	if wait := request.GetWait().AsDuration(); progress != nil && (wait == 0 || wait > firstGlance) {
		glance := proto.CloneOf(request)
		glance.Wait = durationpb.New(firstGlance)
		page, err := call(ctx, s, protocol.Search, glance, nil)
		if err != nil || !awaitLate(page) {
			return page, err
		}
		progress(page)
	}
	return call(ctx, s, protocol.Search, request, nil)
}

// awaitLate marks the providers that timed out as still to answer, and reports whether there are any.
func awaitLate(page *eclv1.SearchResponse) (late bool) {
	for _, p := range page.GetProviders() {
		if p.GetStatus() == eclv1.Status_STATUS_TIMEOUT {
			p.Status, p.Message, late = eclv1.Status_STATUS_UNSPECIFIED, "", true
		}
	}
	return late
}

// Gather returns a page of one provider's changes.
func (s Session) Gather(ctx context.Context, request *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	return call(ctx, s, protocol.Gather, request, nil)
}

// Submit saves or deletes a record. content is the package's bytes, if there is one.
func (s Session) Submit(ctx context.Context, request *eclv1.SubmitRequest, content io.Reader) (*eclv1.SubmitResponse, error) {
	return call(ctx, s, protocol.Submit, request, content)
}

// Request returns a record and, if it is attached, its package.
func (s Session) Request(ctx context.Context, request *eclv1.RequestRequest) (*eclv1.RequestResponse, io.ReadCloser, error) {
	reply, err := s.post(ctx, protocol.Request.Action(), protocol.Request.WriteRequest(request), nil)
	if err != nil {
		return nil, nil, err
	}
	return protocol.ReadDelivery(reply.Envelope.Payload(), reply.Attachment)
}

// FindProviders lists providers.
func (s Session) FindProviders(ctx context.Context, request *eclv1.FindProvidersRequest) (*eclv1.FindProvidersResponse, error) {
	return call(ctx, s, protocol.FindProviders, request, nil)
}

// UpdateProvider changes what the user has chosen for a provider.
func (s Session) UpdateProvider(ctx context.Context, request *eclv1.UpdateProviderRequest) (*eclv1.UpdateProviderResponse, error) {
	return call(ctx, s, protocol.UpdateProvider, request, nil)
}

// Disclose says what providers learn about the user.
func (s Session) Disclose(ctx context.Context, request *eclv1.DiscloseRequest) (*eclv1.DiscloseResponse, error) {
	return call(ctx, s, protocol.Disclose, request, nil)
}

func call[Req, Resp any](ctx context.Context, s Session, op protocol.Operation[Req, Resp], request *Req, content io.Reader) (*Resp, error) {
	reply, err := s.post(ctx, op.Action(), op.WriteRequest(request), content)
	if err != nil {
		return nil, err
	}
	if reply.Attachment != nil {
		defer reply.Attachment.Close()
	}
	return op.ReadResponse(reply.Envelope.Payload())
}

func (s Session) post(ctx context.Context, action string, payload []byte, content io.Reader) (*soap.Reply, error) {
	envelope := soap.V11.Envelope(append(protocol.WriteToken(s.Token), protocol.WriteDevice(s.Device)...), payload)
	reply, err := s.SOAP.Post(ctx, s.URL, soap.V11, action, envelope, content)
	if f, ok := errors.AsType[*fault.Error](err); ok && f.Retryable() && f.Unwrap() != nil {
		// A fault with a cause arose on our side of the wire.
		return nil, fault.Wrap(f.Unwrap(), f.Code, "the client-edge did not answer (%s)", f.Message)
	}
	return reply, err
}
