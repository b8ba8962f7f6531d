package remote

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const cursorVersion = 1

// cursor wraps the repository's own token.
type cursor struct {
	Version   int      `json:"v"`
	Token     string   `json:"t"`
	Requested []string `json:"r,omitempty"`
	// Allowed says of each collection whether the harvester could see it.
	Allowed map[string]bool `json:"a"`
}

// Gather implements [repository.Repository]. Only the repository knows its history, so once the
// policy shows a harvester more or less than before, the harvester is told to start again.
func (r *Repository) Gather(ctx context.Context, access *eclv1.Access, req *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	c := cursor{Version: cursorVersion, Requested: req.GetCollections(), Allowed: map[string]bool{}}
	if req.GetToken() != "" {
		c = cursor{}
		if err := json.Unmarshal([]byte(req.GetToken()), &c); err != nil || c.Version != cursorVersion || c.Allowed == nil {
			return nil, repository.BadToken(err)
		}
	}
	description, err := r.Describe(ctx)
	if err != nil {
		return nil, err
	}
	if access, err = c.narrow(access, description.GetCollections()); err != nil {
		return nil, err
	}
	response := &eclv1.GatherResponse{Token: c.Token}
	if len(access.GetCollections()) > 0 {
		req = proto.CloneOf(req)
		req.Token = c.Token
		response, err = r.Client.Gather(ctx, &eclv1.RepositoryServiceGatherRequest{Access: access, Request: req})
		if c.Token != "" && fault.Is(err, fault.BadRequest) { // gRPC has no code of its own for a token
			return nil, fault.New(fault.BadToken, "%s", fault.From(err).Message)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(response.GetRecords()) > int(req.GetCount()) {
		return nil, fmt.Errorf("the repository returned %d records when asked for %d", len(response.GetRecords()), req.GetCount())
	}
	for i, record := range response.GetRecords() {
		if err := r.confine(access, record); err != nil {
			return nil, err
		}
		if record.GetDeleted() {
			response.Records[i] = &eclv1.Record{
				Id: record.GetId(), Collection: record.GetCollection(), Revision: record.GetRevision(), Modified: record.GetModified(), Deleted: true,
			}
		}
	}
	c.Token = response.GetToken()
	token, err := json.Marshal(c)
	response.Token = string(token)
	return response, err
}

// narrow keeps access to the collections that the harvest asked for, and notes which they are.
func (c *cursor) narrow(access *eclv1.Access, collections []string) (*eclv1.Access, error) {
	narrowed := &eclv1.Access{Caller: access.GetCaller()}
	for _, name := range slices.Sorted(slices.Values(collections)) {
		if len(c.Requested) > 0 && !slices.Contains(c.Requested, name) {
			continue
		}
		allowed := repository.Allows(access, name)
		if before, known := c.Allowed[name]; known && before != allowed {
			return nil, fault.New(fault.BadToken, "what you may see has changed; discard what you gathered, and gather again without the token")
		}
		if c.Allowed[name] = allowed; allowed {
			narrowed.Collections = append(narrowed.Collections, name)
		}
	}
	return narrowed, nil
}
