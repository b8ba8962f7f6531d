package federation

import (
	"fmt"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/trust"
)

type joinCommand struct {
	Grant string `arg:"" type:"existingfile" help:"The file that the operator sent."`
	FolderFlag
	Fingerprint string `help:"The fingerprint of the federation's root, as the operator gave it. Needed the first time."`
}

func (joinCommand) Help() string {
	return `A grant is a copy of the federation's trust file, with the member's CA in it. Running services take it up by themselves.

  ecl join grant.yaml --dir north --fingerprint 3f1c-9a07-52be-d410-77e3-0c9d-a1f6-28b5`
}

func (c *joinCommand) Run(con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	grant, err := trust.Load(c.Grant)
	if err != nil {
		return fmt.Errorf("this is not a sound grant from `ecl members grant`: %w", err)
	}
	first := !folder.Joined()
	if first || c.Fingerprint != "" {
		if err := checkFingerprint(c.Fingerprint, setup.RootFingerprint(grant), "the grant's root", "the operator"); err != nil {
			return err
		}
	}
	if err := folder.Join(grant); err != nil {
		return err
	}
	member := grant.Member(folder.Member)
	con.Notef("%s is a member of %s, with the scopes %v.", member.ID, console.Printable(grant.Name), member.Scopes)
	if first {
		explainServices(con, folder)
	} else if ca, err := pki.LoadCertificates(folder.IssuingCA().Certificate); err == nil && !ca[0].Equal(member.CAs[len(member.CAs)-1]) {
		con.Notef("The new CA is ready. In an hour, when every member has learned of it:\n\n  ecl rollover activate --dir %s", nearby(folder.Dir))
	}
	return nil
}

// checkFingerprint never shows the actual one, which a hurried person would only copy back.
func checkFingerprint(given, actual, of, from string) error {
	if given == "" {
		return fmt.Errorf("give --fingerprint, to confirm %s; get it from %s, by another way than the file came", of, from)
	}
	if !setup.SameFingerprint(given, actual) {
		return fmt.Errorf("%s does not have that fingerprint; ask %s for it again, and if it is the same, do not use the file", of, from)
	}
	return nil
}
