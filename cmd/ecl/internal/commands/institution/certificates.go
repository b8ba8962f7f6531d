package institution

import (
	"context"
	"errors"
	"io"

	"ecl.example/ecl/cmd/ecl/internal/console"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type certificatesCommand struct {
	caFlags
	Kind    string `placeholder:"KIND" help:"Only cnc, named, laac, pnc or internal."`
	Subject string `placeholder:"NAME" help:"Only those of a user, a provider's id or an internal identity. This is audited."`
	Expired bool   `help:"Include certificates that have expired."`
	certificateFormat
}

func (certificatesCommand) Help() string {
	return `The list does not say whose a person's certificate is, unless --subject names them; "ecl trace" goes the other way.

  ecl certificates --config admin.yaml --kind pnc`
}

func (c *certificatesCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withCA(func(ca eclv1.CAServiceClient) error {
		stream, err := ca.ListCertificates(ctx, &eclv1.ListCertificatesRequest{Kind: c.Kind, Subject: c.Subject, Expired: c.Expired})
		if err != nil {
			return err
		}
		var listed []*eclv1.IssuedCertificate
		for {
			next, err := stream.Recv()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
			listed = append(listed, next.GetCertificate())
		}
		if len(listed) == 0 {
			con.Notef("No certificate matches.")
		}
		return c.print(con, listed...)
	})
}
