package operations

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"

	"ecl.example/ecl/apps/portal"
	srugateway "ecl.example/ecl/apps/sru-gateway"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/services/ca"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/services/registry"
)

// ServeCommand is "ecl serve".
type ServeCommand struct {
	Service string `arg:"" enum:"ca,laa,registry,provider,client-edge,nats,portal,sru-gateway" help:"One of ${enum}."`
	Config  string `required:"" type:"path" placeholder:"FILE" help:"The service's configuration file."`
	Check   bool   `help:"Only check the configuration and the files that it names."`

	warn func(string) // nil for a service that runs, which has a log
}

func (ServeCommand) Help() string {
	return `An environment variable overrides a key: ECL_SOAP_LISTEN is soap.listen. On SIGTERM or Ctrl-C the service finishes its requests and exits with 0.

  ecl serve provider --config provider.yaml
  ecl serve provider --config provider.yaml --check`
}

func (c ServeCommand) Run(ctx context.Context, con *console.Console) error {
	if !c.Check {
		return c.serve(ctx)
	}
	but := ""
	c.warn = func(warning string) {
		con.Warn(warning)
		but = ", but see above"
	}
	err := c.serve(ctx)
	if err == nil {
		con.Notef("%s is a sound configuration for the %s%s.", c.Config, c.Service, but)
	}
	return err
}

func (c ServeCommand) serve(ctx context.Context) error {
	switch c.Service {
	case "ca":
		return serve(ctx, c, ca.Run)
	case "laa":
		return serve(ctx, c, laa.Run)
	case "registry":
		return serve(ctx, c, registry.Run)
	case "provider":
		return serve(ctx, c, provider.Run)
	case "client-edge":
		defer runtime.KeepAlive(paceCollector())
		return serve(ctx, c, clientedge.Run)
	case "portal":
		return serve(ctx, c, portal.Run)
	case "sru-gateway":
		return serve(ctx, c, srugateway.Run)
	default:
		return serve(ctx, c, daemon.RunNATS)
	}
}

func serve[C any, Hosted daemon.Hosted[C]](ctx context.Context, c ServeCommand, run func(context.Context, C) error) error {
	var cfg C
	if err := config.Load(c.Config, &cfg); err != nil {
		return err
	}
	Hosted(&cfg).SetHost(daemon.Host{CheckOnly: c.Check, Warn: c.warn})
	return run(ctx, cfg)
}

// paceCollector lets a client-edge's garbage reach 32 MiB and half of what it holds. By default an
// idle one would collect in every wide search, and one with many logins would need twice their size.
// The result is never touched, so it takes no memory; the collector counts it while it is alive.
func paceCollector() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	debug.SetGCPercent(50)
	return make([]byte, 64<<20)
}
