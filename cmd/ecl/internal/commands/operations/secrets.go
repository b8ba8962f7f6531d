package operations

import (
	"errors"

	"ecl.example/ecl/cmd/ecl/internal/commands/federation"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/kubernetes"
)

type secretsCommand struct {
	federation.FolderFlag
	Release     string `default:"ecl" help:"The name of the Helm release."`
	CertManager bool   `help:"The chart has certManager.enabled: give cert-manager the internal CA, and issue nothing here."`
}

func (secretsCommand) Help() string {
	return `Run it again whenever the folder changes. Running pods take up the new files without a restart. A provider's accounts are read from accounts-NAME.yaml in the folder.

  ecl secrets --dir north | kubectl apply --server-side -n ecl -f -`
}

func (c *secretsCommand) Run(con *console.Console) error {
	if console.IsTerminal(con.Out) {
		return errors.New("the Secrets hold private keys, so they are not shown; pipe them to kubectl apply --server-side -f -")
	}
	folder, err := c.Open()
	if err != nil {
		return err
	}
	return kubernetes.WriteSecrets(con.Out, folder, kubernetes.Options{Release: c.Release, CertManager: c.CertManager})
}
