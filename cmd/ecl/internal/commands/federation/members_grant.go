package federation

import (
	"context"
	"fmt"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/pki"
)

type membersGrantCommand struct {
	Request string `arg:"" type:"existingfile" help:"The file that the member sent."`
	FolderFlag
	rootKeyFlag
	Fingerprint string `help:"The request's fingerprint, as the member gave it. Without it, the request is only shown."`
	Replace     bool   `help:"For a member whose key is lost or stolen: drop its present CAs at once."`
}

func (membersGrantCommand) Help() string {
	return `Prints the grant, which holds no secret: send it to the member. Check first that the institution owns each scope that it asks for.

  ecl members grant request.yaml --dir consortium --root-key /media/safe/root.key --fingerprint 81d2-5e0c-b7a9-1f34-c660-9e8b-02ad-47f1 > grant.yaml`
}

func (c *membersGrantCommand) Run(ctx context.Context, con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	request, err := setup.ReadRequest(c.Request)
	if err != nil {
		return err
	}
	con.Notef("%s (%s) asks for a CA, with the scopes %s and the entity ID %s.",
		request.Member, console.Printable(request.Name), strings.Join(request.Scopes, ", "), console.Printable(request.EntityID))
	if err := checkFingerprint(c.Fingerprint, request.Fingerprint(), "the request", "the member's administrator"); err != nil {
		return err
	}
	root, err := pki.LoadKey(c.RootKey)
	if err != nil {
		return err
	}
	grant, err := folder.Grant(request, root, c.Replace)
	if err != nil {
		return err
	}
	data, err := grant.Marshal()
	if err != nil {
		return err
	}
	if _, err := con.Out.Write(data); err != nil {
		return fmt.Errorf("the member is admitted, but the grant was not written; run this again: %w", err)
	}
	con.Notef("Granted, with the scopes %s. Send the member the grant, and by another way the root's fingerprint, %s.",
		strings.Join(grant.Member(request.Member).Scopes, ", "), setup.RootFingerprint(grant))
	announce(ctx, con, folder)
	return nil
}
