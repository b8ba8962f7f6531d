package connector

import (
	"context"
	"io"

	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Session is one person's login, or nobody's. It is safe for concurrent use.
type Session struct {
	host        host
	user, token string
}

// host is where the connector runs: in a client-edge or in this process.
type host interface {
	Search(context.Context, *eclv1.SearchRequest, func(*eclv1.SearchResponse)) (*eclv1.SearchResponse, error)
	Gather(context.Context, *eclv1.GatherRequest) (*eclv1.GatherResponse, error)
	Submit(context.Context, *eclv1.SubmitRequest, io.Reader) (*eclv1.SubmitResponse, error)
	Request(context.Context, *eclv1.RequestRequest) (*eclv1.RequestResponse, io.ReadCloser, error)
	FindProviders(context.Context, *eclv1.FindProvidersRequest) (*eclv1.FindProvidersResponse, error)
	UpdateProvider(context.Context, *eclv1.UpdateProviderRequest) (*eclv1.UpdateProviderResponse, error)
	Disclose(context.Context, *eclv1.DiscloseRequest) (*eclv1.DiscloseResponse, error)
	Logout(context.Context) error
}

// User returns the user's name as their institution spells it, or "" if the session is anonymous.
func (s *Session) User() string { return s.user }

// Token returns the secret by which [Client.Resume] continues this login. It is empty for an
// anonymous session and for a direct client.
func (s *Session) Token() string { return s.token }

// Logout ends the login everywhere.
func (s *Session) Logout(ctx context.Context) error { return s.host.Logout(ctx) }

// Search asks the user's providers at once and returns one merged page. A provider that fails is
// no error: the response has a status for each.
func (s *Session) Search(ctx context.Context, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	return s.host.Search(ctx, request, nil)
}

// SearchProgress is Search, but while slow providers are awaited it gives progress the page so
// far, in which their status is STATUS_UNSPECIFIED. Calls of progress do not overlap.
func (s *Session) SearchProgress(ctx context.Context, request *eclv1.SearchRequest, progress func(*eclv1.SearchResponse)) (*eclv1.SearchResponse, error) {
	return s.host.Search(ctx, request, progress)
}

// Gather returns a page of one provider's changes, oldest first. Pass its token to get the next.
func (s *Session) Gather(ctx context.Context, request *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	return s.host.Gather(ctx, request)
}

// Submit saves or deletes a record at one provider. content is an IMS Content Package, or nil; it
// is read twice from its start, first to fill in the size and digest of the request's package.
// To make a retry safe, set the request's submission ID and repeat it.
func (s *Session) Submit(ctx context.Context, request *eclv1.SubmitRequest, content io.ReadSeeker) (*eclv1.SubmitResponse, error) {
	request, err := protocol.CompleteSubmission(request, content)
	if err != nil {
		return nil, err
	}
	return s.host.Submit(ctx, request, content)
}

// Request returns one full record. content is nil unless its package was asked for and exists.
// Close it, and trust its bytes only once it has returned [io.EOF]: they are checked at the end.
func (s *Session) Request(ctx context.Context, request *eclv1.RequestRequest) (record *eclv1.Record, content io.ReadCloser, err error) {
	response, content, err := s.host.Request(ctx, request)
	return response.GetRecord(), content, err
}

// FindProviders lists providers, with what the user has chosen for each.
func (s *Session) FindProviders(ctx context.Context, request *eclv1.FindProvidersRequest) ([]*eclv1.Listing, error) {
	response, err := s.host.FindProviders(ctx, request)
	return response.GetListings(), err
}

// UpdateProvider selects or drops a provider, or changes the user's account or consent there.
// The change outlasts the login.
func (s *Session) UpdateProvider(ctx context.Context, request *eclv1.UpdateProviderRequest) (*eclv1.Listing, error) {
	response, err := s.host.UpdateProvider(ctx, request)
	return response.GetListing(), err
}

// Disclose says exactly what the named providers, or else the selected ones, learn about the user.
func (s *Session) Disclose(ctx context.Context, providers ...string) ([]*eclv1.Disclosure, error) {
	response, err := s.host.Disclose(ctx, &eclv1.DiscloseRequest{Providers: providers})
	return response.GetDisclosures(), err
}
