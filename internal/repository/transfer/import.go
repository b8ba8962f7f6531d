// Package transfer moves records into and out of a provider, through its administration service.
package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// batchBytes lets a batch be one entry of the record log.
	batchBytes = 900 << 10
	// batchProblems is how many problems may wait for their batch.
	batchProblems = 100
	// batchesAhead are read while the provider stores an earlier one.
	batchesAhead = 2
)

// Summary counts what became of the records. All that it counts is on disk.
type Summary struct {
	Added     int `json:"added"`
	Updated   int `json:"updated"`
	Unchanged int `json:"unchanged"`
	Deleted   int `json:"deleted"`
	Refused   int `json:"refused"`
}

func (s Summary) String() string {
	return fmt.Sprintf("%d added, %d updated, %d unchanged, %d deleted, %d refused", s.Added, s.Updated, s.Unchanged, s.Deleted, s.Refused)
}

// Options adjusts an import. The callbacks are optional, and are called from one goroutine.
type Options struct {
	// Collection, if set, takes every record.
	Collection string
	// Refused is told of each record or file that was not imported, with its place.
	Refused func(error)
	// Progress is called as the provider acknowledges each batch.
	Progress func(Summary)
}

// Import sends items, as [records.Read] gives them, to a provider. When it returns without an error,
// every replica can find them. With an error, the summary still counts what was acknowledged.
func Import(ctx context.Context, client eclv1.ProviderServiceClient, items iter.Seq2[*records.Item, error], options Options) (Summary, error) {
	if options.Collection != "" {
		if err := repository.CheckCollection(options.Collection); err != nil {
			return Summary{}, err
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	stream, err := client.Import(ctx)
	if err != nil {
		return Summary{}, err
	}
	im := &importer{stream: stream, options: options, sent: make(chan batch, batchesAhead)}
	group.Go(func() error {
		// io.EOF means that the stream has failed, and receive learns why.
		if err := im.send(ctx, items); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		close(im.sent)
		return nil
	})
	group.Go(func() error { return im.receive(ctx) })
	err = group.Wait()
	return im.summary, err
}

type importer struct {
	stream  eclv1.ProviderService_ImportClient
	options Options
	sent    chan batch

	// The sender's.
	next  batch
	items []*eclv1.ImportItem
	size  int

	// The receiver's.
	summary Summary
}

// batch is what the receiver must know of a request.
type batch struct {
	places   []records.Place // of the items sent
	problems []error         // of those that were not
}

func (im *importer) send(ctx context.Context, items iter.Seq2[*records.Item, error]) error {
	for item, problem := range items {
		var err error
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case problem != nil:
			if _, ofOneRecord := errors.AsType[*records.Problem](problem); !ofOneRecord {
				return problem
			}
			err = im.refuse(ctx, problem)
		case item.Superseded:
		case item.Open != nil:
			err = im.sendPackage(ctx, item)
		default:
			item.Record.Package = nil // an export describes packages and does not hold them
			err = im.add(ctx, item)
		}
		if err != nil {
			return err
		}
	}
	return cmp.Or(im.flush(ctx), im.stream.CloseSend(), ctx.Err())
}

func (im *importer) refuse(ctx context.Context, problem error) error {
	if im.next.problems = append(im.next.problems, problem); len(im.next.problems) < batchProblems {
		return nil
	}
	return im.flush(ctx)
}

func (im *importer) add(ctx context.Context, item *records.Item) error {
	size := proto.Size(item.Record)
	if im.size+size > batchBytes {
		if err := im.flush(ctx); err != nil {
			return err
		}
	}
	item.Record.Collection = cmp.Or(im.options.Collection, item.Record.GetCollection())
	im.items = append(im.items, &eclv1.ImportItem{Record: item.Record, ExactId: item.ExactID})
	im.next.places, im.size = append(im.next.places, item.Place), im.size+size
	return nil
}

func (im *importer) sendPackage(ctx context.Context, item *records.Item) error {
	content, err := item.Open()
	if err != nil {
		return im.refuse(ctx, &records.Problem{Place: item.Place, Err: err})
	}
	defer content.Close()
	if err := cmp.Or(im.flush(ctx), im.add(ctx, item), im.flush(ctx)); err != nil {
		return err
	}
	var sent int64
	err = repository.SendChunks(content, func(chunk []byte) error {
		sent += int64(len(chunk))
		return im.stream.Send(&eclv1.ImportRequest{Chunk: chunk})
	})
	if err == nil && sent != item.Record.GetPackage().GetSize() {
		return fmt.Errorf("%v changed while it was being read", item.Place)
	}
	return err
}

func (im *importer) flush(ctx context.Context) error {
	b, items := im.next, im.items
	im.next, im.items, im.size = batch{}, nil, 0
	select {
	case im.sent <- b:
	case <-ctx.Done():
		return ctx.Err()
	}
	if len(items) == 0 {
		return nil
	}
	return im.stream.Send(&eclv1.ImportRequest{Items: items})
}

func (im *importer) receive(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case b, more := <-im.sent:
			if more {
				if err := im.await(b); err != nil {
					return err
				}
			} else if _, err := im.stream.Recv(); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
	}
}

func (im *importer) await(b batch) error {
	if len(b.places) > 0 {
		response, err := im.stream.Recv()
		if err != nil {
			return err
		}
		if len(response.GetResults()) != len(b.places) {
			return fmt.Errorf("the provider answered for %d records of %d", len(response.GetResults()), len(b.places))
		}
		for i, result := range response.GetResults() {
			im.count(result, b.places[i])
		}
	}
	for _, problem := range b.problems {
		im.refused(problem)
	}
	if im.options.Progress != nil {
		im.options.Progress(im.summary)
	}
	return nil
}

func (im *importer) count(result *eclv1.ImportResult, place records.Place) {
	switch result.GetOutcome() {
	case eclv1.Outcome_OUTCOME_ADDED:
		im.summary.Added++
	case eclv1.Outcome_OUTCOME_UPDATED:
		im.summary.Updated++
	case eclv1.Outcome_OUTCOME_UNCHANGED:
		im.summary.Unchanged++
	case eclv1.Outcome_OUTCOME_DELETED:
		im.summary.Deleted++
	default:
		im.refused(&records.Problem{Place: place, Err: errors.New(result.GetMessage())})
	}
}

func (im *importer) refused(problem error) {
	if im.summary.Refused++; im.options.Refused != nil {
		im.options.Refused(problem)
	}
}
