package transfer

import (
	"context"
	"errors"
	"io"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Export gives write every live record of the collections, or of all if none is named.
func Export(ctx context.Context, client eclv1.ProviderServiceClient, collections []string, write func(*eclv1.Record) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.Export(ctx, &eclv1.ExportRequest{Collections: collections})
	if err != nil {
		return err
	}
	for {
		batch, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for _, record := range batch.GetRecords() {
			if err := write(record); err != nil {
				return err
			}
		}
	}
}
