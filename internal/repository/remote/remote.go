// Package remote is the back end that calls a repository's own code over gRPC.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/search/query"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// descriptionLife is how long a new collection or operation may go unnoticed.
	descriptionLife = 2 * time.Second
	describeTimeout = 2 * time.Second
)

// Repository is a [repository.Repository]. It does not rely on the other side to keep within the
// access that it is given: an answer that strays is not passed on.
type Repository struct {
	Client eclv1.RepositoryServiceClient
	Spool  repository.Spool
	Now    func() time.Time

	described atomic.Pointer[described]
}

type described struct {
	response *eclv1.DescribeResponse
	at       time.Time
}

// Describe implements [repository.Repository]. While the repository is away, its last answer stands.
func (r *Repository) Describe(ctx context.Context) (*eclv1.DescribeResponse, error) {
	last := r.described.Load()
	if last != nil && (r.Now().Sub(last.at) < descriptionLife || !r.described.CompareAndSwap(last, &described{last.response, r.Now()})) {
		return last.response, nil
	}
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	response, err := r.Client.Describe(ctx, &eclv1.DescribeRequest{})
	switch {
	case err != nil && last != nil:
		return last.response, nil
	case err != nil:
		return nil, fault.Wrap(err, fault.Unavailable, "the provider cannot reach its repository; try again")
	case len(response.GetCollections()) == 0:
		response.Collections = []string{repository.DefaultCollection}
	}
	r.described.Store(&described{response, r.Now()})
	return response, nil
}

// Search implements [repository.Repository].
func (r *Repository) Search(ctx context.Context, access *eclv1.Access, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	parsed, err := query.ParseRequest(req, r.Spool.Limits)
	if err != nil || len(access.GetCollections()) == 0 {
		return &eclv1.SearchResponse{}, err
	}
	req = proto.CloneOf(req)
	req.Count, req.Providers, req.Wait = new(int32(parsed.Count)), nil, nil //nolint:gosec // a page size is small
	response, err := r.Client.Search(ctx, &eclv1.RepositoryServiceSearchRequest{Access: access, Request: req})
	if err != nil {
		return nil, err
	}
	response.Results = response.GetResults()[:min(len(response.GetResults()), parsed.Count)]
	response.Providers, response.Partial = nil, false
	for _, result := range response.GetResults() {
		if err := r.confine(access, result.GetRecord()); err != nil {
			return nil, err
		}
		if result.Sources = nil; !req.GetFull() {
			result.Record.Original = nil
		}
	}
	return response, nil
}

// confine fails if the caller may not see the record. A repository with one collection need not name it.
func (r *Repository) confine(access *eclv1.Access, record *eclv1.Record) error {
	if record.GetId() == "" {
		return errors.New("the repository returned a record with no id")
	}
	if last := r.described.Load(); record.GetCollection() == "" && last != nil && len(last.response.GetCollections()) == 1 {
		record.Collection = last.response.GetCollections()[0]
	}
	if !repository.Allows(access, record.GetCollection()) {
		return fmt.Errorf("the repository returned a record of the collection %q, which Access.collections does not list", record.GetCollection())
	}
	return nil
}

// Submit implements [repository.Repository]. The repository is sent nothing until the metadata has
// been read and the package verified, and is then always given an id and metadata.
func (r *Repository) Submit(ctx context.Context, access *eclv1.Access, req *eclv1.SubmitRequest, content io.Reader) (*eclv1.SubmitResponse, error) {
	if in := req.GetCollection(); in != "" && !repository.MayAdd(access, in) {
		return nil, repository.MayNotAdd(in)
	}
	var spooled *repository.Spooled
	if req.GetAction() == eclv1.SubmitAction_SUBMIT_ACTION_SAVE {
		var record *eclv1.Record
		var err error
		if record, spooled, err = r.Spool.Read(ctx, req, content); err != nil {
			return nil, err
		}
		if spooled != nil {
			defer spooled.Close()
		}
		req = proto.CloneOf(req)
		req.Id, req.Original = record.GetId(), record.GetOriginal()
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := r.Client.Submit(ctx)
	if err != nil {
		return nil, err
	}
	err = stream.Send(&eclv1.RepositoryServiceSubmitRequest{Access: access, Request: req})
	if err == nil && spooled != nil {
		err = repository.SendChunks(spooled, func(chunk []byte) error {
			return stream.Send(&eclv1.RepositoryServiceSubmitRequest{Chunk: chunk})
		})
	}
	if err != nil && !errors.Is(err, io.EOF) { // which means that the answer has come early
		return nil, err
	}
	return stream.CloseAndRecv()
}

// Request implements [repository.Repository].
func (r *Repository) Request(ctx context.Context, access *eclv1.Access, req *eclv1.RequestRequest) (_ *eclv1.Record, content io.ReadCloser, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		if content == nil {
			cancel()
		}
	}()
	stream, err := r.Client.Request(ctx, &eclv1.RepositoryServiceRequestRequest{Access: access, Request: req})
	if err != nil {
		return nil, nil, err
	}
	first, err := stream.Recv()
	if err != nil && !fault.Is(err, fault.NotFound) {
		return nil, nil, err
	}
	record := first.GetResponse().GetRecord()
	if record.GetDeleted() || r.confine(access, record) != nil {
		return nil, nil, repository.NotFound(req.GetId())
	}
	if !req.GetPackage() || !first.GetResponse().GetAttached() {
		return record, nil, nil
	}
	return record, repository.WithClose(repository.ChunkReader(func() ([]byte, error) {
		part, err := stream.Recv()
		return part.GetChunk(), err
	}), cancel), nil
}

// Owner implements [repository.Repository].
func (r *Repository) Owner(ctx context.Context, id string) (string, error) {
	response, err := r.Client.Owner(ctx, &eclv1.OwnerRequest{Id: id})
	return response.GetSubmitter(), err
}
