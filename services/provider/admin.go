package provider

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// exportBytes is where a batch of exported records is cut.
const exportBytes = 1 << 20

// administration is the gRPC service, which only the operator can call.
type administration struct {
	eclv1.UnimplementedProviderServiceServer
	*provider
}

func (a *administration) awaitStore(ctx context.Context) error {
	if a.store == nil {
		return fault.New(fault.Unsupported, "this provider keeps no records of its own; change them in the repository behind it")
	}
	return a.store.AwaitReady(ctx)
}

func (a *administration) Import(stream eclv1.ProviderService_ImportServer) error {
	ctx := stream.Context()
	if err := a.awaitStore(ctx); err != nil {
		return err
	}
	ids := records.NewIdentities(func(id string) (*eclv1.Record, error) { return a.store.Get(ctx, id) })
	counts := outcomes{}
	defer a.noteChange(ctx, "import", counts)
	for {
		batch, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		results, err := a.importBatch(stream, ids, batch)
		if err != nil {
			return err
		}
		counts.add(results)
		if err := stream.Send(&eclv1.ImportResponse{Results: results}); err != nil {
			return err
		}
	}
}

func (a *administration) importBatch(stream eclv1.ProviderService_ImportServer, ids *records.Identities, batch *eclv1.ImportRequest) (_ []*eclv1.ImportResult, err error) {
	var batched []*eclv1.Record
	for _, item := range batch.GetItems() {
		record := item.GetRecord()
		if record == nil || record.GetPackage() != nil && len(batch.GetItems()) > 1 {
			return nil, fault.New(fault.BadRequest, "each item needs a record, and one with a package must be alone in its batch")
		}
		if !item.GetExactId() && !record.GetDeleted() {
			if record.Id, err = ids.Assign(record); err != nil {
				return nil, err
			}
		}
		batched = append(batched, record)
	}
	if len(batched) == 0 {
		return nil, fault.New(fault.BadRequest, "expected a batch of records; a package may not be longer than its record says")
	}
	if batched[0].GetPackage() == nil {
		return a.store.Put(stream.Context(), batched)
	}

	content := io.LimitReader(repository.ChunkReader(func() ([]byte, error) {
		part, err := stream.Recv()
		return part.GetChunk(), err
	}), batched[0].GetPackage().GetSize())
	result, err := a.store.PutPackage(stream.Context(), batched[0], content)
	if err == nil {
		_, err = io.Copy(io.Discard, content) // of a package that was refused unread
	}
	return []*eclv1.ImportResult{result}, err
}

func (a *administration) Export(req *eclv1.ExportRequest, stream eclv1.ProviderService_ExportServer) error {
	ctx, wanted := stream.Context(), req.GetCollections()
	if err := a.awaitStore(ctx); err != nil {
		return err
	}
	ids, err := a.store.IDs(ctx, "")
	if err != nil {
		return err
	}
	for _, name := range wanted {
		if _, exists := a.store.Sizes()[name]; !exists {
			return fault.New(fault.NotFound, `there is no collection %q; "ecl records status" lists them`, name)
		}
	}
	batch, size := &eclv1.ExportResponse{}, 0
	for _, id := range ids {
		record, err := a.store.Get(ctx, id)
		if err != nil {
			return err
		}
		if record.GetDeleted() || len(wanted) > 0 && !slices.Contains(wanted, record.GetCollection()) {
			continue
		}
		if batch.Records, size = append(batch.Records, record), size+proto.Size(record); size > exportBytes {
			if err := stream.Send(batch); err != nil {
				return err
			}
			batch, size = &eclv1.ExportResponse{}, 0
		}
	}
	return stream.Send(batch)
}

func (a *administration) Delete(ctx context.Context, req *eclv1.DeleteRequest) (*eclv1.DeleteResponse, error) {
	if err := a.awaitStore(ctx); err != nil {
		return nil, err
	}
	var deletions []*eclv1.Record
	for _, id := range req.GetIds() {
		deletions = append(deletions, &eclv1.Record{Id: id, Deleted: true})
	}
	results, err := a.store.Put(ctx, deletions)
	if err != nil {
		return nil, err
	}
	counts, response := outcomes{}, &eclv1.DeleteResponse{}
	counts.add(results)
	a.noteChange(ctx, "delete", counts)
	for i, result := range results {
		if result.GetOutcome() != eclv1.Outcome_OUTCOME_DELETED {
			response.UnknownIds = append(response.UnknownIds, req.GetIds()[i])
		}
	}
	return response, nil
}

func (a *administration) Status(ctx context.Context, _ *eclv1.StatusRequest) (*eclv1.StatusResponse, error) {
	description, err := a.describe(ctx)
	if err != nil {
		return nil, err
	}
	held, err := a.repo.Describe(ctx)
	if err != nil {
		return nil, err
	}
	response := &eclv1.StatusResponse{Description: description}
	for _, name := range held.GetCollections() {
		collection := &eclv1.CollectionStatus{Name: name}
		if a.store != nil {
			collection.Records = new(a.store.Sizes()[name])
		}
		response.Collections = append(response.Collections, collection)
	}
	return response, nil
}

type outcomes map[eclv1.Outcome]int

func (o outcomes) add(results []*eclv1.ImportResult) {
	for _, result := range results {
		o[result.GetOutcome()]++
	}
}

func (a *administration) noteChange(ctx context.Context, change string, counts outcomes) {
	event := a.event(audit.Change, nil, map[string]string{"change": change})
	for outcome, count := range counts {
		event.Details[strings.ToLower(strings.TrimPrefix(outcome.String(), "OUTCOME_"))] = strconv.Itoa(count)
	}
	event.Caller = rpc.Caller(ctx)
	a.rt.Audit.Note(event)
}
