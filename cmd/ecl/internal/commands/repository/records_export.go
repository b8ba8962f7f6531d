package repository

import (
	"context"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/transfer"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type recordsExportCommand struct {
	providerFlags
	Collection []string `sep:"none" placeholder:"NAME" help:"Only this collection. Repeat it for several."`
	Format     string   `enum:"jsonl,xml,csv" default:"jsonl" help:"jsonl keeps every field and the original; xml and csv are for other programs."`
}

func (*recordsExportCommand) Help() string {
	return `Writes the live records to standard output, in a form that import reads. Packages are left out: ecl backup has them.

    ecl records export --config admin.yaml --format csv > records.csv`
}

func (c *recordsExportCommand) Run(ctx context.Context, con *console.Console) error {
	return c.call(func(_ *adminclient.Config, provider eclv1.ProviderServiceClient) error {
		writer, err := records.NewWriter(con.Out, c.Format)
		if err != nil {
			return err
		}
		toTerminal := console.IsTerminal(con.Out)
		count := 0
		err = transfer.Export(ctx, provider, c.Collection, func(record *eclv1.Record) error {
			if count++; count%1000 == 0 && !toTerminal {
				con.Progressf("%d exported", count)
			}
			return writer.Write(record)
		})
		con.Progressf("")
		if err == nil {
			err = writer.Close()
		}
		if err == nil {
			con.Notef("%d exported", count)
		}
		return err
	})
}
