package repository

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"sync"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/transfer"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type recordsImportCommand struct {
	Paths []string `arg:"" name:"path" help:"Files, folders or archives."`
	providerFlags
	Collection string `placeholder:"NAME" help:"The collection for every record. By default a known record stays where it is, and a new one goes to main."`
	recordFlags
	JSON bool `help:"Print the summary as JSON."`
}

func (*recordsImportCommand) Help() string {
	return `A record that is refused is reported with its file and line, does not stop the rest, and makes the exit status 1.
Importing the same files again changes nothing, so an interrupted import can simply be repeated.

    ecl records import --config admin.yaml --collection geology exports/ courses.xlsx`
}

func (c *recordsImportCommand) Run(ctx context.Context, con *console.Console) error {
	for _, path := range c.Paths {
		if _, err := os.Stat(path); err != nil {
			return err
		}
	}
	var speaking sync.Mutex // files are read, and answers received, at the same time
	note := func(text string) {
		speaking.Lock()
		defer speaking.Unlock()
		con.Progressf("")
		con.Notef("%s", console.Printable(text))
	}
	return c.call(func(cfg *adminclient.Config, provider eclv1.ProviderServiceClient) error {
		options := c.options()
		options.Limits = cfg.Limits
		summary, err := transfer.Import(ctx, provider, c.items(ctx, options, note), transfer.Options{
			Collection: c.Collection,
			Refused:    func(problem error) { note(problem.Error()) },
			Progress:   func(summary transfer.Summary) { con.Progressf("%v", summary) },
		})
		con.Progressf("")
		switch {
		case err != nil && summary == transfer.Summary{}:
			return err
		case err != nil:
			err = fmt.Errorf("the import stopped early, and can be repeated: %w", err)
		case summary.Refused > 0:
			err = errors.New("some records were refused; the rest are imported")
		}
		if c.JSON {
			return errors.Join(err, con.PrintJSON(summary))
		}
		fmt.Fprintln(con.Out, summary)
		return err
	})
}

func (c *recordsImportCommand) items(ctx context.Context, options records.Options, note func(string)) iter.Seq2[*records.Item, error] {
	return func(yield func(*records.Item, error) bool) {
		for _, path := range c.Paths {
			for item, err := range records.Read(ctx, path, options) {
				if err == nil && item.Notice != "" {
					note(item.Place.String() + ": " + item.Notice)
				}
				if !yield(item, err) {
					return
				}
			}
		}
	}
}
