package institution

import (
	"context"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type revokeCommand struct {
	caFlags
	Serial      string `xor:"target" required:"" placeholder:"HEX" help:"One certificate. A service's takes with it every other on the same key, and that key is not certified again."`
	Certificate string `xor:"target" required:"" type:"existingfile" placeholder:"FILE" help:"The same, by its file. Use this for an internal certificate."`
	Handle      string `xor:"target" required:"" placeholder:"HANDLE" help:"Every certificate of the login that has this handle, without learning whose it is."`
	User        string `xor:"target" required:"" placeholder:"NAME" help:"Every certificate of a user, who cannot log in again until reinstated."`
	Reason      string `placeholder:"TEXT" help:"Why, for the audit stream."`
	certificateFormat
}

func (revokeCommand) Help() string {
	return `This deployment's services refuse the certificates at once, and other members' when they next fetch the CRL. If the command fails, run it again.

  ecl revoke --config admin.yaml --user alice --reason "lost laptop"`
}

func (c *revokeCommand) Run(ctx context.Context, con *console.Console) error {
	request := &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_Serial{Serial: c.Serial}, Reason: c.Reason}
	switch {
	case c.Handle != "":
		request.Target = &eclv1.RevokeRequest_Handle{Handle: typedHandle(c.Handle)}
	case c.User != "":
		request.Target = &eclv1.RevokeRequest_User{User: c.User}
	case c.Certificate != "":
		certificates, err := pki.LoadCertificates(c.Certificate)
		if err != nil {
			return err
		}
		request.Target = &eclv1.RevokeRequest_Certificate{Certificate: certificates[0].Raw}
	}
	return c.withCA(func(ca eclv1.CAServiceClient) error {
		response, err := ca.Revoke(ctx, request)
		if err != nil {
			return err
		}
		revoked := response.GetCertificates()
		con.Notef("Certificates revoked: %d.", len(revoked))
		if c.User != "" {
			con.Notef(`%s cannot log in until "ecl reinstate".`, c.User)
			if len(revoked) == 0 {
				con.Notef("None was in force. Check that this is the user's id, and not another name by which they log in.")
			}
		}
		return c.print(con, revoked...)
	})
}

type reinstateCommand struct {
	User string `arg:"" help:"The user who was revoked."`
	caFlags
	Reason string `placeholder:"TEXT" help:"Why, for the audit stream."`
}

func (reinstateCommand) Help() string {
	return `Certificates that were revoked stay revoked.

  ecl reinstate alice --config admin.yaml --reason "password changed"`
}

func (c *reinstateCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withCA(func(ca eclv1.CAServiceClient) error {
		if _, err := ca.Reinstate(ctx, &eclv1.ReinstateRequest{User: c.User, Reason: c.Reason}); err != nil {
			return err
		}
		con.Notef("%s may log in again.", c.User)
		return nil
	})
}
