package federation

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
)

type rolloverCommand struct {
	Key      rolloverKeyCommand      `cmd:"" help:"Give a provider, or the laa, a new key."`
	CA       rolloverCACommand       `cmd:"" help:"Ask the federation's operator for a new issuing CA."`
	Activate rolloverActivateCommand `cmd:"" help:"Begin to issue from the new CA."`
	Signer   rolloverSignerCommand   `cmd:"" help:"Replace the key that signs the federation's metadata."`
	Internal rolloverInternalCommand `cmd:"" help:"Replace internal certificates and their keys."`
}

type newKeyFlag struct {
	Key string `type:"existingfile" placeholder:"FILE" help:"Use this key, such as one in a PKCS#11 token. Default: make one."`
}

type rolloverKeyCommand struct {
	Name string `arg:"" help:"A provider's name, or laa."`
	FolderFlag
	newKeyFlag
}

func (rolloverKeyCommand) Help() string {
	return `The service has the new key certified, and begins to use it five minutes later. The present key goes on decrypting until the next rollover.

  ecl rollover key library --dir north`
}

func (c *rolloverKeyCommand) Run(con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	key, err := optionalKey(c.Key)
	if err != nil {
		return err
	}
	identity := c.Name
	if identity != mtls.LAA {
		identity = setup.ProviderIdentity(c.Name)
	}
	if err := folder.RollKey(identity, key); err != nil {
		return err
	}
	con.Notef("%s has a new key. Copy %s to any replica that reads another file.", c.Name, nearby(folder.Key(identity)))
	return nil
}

type rolloverCACommand struct {
	FolderFlag
	newKeyFlag
}

func (rolloverCACommand) Help() string {
	return `The first of five steps, during which both CAs are accepted:

  ecl rollover ca --dir north                       # the member
  ecl members grant north/request.yaml ...          # the operator
  ecl join grant.yaml --dir north                   # the member
  ecl rollover activate --dir north                 # the member, an hour later
  ecl members retire north.example --dir consortium # the operator, a day later`
}

func (c *rolloverCACommand) Run(con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	key, err := optionalKey(c.Key)
	if err != nil {
		return err
	}
	request, err := folder.RequestCA(key)
	if err != nil {
		return err
	}
	explainRequest(con, folder, request)
	return nil
}

type rolloverActivateCommand struct {
	FolderFlag
	Now bool `help:"Do not wait an hour from the grant: every member has fetched the metadata since."`
}

func (c *rolloverActivateCommand) Run(con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	wait := setup.ActivationWait
	if c.Now {
		wait = 0
	}
	ca, err := folder.ActivateCA(wait)
	if err != nil {
		return err
	}
	con.Notef("%s now issues from a CA that lasts until %s. In a day, ask the operator to run:\n", folder.Member, ca.NotAfter.Format(time.DateOnly))
	con.Notef("  ecl members retire %s", folder.Member)
	return nil
}

type rolloverSignerCommand struct {
	FolderFlag
	rootKeyFlag
}

func (rolloverSignerCommand) Help() string {
	return `Members need do nothing. Once one has seen the new signature, it accepts no earlier signer's.

  ecl rollover signer --dir consortium --root-key /media/safe/root.key`
}

func (c *rolloverSignerCommand) Run(ctx context.Context, con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	root, err := pki.LoadKey(c.RootKey)
	if err != nil {
		return err
	}
	if err := folder.NewMetadataSigner(root); err != nil {
		return err
	}
	con.Notef("The metadata has a new signer, %s.", nearby(folder.MetadataSigner().Certificate))
	announce(ctx, con, folder)
	return nil
}

type rolloverInternalCommand struct {
	Identities []string `arg:"" optional:"" help:"Such as admin or provider/library. Default: all."`
	FolderFlag
	NewCA bool `help:"After a theft: replace the internal CA too. Every service must then be restarted."`
}

func (rolloverInternalCommand) Help() string {
	return `A service that has a ca renews its own. This is for the others, for files that services cannot write, and for a certificate that has expired.

  ecl rollover internal admin nats --dir north`
}

func (c *rolloverInternalCommand) Run(con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	identities, err := folder.InternalIdentities()
	if err != nil {
		return err
	}
	for _, identity := range c.Identities {
		if !slices.Contains(identities, identity) {
			return fmt.Errorf("there is no %q here; choose among %s", identity, strings.Join(identities, ", "))
		}
	}
	switch {
	case c.NewCA && len(c.Identities) > 0:
		return console.Usagef("--new-ca replaces every certificate; name none")
	case c.NewCA:
		if err := folder.NewInternalCA(); err != nil {
			return err
		}
		con.Notef("Replaced the internal CA. Restart every service, to end the connections made under the old one.")
	case len(c.Identities) > 0:
		identities = c.Identities
	}
	if err := folder.IssueInternal(identities...); err != nil {
		return err
	}
	con.Notef("Replaced the internal certificates of %s.", strings.Join(identities, ", "))
	return nil
}
