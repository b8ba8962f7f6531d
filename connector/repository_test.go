package connector

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/remote"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/store"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// serveRepository serves code for provider/library, and returns what makes any provider's back end for it.
func serveRepository(t *testing.T, d *daemontest.Deployment, code Repository) func(caller string) *remote.Repository {
	t.Helper()
	cfg, file := repositoryConfig{Provider: "library"}, filepath.Join(t.TempDir(), "repository.yaml")
	cfg.Internal, cfg.GRPC.Listen = d.Internal("repository/library"), testkit.FreeAddress(t)
	if err := config.Save(file, cfg); err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		if err := ServeRepository(t.Context(), file, code); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	backEnd := func(caller string) *remote.Repository {
		client := eclv1.NewRepositoryServiceClient(d.Dial(caller, "repository/library", cfg.GRPC.Listen))
		return &remote.Repository{Client: client, Spool: repository.Spool{Dir: t.TempDir()}, Now: time.Now}
	}
	own := backEnd("provider/library")
	testkit.Eventually(t, "the repository answers", func() error {
		_, err := own.Describe(t.Context())
		return err
	})
	return backEnd
}

func TestRepositoryConforms(t *testing.T) {
	repositorytest.Run(t, func(t *testing.T, records []*eclv1.Record) repository.Repository {
		d := daemontest.New(t, pkitest.New(t))
		s, err := store.Open(t.Context(), d.Bus("provider/other"), store.Options{Dir: t.TempDir(), Log: daemontest.Logger(t), Now: time.Now})
		if err != nil {
			t.Fatal(err)
		}
		var running sync.WaitGroup
		running.Go(func() {
			if err := errors.Join(s.Run(t.Context()), s.Close()); err != nil {
				t.Error(err)
			}
		})
		t.Cleanup(running.Wait)
		if _, err := s.Put(t.Context(), records); err != nil {
			t.Fatal(err)
		}
		return serveRepository(t, d, Repository{
			Collections: func(context.Context) ([]string, error) { return []string{"staff", "open"}, nil },
			Search:      s.Search, Gather: s.Gather, Submit: s.Submit, Request: s.Request, Owner: s.Owner,
		})("provider/library")
	})
}

func TestCarelessRepositoryRevealsNothing(t *testing.T) {
	secret := repositorytest.Record("answers", "staff", "Exam answers")
	backEnd := serveRepository(t, daemontest.New(t, pkitest.New(t)), Repository{
		Collections: func(context.Context) ([]string, error) { return []string{"open", "staff"}, nil },
		Search: func(_ context.Context, _ *eclv1.Access, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
			switch req.GetQuery() {
			case "refuse":
				return nil, status.Error(codes.InvalidArgument, "say please")
			case "fail":
				return nil, errors.New("the database's password is wrong")
			}
			return &eclv1.SearchResponse{Total: 1, Results: []*eclv1.Result{{Record: secret}}}, nil
		},
		Gather: func(context.Context, *eclv1.Access, *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
			return &eclv1.GatherResponse{Records: []*eclv1.Record{secret}}, nil
		},
		Request: func(context.Context, *eclv1.Access, *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error) {
			return secret, nil, nil
		},
	})
	ctx, own := t.Context(), backEnd("provider/library")
	open, all := &eclv1.Access{Collections: []string{"open"}}, &eclv1.Access{Collections: []string{"open", "staff"}}
	search := func(r *remote.Repository, access *eclv1.Access, query string) error {
		_, err := r.Search(ctx, access, &eclv1.SearchRequest{Query: query})
		return err
	}
	page, err := own.Gather(ctx, all, &eclv1.GatherRequest{Count: 5})
	if err := errors.Join(err, search(own, all, "exam")); err != nil {
		t.Fatal(err)
	}
	_, gathered := own.Gather(ctx, open, &eclv1.GatherRequest{Count: 5})
	_, resumed := own.Gather(ctx, open, &eclv1.GatherRequest{Count: 5, Token: page.GetToken()})
	_, _, requested := own.Request(ctx, open, &eclv1.RequestRequest{Id: "answers"})
	_, owner := own.Owner(ctx, "answers")
	for name, tt := range map[string]struct {
		err  error
		want fault.Code
	}{
		"Search":                   {search(own, open, "exam"), fault.Internal},
		"Gather":                   {gathered, fault.Internal},
		"Gather with less access":  {resumed, fault.BadToken},
		"Request":                  {requested, fault.NotFound},
		"Owner, which it lacks":    {owner, fault.Unsupported},
		"a status":                 {search(own, all, "refuse"), fault.BadRequest},
		"another error":            {search(own, all, "fail"), fault.Internal},
		"another provider's visit": {search(backEnd("provider/museum"), all, "exam"), fault.Denied},
	} {
		if !fault.Is(tt.err, tt.want) || strings.Contains(tt.err.Error(), "password") {
			t.Errorf("%s: error = %v, want %s", name, tt.err, tt.want)
		}
	}
}
