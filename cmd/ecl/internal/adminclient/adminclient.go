// Package adminclient is how the operator's commands reach a running deployment.
package adminclient

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/rpc"
)

// Config is the operator's configuration file.
type Config struct {
	// The certificate of the identity "admin".
	Internal mtls.Config `yaml:"internal,omitempty"`
	// The gRPC address of each service by its identity: ca, registry, client-edge or provider/NAME.
	Services map[string]string `yaml:"services,omitempty"`
	// The deployment's NATS, for audit, backup and restore. Its url is an embedded one's nats.listen.
	NATS bus.Config `yaml:"nats,omitempty"`
	// Limits on input.
	Limits limits.Limits `yaml:"limits,omitempty"`
}

// Validate implements the convention of package config.
func (c Config) Validate() error {
	var problems []error
	for _, identity := range slices.Sorted(maps.Keys(c.Services)) {
		if !slices.Contains(mtls.Services(), mtls.Kind(identity)) {
			problems = append(problems, fmt.Errorf("services: %q is not a service; use ca, laa, registry, client-edge or provider/NAME", identity))
		}
	}
	return errors.Join(problems...)
}

// Deployment makes connections as "admin", and closes them all at Close.
type Deployment struct {
	Config Config

	path     string
	creds    *mtls.Credentials
	releases []func()
}

// Open reads the operator's configuration file.
func Open(path string) (d *Deployment, err error) {
	d = &Deployment{path: path}
	if err := config.Load(path, &d.Config); err != nil {
		return nil, err
	}
	if d.creds, err = mtls.Load(d.Config.Internal, mtls.Admin); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	// Nothing renews this one, and a server would say only that the handshake failed.
	if end := d.creds.Current().Certificate.NotAfter; time.Now().After(end) {
		return nil, fmt.Errorf("%s expired on %s; replace it with `ecl rollover internal admin`", d.Config.Internal.Certificate, end.Format(time.DateOnly))
	}
	return d, nil
}

// Dial returns a connection to the service with that identity.
func (d *Deployment) Dial(identity string) (*grpc.ClientConn, error) {
	address, ok := d.Config.Services[identity]
	if !ok {
		known := strings.Join(slices.Sorted(maps.Keys(d.Config.Services)), ", ")
		return nil, fmt.Errorf("%s has no address for %s under services, which lists [%s]", d.path, identity, known)
	}
	conn, err := rpc.Dial(d.creds, identity, address, d.Config.Limits)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.path, err)
	}
	d.releases = append(d.releases, func() { _ = conn.Close() }) // fails only if it is closed already
	return conn, nil
}

// DialProvider is Dial for the provider with that name, which may be empty if there is only one.
func (d *Deployment) DialProvider(name string) (*grpc.ClientConn, error) {
	if name != "" {
		return d.Dial(mtls.Provider + "/" + name)
	}
	providers := slices.DeleteFunc(slices.Sorted(maps.Keys(d.Config.Services)), func(identity string) bool {
		return mtls.Kind(identity) != mtls.Provider
	})
	if len(providers) != 1 {
		return nil, fmt.Errorf("%s lists %d providers [%s]; say which with --provider", d.path, len(providers), strings.Join(providers, ", "))
	}
	return d.Dial(providers[0])
}

// Bus connects to the deployment's NATS.
func (d *Deployment) Bus(ctx context.Context) (*bus.Bus, error) {
	if d.Config.NATS.URL == "" {
		return nil, fmt.Errorf("%s has no nats.url; an embedded NATS can be reached once its service has nats.listen", d.path)
	}
	b, err := bus.Open(ctx, d.Config.NATS, bus.Options{Identity: mtls.Admin, Credentials: d.creds, FailFast: true})
	if err != nil {
		return nil, err
	}
	d.releases = append(d.releases, b.Close)
	return b, nil
}

// Close ends every connection.
func (d *Deployment) Close() {
	for _, release := range d.releases {
		release()
	}
}
