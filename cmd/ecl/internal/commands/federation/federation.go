// Package federation has the commands for those who found, join and govern a federation.
package federation

import (
	"crypto"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/pki"
)

// Commands is this package's group in the help.
type Commands struct {
	Init     initCommand     `cmd:"" group:"Running a federation" help:"Found a federation, or prepare a member of one."`
	Join     joinCommand     `cmd:"" group:"Running a federation" help:"Take up the grant that the federation's operator sent."`
	Add      addCommand      `cmd:"" group:"Running a federation" help:"Add a provider, or a program of your own, to a deployment."`
	Members  membersCommand  `cmd:"" group:"Running a federation" help:"List, admit, suspend and remove a federation's members."`
	Rollover rolloverCommand `cmd:"" group:"Running a federation" help:"Replace a key while everything keeps running."`
	Metadata struct {
		Inspect metadataInspectCommand `cmd:"" help:"List the entities in SAML metadata, and check its signature."`
	} `cmd:"" group:"Running a federation" help:"Read SAML metadata."`
}

// FolderFlag chooses a deployment's folder.
type FolderFlag struct {
	Dir string `default:"." type:"path" placeholder:"DIR" help:"The folder that ecl init made. Default: the current one."`
}

func (f FolderFlag) Open() (*setup.Folder, error) { return setup.Open(f.Dir, time.Now) }

type rootKeyFlag struct {
	RootKey string `required:"" type:"existingfile" placeholder:"FILE" help:"The federation's root key."`
}

// optionalKey reads a key file, or returns nil for no file.
func optionalKey(path string) (crypto.Signer, error) {
	if path == "" {
		return nil, nil //nolint:nilnil // package setup generates a key in place of nil
	}
	return pki.LoadKey(path)
}
