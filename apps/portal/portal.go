// Package portal is the web site on which learners and teachers search an ECL federation.
//
// It is an ordinary client of a client-edge. It keeps no state, so any replica serves any request.
package portal

import (
	"context"

	"ecl.example/ecl/internal/config"
	"ecl.example/ecl/internal/mtls"
	"ecl.example/ecl/internal/service"
)

// Run serves the portal until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	return service.Run(ctx, mtls.App+"/portal", cfg.Config, func(context.Context, *service.Runtime) error { return nil })
}
