package federation

import (
	"fmt"
	"slices"

	"ecl.example/ecl/cmd/ecl/internal/configure"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
)

type addCommand struct {
	Kind string `arg:"" enum:"provider,repository,app" help:"provider; repository, the connector behind a provider; or app, a program that calls the client-edge by gRPC."`
	Name string `arg:"" help:"Its name. A repository has its provider's."`
	FolderFlag
}

func (addCommand) Help() string {
	return `A provider gets keys and a configuration, and enrols at the ca when it starts: the federation's operator has no part in it. The others get an internal certificate.

  ecl add provider museum --dir north
  ecl add repository museum --dir north`
}

func (c *addCommand) Run(con *console.Console) error {
	folder, err := c.Open()
	if err != nil {
		return err
	}
	if c.Kind != mtls.Provider {
		return c.addInternal(con, folder)
	}
	if err := folder.AddProvider(c.Name); err != nil {
		return err
	}
	if err := configure.AddProvider(folder, c.Name); err != nil {
		return err
	}
	identity := setup.ProviderIdentity(c.Name)
	con.Notef("Added %s, at %s. Start it:\n", c.Name, folder.ServiceURL(identity))
	con.Notef("  ecl serve provider --config %s", nearby(configure.File(folder, identity)))
	return nil
}

func (c *addCommand) addInternal(con *console.Console, folder *setup.Folder) error {
	if pki.CheckProviderName(c.Name) != nil {
		return fmt.Errorf("%q is not a name; use lower-case letters, digits and inner hyphens", c.Name)
	}
	identity := c.Kind + "/" + c.Name
	present, err := folder.InternalIdentities()
	if err != nil {
		return err
	}
	if slices.Contains(present, identity) {
		return fmt.Errorf("%s has a certificate already; `ecl rollover internal %[1]s` replaces it", identity)
	}
	if err := folder.IssueInternal(identity); err != nil {
		return err
	}
	files := folder.Internal(identity)
	con.Notef("Give %s this section:\n", identity)
	fmt.Fprintf(con.Out, "internal:\n  ca: %q\n  certificate: %q\n  key: %q\n", folder.InternalCA().Certificate, files.Certificate, files.Key)
	return nil
}
