package repository

import (
	"context"
	"strconv"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type recordsStatusCommand struct {
	providerFlags
	JSON bool `help:"Print one line of JSON for each collection."`
}

func (*recordsStatusCommand) Help() string {
	return `The collections are those that the policy can name. Only the built-in repository counts its records.

    ecl records status --config admin.yaml`
}

func (c *recordsStatusCommand) Run(ctx context.Context, con *console.Console) error {
	return c.call(func(_ *adminclient.Config, provider eclv1.ProviderServiceClient) error {
		status, err := provider.Status(ctx, &eclv1.StatusRequest{})
		if err != nil {
			return err
		}
		if c.JSON {
			return printCollections(con, status.GetCollections())
		}
		rows := [][]string{{"COLLECTION", "RECORDS"}}
		for _, collection := range status.GetCollections() {
			size := "unknown"
			if collection.Records != nil {
				size = strconv.FormatInt(collection.GetRecords(), 10)
			}
			rows = append(rows, []string{collection.GetName(), size})
		}
		con.Notef("%s at %s", status.GetDescription().GetId(), status.GetDescription().GetEndpoint())
		return con.PrintTable(rows)
	})
}

func printCollections(con *console.Console, collections []*eclv1.CollectionStatus) error {
	for _, collection := range collections {
		line := struct {
			Collection string `json:"collection"`
			Records    *int64 `json:"records,omitempty"`
		}{collection.GetName(), collection.Records}
		if err := con.PrintJSON(line); err != nil {
			return err
		}
	}
	return nil
}
