package repository

import (
	"context"
	"fmt"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type recordsDeleteCommand struct {
	IDs []string `arg:"" name:"id" sep:"none" help:"The records' ids."`
	providerFlags
}

func (*recordsDeleteCommand) Help() string {
	return `Searches stop finding the records at once, and harvesters are told of the deletion.

    ecl records delete --config admin.yaml oai:north.example:17`
}

func (c *recordsDeleteCommand) Run(ctx context.Context, con *console.Console) error {
	return c.call(func(_ *adminclient.Config, provider eclv1.ProviderServiceClient) error {
		response, err := provider.Delete(ctx, &eclv1.DeleteRequest{Ids: c.IDs})
		if err != nil {
			return err
		}
		unknown := response.GetUnknownIds()
		fmt.Fprintf(con.Out, "%d deleted\n", len(c.IDs)-len(unknown))
		if len(unknown) > 0 {
			return fmt.Errorf(`there are no records with the ids %q; "ecl records export" shows each record's id`, unknown)
		}
		return nil
	})
}
