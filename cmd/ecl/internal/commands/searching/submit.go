package searching

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type submitCommand struct {
	oneProviderFlags
	File       string `arg:"" optional:"" type:"existingfile" help:"One record (LOM, Dublin Core, JSON-LD), or a package (SCORM, Common Cartridge)."`
	Metadata   string `type:"existingfile" placeholder:"FILE" help:"A record that describes the package, in place of its manifest."`
	Collection string `placeholder:"NAME" help:"The collection to save into."`
	ID         string `placeholder:"ID" help:"The record to replace or delete. By default the metadata gives it."`
	Revision   uint64 `placeholder:"N" help:"The revision that you last saw. Needed to replace or delete."`
	Delete     bool   `help:"Delete the record."`
	JSON       bool   `name:"json" help:"Print the id and the new revision as JSON."`
}

func (submitCommand) Help() string {
	return `A command that was cut off can be run again: it makes no duplicate. If someone has changed the record since your revision, nothing is saved.

  ecl submit --config client.yaml --user alice --provider federated course.zip
  ecl submit --config client.yaml --user alice --provider federated --id ID --revision 1 record.xml
  ecl submit --config client.yaml --user alice --provider federated --id ID --revision 2 --delete`
}

func (c submitCommand) Run(ctx context.Context, con *console.Console) error {
	request := &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Provider: c.Provider, Id: c.ID, Collection: c.Collection, Revision: c.Revision,
		SubmissionId: rand.Text(),
	}
	var content io.ReadSeeker
	switch {
	case c.Delete && (c.File != "" || c.Metadata != "" || c.ID == ""):
		return console.Usagef("--delete takes --id and --revision, and no file")
	case c.Delete:
		request.Action = eclv1.SubmitAction_SUBMIT_ACTION_DELETE
	case c.File == "":
		return console.Usagef("name the file to save, or add --delete")
	default:
		file, err := os.Open(c.File)
		if err != nil {
			return err
		}
		defer file.Close()
		if content, err = c.attach(request, file, con); err != nil {
			return err
		}
	}

	return c.withSession(ctx, con, func(session *connector.Session) error {
		response, err := persist(ctx, con, func() (*eclv1.SubmitResponse, error) { return session.Submit(ctx, request, content) })
		con.Progressf("")
		if err != nil {
			return err
		}
		if c.JSON {
			return con.PrintJSON(console.Object{"id": response.GetId(), "revision": response.GetRevision()})
		}
		verb := map[bool]string{true: "Deleted", false: "Saved"}[c.Delete]
		_, err = fmt.Fprintf(con.Out, "%s %s, revision %d\n", verb, console.Printable(response.GetId()), response.GetRevision())
		return err
	})
}

// attach puts the file into the request, and returns it if it is a package that must be streamed.
func (c submitCommand) attach(request *eclv1.SubmitRequest, file *os.File, con *console.Console) (_ io.ReadSeeker, err error) {
	magic := make([]byte, 4)
	if _, err := file.ReadAt(magic, 0); err != nil || !bytes.Equal(magic, []byte("PK\x03\x04")) {
		if c.Metadata != "" {
			return nil, console.Usagef("--metadata goes with a package, and %s is not a zip file", c.File)
		}
		request.Original, err = readOriginal(c.File)
		return nil, err
	}
	if c.Metadata != "" {
		if request.Original, err = readOriginal(c.Metadata); err != nil {
			return nil, err
		}
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	request.Package = &eclv1.Package{FileName: filepath.Base(c.File)}
	return &upload{file: file, meter: meter{Reader: file, con: con, verb: "Read", size: info.Size()}}, nil
}

func readOriginal(path string) (*eclv1.Original, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > int64(limits.Default().Envelope) {
		return nil, fmt.Errorf(`%s is too large for one record; a repository's manager loads many with "ecl records import"`, path)
	}
	content, err := os.ReadFile(path)
	return &eclv1.Original{Content: content}, err
}

// upload is a metered file that can be read again.
type upload struct {
	meter
	file *os.File
}

func (u *upload) Seek(offset int64, whence int) (int64, error) {
	position, err := u.file.Seek(offset, whence)
	u.done = position
	return position, err
}
