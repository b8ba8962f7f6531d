// Package repository has the commands for a repository's manager.
package repository

import (
	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Commands is this package's group in the help.
type Commands struct {
	Records recordsCommand `cmd:"" group:"Running a repository" help:"Inspect, import, export and delete a provider's records."`
	Policy  policyCommand  `cmd:"" group:"Running a repository" help:"Try out a provider's policy."`
}

type recordsCommand struct {
	Inspect recordsInspectCommand `cmd:"" help:"Show how files would be read, and store nothing."`
	Import  recordsImportCommand  `cmd:"" help:"Add files of records, and packages, to a running provider."`
	Export  recordsExportCommand  `cmd:"" help:"Write out a running provider's records."`
	Delete  recordsDeleteCommand  `cmd:"" help:"Delete records from a running provider."`
	Status  recordsStatusCommand  `cmd:"" help:"List a running provider's collections."`
}

type policyCommand struct {
	Test policyTestCommand `cmd:"" help:"Say why a policy allows or denies a caller."`
}

// providerFlags choose a running provider.
type providerFlags struct {
	Config   string `required:"" type:"path" placeholder:"FILE" help:"The operator's configuration, such as admin.yaml."`
	Provider string `placeholder:"NAME" help:"The provider, if the configuration lists several."`
}

// call runs work with a connection to the provider.
func (f providerFlags) call(work func(*adminclient.Config, eclv1.ProviderServiceClient) error) error {
	deployment, err := adminclient.Open(f.Config)
	if err != nil {
		return err
	}
	defer deployment.Close()
	conn, err := deployment.DialProvider(f.Provider)
	if err != nil {
		return err
	}
	return work(&deployment.Config, eclv1.NewProviderServiceClient(conn))
}
