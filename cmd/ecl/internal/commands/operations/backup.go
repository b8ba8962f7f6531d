package operations

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/hosting/bus"
)

type contentsFormat struct {
	JSON bool `name:"json" help:"Print a line of JSON for each store."`
}

type backupCommand struct {
	File string `arg:"" type:"path" help:"The new file."`
	natsFlags
	contentsFormat
}

func (backupCommand) Help() string {
	return `The services keep running. The file says which user had which handle, so guard it; it holds no private key, so keep the folder of "ecl init" too.

  ecl backup north-2027-01-31.gz --config admin.yaml`
}

func (c *backupCommand) Run(ctx context.Context, con *console.Console) error {
	if _, err := os.Lstat(c.File); err == nil {
		return fmt.Errorf("%s exists, and a backup overwrites nothing; name a new file", c.File)
	}
	return c.withBus(ctx, func(b *bus.Bus) error {
		draft, err := os.CreateTemp(filepath.Dir(c.File), ".backup-*")
		if err != nil {
			return err
		}
		contents, err := b.Backup(ctx, draft)
		if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
			err = os.Rename(draft.Name(), c.File)
		}
		if err != nil {
			return errors.Join(err, os.Remove(draft.Name()))
		}
		return c.print(con, contents)
	})
}

type restoreCommand struct {
	File string `arg:"" type:"existingfile" help:"The file that ecl backup wrote."`
	natsFlags
	Replace bool `xor:"mode" help:"Discard what NATS holds in the backup's stores."`
	Check   bool `xor:"mode" help:"Only read the file, and say what it holds."`
	contentsFormat
}

func (restoreCommand) Help() string {
	return `Run NATS alone, restore, and then start the services. Nothing is changed unless the whole file is sound.

  ecl restore north-2027-01-31.gz --config admin.yaml`
}

func (c *restoreCommand) Run(ctx context.Context, con *console.Console) error {
	file, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer file.Close()
	var contents []bus.Contents
	if c.Check {
		contents, err = bus.CheckBackup(file)
	} else {
		err = c.withBus(ctx, func(b *bus.Bus) (err error) {
			contents, err = b.Restore(ctx, file, c.Replace)
			return err
		})
	}
	if errors.Is(err, bus.ErrNotEmpty) {
		return fmt.Errorf("%w; to discard them, stop the services and add --replace", err)
	} else if err != nil {
		return err
	}
	if !c.Check {
		con.Notef("Restored. Start the services, and repeat any revocation made since the backup.")
	}
	return c.print(con, contents)
}

func (f contentsFormat) print(con *console.Console, contents []bus.Contents) error {
	rows := [][]string{{"OWNER", "STORE", "ENTRIES", "BYTES"}}
	for _, c := range contents {
		rows = append(rows, []string{c.Owner, string(c.Store), strconv.Itoa(c.Entries), strconv.FormatInt(c.Bytes, 10)})
		if f.JSON {
			if err := con.PrintJSON(c); err != nil {
				return err
			}
		}
	}
	if f.JSON {
		return nil
	}
	return con.PrintTable(rows)
}
