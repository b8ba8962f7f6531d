// Package institution has the commands for an institution's operator.
package institution

import (
	"cmp"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Commands is this package's group in the help.
type Commands struct {
	User         userCommand         `cmd:"" aliases:"account" group:"Running an institution" help:"Manage the users, or a provider's accounts, in a directory file."`
	Certificates certificatesCommand `cmd:"" group:"Running an institution" help:"List the certificates that the ca has issued."`
	Trace        traceCommand        `cmd:"" group:"Running an institution" help:"Find who was given a handle. The look-up is audited."`
	Revoke       revokeCommand       `cmd:"" group:"Running an institution" help:"Revoke a certificate, a login or a user."`
	Reinstate    reinstateCommand    `cmd:"" group:"Running an institution" help:"Let a revoked user log in again."`
	Approvals    approvalsCommand    `cmd:"" group:"Running an institution" help:"Decide which providers your users may reach."`
}

// caFlags are those of the commands that speak to a running ca.
type caFlags struct {
	Config string `required:"" type:"path" placeholder:"FILE" help:"The operator's configuration, admin.yaml."`
}

func (f caFlags) withCA(use func(eclv1.CAServiceClient) error) error {
	deployment, err := adminclient.Open(f.Config)
	if err != nil {
		return err
	}
	defer deployment.Close()
	conn, err := deployment.Dial(mtls.CA)
	if err != nil {
		return err
	}
	return use(eclv1.NewCAServiceClient(conn))
}

type certificateFormat struct {
	JSON bool `help:"Print one line of JSON for each certificate."`
}

// listedCertificate is a line of JSON about a certificate.
type listedCertificate struct {
	Serial     string    `json:"serial"`
	Kind       string    `json:"kind"`
	Subject    string    `json:"subject,omitempty"`
	Handle     string    `json:"handle,omitempty"`
	Role       string    `json:"role,omitempty"`
	Unlinkable bool      `json:"unlinkable,omitempty"`
	Issued     time.Time `json:"issued"`
	Expires    time.Time `json:"expires"`
	Revoked    time.Time `json:"revoked,omitzero"`
}

func (f certificateFormat) print(con *console.Console, certificates ...*eclv1.IssuedCertificate) error {
	rows := [][]string{{"KIND", "SUBJECT", "HANDLE", "ISSUED (UTC)", "EXPIRES", "REVOKED", "SERIAL"}}
	for _, c := range certificates {
		line := listedCertificate{
			Serial: c.GetSerial(), Kind: c.GetKind(), Subject: c.GetSubject(), Handle: c.GetHandle(), Role: c.GetRole(),
			Unlinkable: c.GetUnlinkable(), Issued: c.GetIssued().AsTime(), Expires: c.GetExpires().AsTime(),
		}
		revoked := "-"
		if c.GetRevoked() != nil {
			line.Revoked = c.GetRevoked().AsTime()
			revoked = line.Revoked.Format(time.DateTime)
		}
		if f.JSON {
			if err := con.PrintJSON(line); err != nil {
				return err
			}
			continue
		}
		rows = append(rows, []string{
			line.Kind, cmp.Or(line.Subject, "-"), cmp.Or(line.Handle, "-"),
			line.Issued.Format(time.DateTime), line.Expires.Format(time.DateTime), revoked, line.Serial,
		})
	}
	if len(rows) == 1 {
		return nil
	}
	return con.PrintTable(rows)
}
