package connector

import (
	"context"
	"errors"
	"io"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Repository is a repository's own code. It sets the operations that it offers, and leaves the rest nil.
//
// Its provider has already authenticated the caller and applied the policy. Each operation must
// keep to the collections in its [eclv1.Access], in what it counts as well as in what it returns.
//
// The caller is shown the message of a gRPC status error with the code InvalidArgument, NotFound,
// PermissionDenied, or for a stale revision Aborted. Any other error is only logged.
type Repository struct {
	// Collections lists the names by which the provider's policy knows the records. Without it there
	// is one collection, "main", which records need not name.
	Collections func(context.Context) ([]string, error)
	// Search is always given a count.
	Search func(context.Context, *eclv1.Access, *eclv1.SearchRequest) (*eclv1.SearchResponse, error)
	// Gather is always given a count. The provider seals its tokens, so callers cannot read or alter them.
	Gather func(context.Context, *eclv1.Access, *eclv1.GatherRequest) (*eclv1.GatherResponse, error)
	// Submit is always given an id, and to save, metadata. If the request describes a package, the
	// reader has its bytes, which the provider has verified. They are whole only if it reaches io.EOF.
	//
	// Before it looks at the revision, it must refuse with PermissionDenied to change, move or delete
	// a record unless that is now in Access.Collections, or is the submitter's and in OwnCollections.
	Submit func(context.Context, *eclv1.Access, *eclv1.SubmitRequest, io.Reader) (*eclv1.SubmitResponse, error)
	// Request returns a record, or nil if there is none. If it has a package and that was asked
	// for, it also returns the package's bytes, which are closed once they have been sent.
	Request func(context.Context, *eclv1.Access, *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error)
	// Owner returns the Access.Submitter that Submit kept with a record, or "" if it has none. Without
	// it, callers are not told which records are theirs, and the portal does not offer to withdraw them.
	Owner func(ctx context.Context, id string) (string, error)
}

// ServeRepository serves a repository to its provider, and to nobody else, until ctx ends. The
// configuration file has the keys that every service has, and needs these:
//
//	provider: library
//	grpc: {listen: ":9100"}
//	internal: {ca: internal-ca.pem, certificate: repository.pem, key: repository.key}
//
// With "ca", the gRPC address of the member's ca, the certificate renews itself.
func ServeRepository(ctx context.Context, configFile string, r Repository) error {
	var cfg repositoryConfig
	if err := config.Load(configFile, &cfg); err != nil {
		return err
	}
	return daemon.Run(ctx, mtls.Repository+"/"+cfg.Provider, cfg.Config, func(_ context.Context, rt *daemon.Runtime) error {
		eclv1.RegisterRepositoryServiceServer(rt, &repositoryServer{code: r, provider: mtls.Provider + "/" + cfg.Provider})
		return renew.Internal(rt, cfg.Internal, cfg.CA)
	})
}

type repositoryConfig struct {
	daemon.Config `yaml:",inline"`

	Provider string `yaml:"provider"`
	CA       string `yaml:"ca,omitempty"`
}

func (c repositoryConfig) Validate() error {
	if c.Provider == "" || c.GRPC.Listen == "" {
		return errors.New("provider, grpc.listen: give the name of the provider that will call, and the address on which to serve it")
	}
	return nil
}

type repositoryServer struct {
	eclv1.UnimplementedRepositoryServiceServer
	code     Repository
	provider string
}

// admit refuses the deployment's other providers, whose policies say nothing of these records.
func (s *repositoryServer) admit(ctx context.Context, operation string, offered bool) error {
	if caller := rpc.Caller(ctx); caller != s.provider {
		return fault.New(fault.Denied, "this repository serves %s, not %s", s.provider, caller)
	}
	if !offered {
		return repository.NotOffered(operation)
	}
	return nil
}

func (s *repositoryServer) Describe(ctx context.Context, _ *eclv1.DescribeRequest) (_ *eclv1.DescribeResponse, err error) {
	if err := s.admit(ctx, "Describe", true); err != nil {
		return nil, err
	}
	response := &eclv1.DescribeResponse{}
	offer := func(op eclv1.Operation, offered bool) {
		if offered {
			response.Operations = append(response.Operations, op)
		}
	}
	offer(eclv1.Operation_OPERATION_SEARCH, s.code.Search != nil)
	offer(eclv1.Operation_OPERATION_GATHER, s.code.Gather != nil)
	offer(eclv1.Operation_OPERATION_SUBMIT, s.code.Submit != nil)
	offer(eclv1.Operation_OPERATION_REQUEST, s.code.Request != nil)
	if s.code.Collections != nil {
		response.Collections, err = s.code.Collections(ctx)
	}
	return response, err
}

func (s *repositoryServer) Search(ctx context.Context, req *eclv1.RepositoryServiceSearchRequest) (*eclv1.SearchResponse, error) {
	if err := s.admit(ctx, "Search", s.code.Search != nil); err != nil {
		return nil, err
	}
	return s.code.Search(ctx, req.GetAccess(), req.GetRequest())
}

func (s *repositoryServer) Gather(ctx context.Context, req *eclv1.RepositoryServiceGatherRequest) (*eclv1.GatherResponse, error) {
	if err := s.admit(ctx, "Gather", s.code.Gather != nil); err != nil {
		return nil, err
	}
	return s.code.Gather(ctx, req.GetAccess(), req.GetRequest())
}

func (s *repositoryServer) Submit(stream eclv1.RepositoryService_SubmitServer) error {
	if err := s.admit(stream.Context(), "Submit", s.code.Submit != nil); err != nil {
		return err
	}
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	response, err := s.code.Submit(stream.Context(), first.GetAccess(), first.GetRequest(), repository.ChunkReader(func() ([]byte, error) {
		part, err := stream.Recv()
		return part.GetChunk(), err
	}))
	if err != nil {
		return err
	}
	return stream.SendAndClose(response)
}

func (s *repositoryServer) Request(req *eclv1.RepositoryServiceRequestRequest, stream eclv1.RepositoryService_RequestServer) error {
	if err := s.admit(stream.Context(), "Request", s.code.Request != nil); err != nil {
		return err
	}
	record, content, err := s.code.Request(stream.Context(), req.GetAccess(), req.GetRequest())
	if err != nil {
		return err
	}
	if content != nil {
		defer content.Close()
	}
	err = stream.Send(&eclv1.RepositoryServiceRequestResponse{Response: &eclv1.RequestResponse{Record: record, Attached: content != nil}})
	if err != nil || content == nil {
		return err
	}
	return repository.SendChunks(content, func(chunk []byte) error {
		return stream.Send(&eclv1.RepositoryServiceRequestResponse{Chunk: chunk})
	})
}

func (s *repositoryServer) Owner(ctx context.Context, req *eclv1.OwnerRequest) (*eclv1.OwnerResponse, error) {
	if err := s.admit(ctx, "Owner", s.code.Owner != nil); err != nil {
		return nil, err
	}
	submitter, err := s.code.Owner(ctx, req.GetId())
	return &eclv1.OwnerResponse{Submitter: submitter}, err
}
