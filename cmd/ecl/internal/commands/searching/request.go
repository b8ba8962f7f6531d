package searching

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// oneProviderFlags are those of an operation that goes to a single provider.
type oneProviderFlags struct {
	sessionFlags
	Provider string `required:"" placeholder:"NAME" help:"The provider to ask."`
}

type requestCommand struct {
	oneProviderFlags
	ID       string `arg:"" help:"The record's id. A search shows it, unless it is the same as the location."`
	Package  string `type:"path" placeholder:"FILE" help:"Save the record's content package in this file."`
	Original bool   `xor:"form" help:"Print the metadata exactly as its producer wrote it."`
	JSON     bool   `xor:"form" name:"json" help:"Print the record as JSON."`
}

func (requestCommand) Help() string {
	return `  ecl request --config client.yaml --provider open ID
  ecl request --config client.yaml --provider open --package course.zip ID`
}

func (c requestCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withSession(ctx, con, func(session *connector.Session) error {
		record, content, err := session.Request(ctx, &eclv1.RequestRequest{Provider: c.Provider, Id: c.ID, Package: c.Package != ""})
		if err != nil {
			return err
		}
		if content != nil {
			defer content.Close()
		}
		if c.Package != "" {
			if err := c.savePackage(con, record, content); err != nil {
				return err
			}
		}
		return c.print(con, record)
	})
}

// savePackage gives the file its name only once every byte has been verified.
func (c requestCommand) savePackage(con *console.Console, record *eclv1.Record, content io.Reader) error {
	if content == nil {
		where := ""
		if record.GetLocation() != "" {
			where = "; the resource is at " + record.GetLocation()
		}
		return fault.New(fault.NotFound, "the provider keeps no package for this record%s", where)
	}
	partial, err := os.CreateTemp(filepath.Dir(c.Package), filepath.Base(c.Package)+".part*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(partial.Name()) }() // it is gone once renamed
	_, err = io.Copy(partial, &meter{Reader: content, con: con, verb: "Received", size: record.GetPackage().GetSize()})
	con.Progressf("")
	if err := errors.Join(err, partial.Close()); err != nil {
		return err
	}
	if err := os.Rename(partial.Name(), c.Package); err != nil {
		return err
	}
	con.Notef("Saved the package as %s.", c.Package)
	return nil
}

func (c requestCommand) print(con *console.Console, record *eclv1.Record) error {
	switch {
	case c.JSON:
		fields, err := recordJSON(record)
		if err != nil {
			return err
		}
		return con.PrintJSON(fields)
	case c.Original:
		if len(record.GetOriginal().GetContent()) == 0 {
			return fault.New(fault.NotFound, "the provider keeps no original of this record; leave out --original")
		}
		_, err := con.Out.Write(record.GetOriginal().GetContent())
		return err
	default:
		return con.PrintTable(recordRows(record))
	}
}

func recordRows(r *eclv1.Record) [][]string {
	var rows [][]string
	add := func(label string, values ...string) {
		if text := strings.Join(values, "; "); text != "" {
			rows = append(rows, []string{label, text})
		}
	}
	add("Title", r.GetTitle())
	add("Also titled", r.GetOtherTitles()...)
	add("Description", r.GetDescription())
	add("Subjects", r.GetSubjects()...)
	add("Creators", r.GetCreators()...)
	add("Publisher", r.GetPublisher())
	add("Date", r.GetDate())
	add("Languages", r.GetLanguages()...)
	add("Types", r.GetTypes()...)
	add("Formats", r.GetFormats()...)
	add("Levels", r.GetLevels()...)
	add("Audiences", r.GetAudiences()...)
	add("Licence", r.GetLicence())
	add("Rights", r.GetRights())
	add("Location", r.GetLocation())
	add("Identifiers", r.GetIdentifiers()...)
	if p := r.GetPackage(); p != nil {
		add("Package", strings.TrimSpace(fmt.Sprintf("%s (%d bytes)", p.GetFileName(), p.GetSize())))
	}
	add("Id", r.GetId())
	add("Collection", r.GetCollection())
	add("Revision", strconv.FormatUint(r.GetRevision(), 10))
	return rows
}

// meter shows how far a transfer has come.
type meter struct {
	io.Reader
	con        *console.Console
	verb       string
	done, size int64
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	before := m.done >> 20
	if m.done += int64(n); m.done>>20 > before {
		m.con.Progressf("%s %d of %d MiB", m.verb, m.done>>20, m.size>>20)
	}
	return n, err
}
