package provider

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// gather applies the policy afresh to every page. A harvester who has lost all access is still told
// what to delete, and only then refused.
func (p *provider) gather(ctx context.Context, caller *eclv1.Caller, req *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	req, unusable := p.openGather(req)
	access, denied := p.authorise(ctx, eclv1.Operation_OPERATION_GATHER, caller, req.GetCollections())
	if unusable != nil || denied != nil && (req.GetToken() == "" || !fault.Is(denied, fault.Denied)) {
		return nil, cmp.Or(denied, unusable)
	}
	response, err := p.repo.Gather(ctx, access, req)
	if err != nil || denied != nil && len(response.GetRecords()) == 0 {
		return nil, cmp.Or(denied, err)
	}
	response.Token = base64.RawURLEncoding.EncodeToString(p.tokens.Seal(p.fixed.GetId(), []byte(response.GetToken())))
	return response, nil
}

// openGather returns the request as a repository is given it.
func (p *provider) openGather(req *eclv1.GatherRequest) (*eclv1.GatherRequest, error) {
	most := p.rt.Limits.PageSize
	switch count := int(req.GetCount()); {
	case count < 0:
		return nil, fault.New(fault.BadRequest, "count cannot be negative")
	case count > most:
		return nil, fault.Exceeded("page_size", "a page holds at most %d records", most)
	case req.GetFrom() != nil && req.GetUntil() != nil && req.GetFrom().AsTime().After(req.GetUntil().AsTime()):
		return nil, fault.New(fault.BadRequest, "from is later than until")
	}
	count := cmp.Or(req.GetCount(), int32(most)) //nolint:gosec // a page size is small
	if req.GetToken() == "" {
		req = proto.CloneOf(req)
		req.Count = count
		return req, nil
	}
	sealed, err := base64.RawURLEncoding.DecodeString(req.GetToken())
	if err != nil {
		return nil, repository.BadToken(nil)
	}
	token, err := p.tokens.Open(p.fixed.GetId(), sealed)
	if err != nil {
		return nil, repository.BadToken(nil)
	}
	return &eclv1.GatherRequest{Token: string(token), Count: count}, nil
}

// openTokens gets the key that seals resumption tokens, which the first replica to start makes.
// A token's contents would tell a harvester of changes that are hidden from it.
func (p *provider) openTokens(ctx context.Context) error {
	const key = "token-secret"
	state, err := bus.OpenBucket[[]byte](ctx, p.rt.Bus, bus.State)
	if err != nil {
		return err
	}
	var secret []byte
	err = daemon.Retry(ctx, p.rt.Log, "reading the provider's state", func(ctx context.Context) (err error) {
		if secret, _, err = state.Get(ctx, key); errors.Is(err, bus.ErrNotFound) {
			secret = []byte(rand.Text() + rand.Text())
			_, err = state.Create(ctx, key, secret)
		}
		return err
	})
	if err != nil {
		return err
	}
	p.tokens, err = seal.NewKey(secret, "resumption token")
	return err
}
