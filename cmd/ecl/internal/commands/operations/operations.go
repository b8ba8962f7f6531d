// Package operations has the commands for those who keep a deployment running.
package operations

import (
	"context"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/internal/hosting/bus"
)

// Commands is this package's group in the help.
type Commands struct {
	Audit   auditCommand   `cmd:"" group:"Keeping it running" help:"Show logins, issuance, release, decisions and handle look-ups."`
	Backup  backupCommand  `cmd:"" group:"Keeping it running" help:"Save all durable state to a file."`
	Restore restoreCommand `cmd:"" group:"Keeping it running" help:"Put a backup into an empty NATS."`
	Secrets secretsCommand `cmd:"" group:"Keeping it running" help:"Print the Kubernetes Secrets that the Helm chart needs."`
}

type natsFlags struct {
	Config string `default:"admin.yaml" type:"path" placeholder:"FILE" help:"The operator's configuration file. Default: admin.yaml."`
}

func (f natsFlags) withBus(ctx context.Context, use func(*bus.Bus) error) error {
	deployment, err := adminclient.Open(f.Config)
	if err != nil {
		return err
	}
	defer deployment.Close()
	b, err := deployment.Bus(ctx)
	if err != nil {
		return err
	}
	return use(b)
}
