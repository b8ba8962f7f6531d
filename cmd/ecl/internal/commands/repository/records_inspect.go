package repository

import (
	"context"
	"errors"
	"fmt"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/records"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// recordFlags say how to read files of records.
type recordFlags struct {
	Column   map[string]string `placeholder:"FIELD=HEADING" mapsep:"none" help:"The column of a table that holds a field, if its heading is not recognised. Repeat for each field."`
	Encoding string            `placeholder:"NAME" help:"The encoding of files that do not mark their own, such as windows-1252. The default is UTF-8."`
	Dates    string            `placeholder:"ORDER" help:"How to read 01/02/2024: day-first or month-first. By default only its year is kept."`
}

func (f recordFlags) options() records.Options {
	return records.Options{Columns: f.Column, Encoding: f.Encoding, Dates: f.Dates}
}

type recordsInspectCommand struct {
	Paths []string `arg:"" name:"path" help:"Files, folders or archives."`
	recordFlags
}

func (*recordsInspectCommand) Help() string {
	return `Prints one line of JSON for each live record, as an import would read it, and stores nothing.
Records that would be refused are reported with their file and line, and make the exit status 1.

    ecl records inspect courses.xlsx --column title="Name of unit"`
}

func (c *recordsInspectCommand) Run(ctx context.Context, con *console.Console) error {
	ids := records.NewIdentities(func(string) (*eclv1.Record, error) { return nil, nil })
	var read, refused int
	for _, path := range c.Paths {
		for item, err := range records.Read(ctx, path, c.options()) {
			if problem, ok := errors.AsType[*records.Problem](err); ok {
				con.Notef("%s", console.Printable(problem.Error()))
				refused++
				continue
			}
			if err != nil {
				return err
			}
			if item.Notice != "" {
				con.Notef("%s", console.Printable(item.Place.String()+": "+item.Notice))
			}
			if item.Record.Deleted {
				continue
			}
			if err := printItem(con, ids, item); err != nil {
				return err
			}
			read++
		}
	}
	if refused > 0 {
		return fmt.Errorf("%d read, %d refused", read, refused)
	}
	return nil
}

func printItem(con *console.Console, ids *records.Identities, item *records.Item) (err error) {
	record := item.Record
	if !item.ExactID {
		if record.Id, err = ids.Assign(record); err != nil {
			return err
		}
	}
	line := inspection{ID: record.Id, Title: record.Title, Record: record, Schema: record.GetOriginal().GetSchema(), Superseded: item.Superseded}
	record.Original = nil
	return con.PrintJSON(line)
}

// inspection is one line of output. Its first two fields hide the record's, which are left out when empty.
type inspection struct {
	ID    string `json:"id"`
	Title string `json:"title"`
	*eclv1.Record
	Schema     string `json:"schema,omitempty"`
	Superseded bool   `json:"superseded,omitempty"`
}
