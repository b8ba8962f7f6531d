package demo

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"ecl.example/ecl/internal/admin"
	"ecl.example/ecl/internal/bus"
	"ecl.example/ecl/internal/config"
	"ecl.example/ecl/internal/desktop"
	"ecl.example/ecl/internal/directory"
	"ecl.example/ecl/internal/mtls"
	"ecl.example/ecl/internal/outbound"
	"ecl.example/ecl/internal/renew"
	"ecl.example/ecl/internal/service"
	"ecl.example/ecl/internal/setup"
	"ecl.example/ecl/internal/throttle"
	"ecl.example/ecl/internal/trust"
	"ecl.example/ecl/services/ca"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/services/registry"
)

func identities() []string {
	all := []string{mtls.CA, mtls.LAA, mtls.Registry, mtls.ClientEdge}
	for _, name := range providerNames() {
		all = append(all, setup.ProviderIdentity(name))
	}
	return all
}

func listeners() []string {
	names := []string{mtls.NATS}
	for _, identity := range identities() {
		names = append(names, identity+" soap", identity+" grpc", identity+" admin")
	}
	return names
}

// startServices starts in waves, so that no service has to try again for one that it needs.
func (d *Demo) startServices(ctx context.Context) error {
	if err := d.writeClientFiles(); err != nil {
		return err
	}
	type start func() (<-chan struct{}, error)
	last := []start{d.startLAA, d.startEdge}
	for _, p := range providers() {
		last = append(last, func() (<-chan struct{}, error) { return d.startProvider(p) })
	}
	for _, wave := range [][]start{{d.startNATS}, {d.startCA, d.startRegistry}, last} {
		var starting []<-chan struct{}
		for _, start := range wave {
			ready, err := start()
			if err != nil {
				return err
			}
			starting = append(starting, ready)
		}
		for _, ready := range starting {
			select {
			case <-ready:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	return nil
}

func (d *Demo) startNATS() (<-chan struct{}, error) {
	cfg := service.Config{DataDir: d.dataDir(mtls.NATS), Internal: d.internal(mtls.NATS), NATS: bus.Config{Listen: d.ports.addresses[mtls.NATS]}}
	return launch(d, mtls.NATS, cfg, service.RunNATS)
}

func (d *Demo) startCA() (<-chan struct{}, error) {
	pair := func(files setup.Files) ca.KeyPair {
		return ca.KeyPair{Certificate: config.Path(files.Certificate), Key: config.Path(files.Key)}
	}
	return launch(d, mtls.CA, ca.Config{
		Config: d.common(mtls.CA), Issuer: pair(d.folder.IssuingCA()), InternalIssuer: pair(d.folder.InternalCA()),
		Secret: config.Path(d.folder.Secret()), Directory: d.directory(usersFile),
	}, ca.Run)
}

func (d *Demo) startLAA() (<-chan struct{}, error) {
	return launch(d, mtls.LAA, laa.Config{
		Config: d.common(mtls.LAA), CA: d.grpc(mtls.CA), Trust: d.trust(),
		LAAC: d.key(mtls.LAA), Directory: d.directory(usersFile),
	}, laa.Run)
}

func (d *Demo) startRegistry() (<-chan struct{}, error) {
	return launch(d, mtls.Registry, registry.Config{
		Config: d.common(mtls.Registry), CA: d.grpc(mtls.CA), Trust: d.trust(), Outbound: d.outbound(),
	}, registry.Run)
}

func (d *Demo) startEdge() (<-chan struct{}, error) {
	return launch(d, mtls.ClientEdge, clientedge.Config{
		Config: d.common(mtls.ClientEdge), CA: d.grpc(mtls.CA), LAA: d.grpc(mtls.LAA), Registry: d.grpc(mtls.Registry),
		Trust: d.trust(), Outbound: d.outbound(), SpareKeys: 2,
	}, clientedge.Run)
}

func (d *Demo) startProvider(p sampleProvider) (<-chan struct{}, error) {
	identity, cfg := setup.ProviderIdentity(p.Name), p.Config
	cfg.Config, cfg.Member, cfg.Trust, cfg.PNC = d.common(identity), member, d.trust(), d.key(identity)
	cfg.CA, cfg.Registry, cfg.Policy = d.grpc(mtls.CA), d.grpc(mtls.Registry), config.Path(d.configFile("policy-"+p.Name))
	if cfg.Profile == "username" {
		cfg.Accounts = d.directory(accountsFile)
	}
	// A policy that the user has edited is kept.
	if _, err := os.Stat(cfg.Policy.String()); err != nil {
		if err := os.WriteFile(cfg.Policy.String(), []byte(p.policy), 0o600); err != nil {
			return nil, err
		}
	}
	return launch(d, identity, cfg, provider.Run)
}

func (d *Demo) writeClientFiles() error {
	if err := os.MkdirAll(filepath.Dir(d.Info.ClientConfig), 0o700); err != nil {
		return err
	}
	client := desktop.Config{
		Edge: d.Info.Edge, CA: d.url(mtls.CA), LAA: d.url(mtls.LAA), Registry: d.Info.Registry,
		Trust: new(d.trust()), Outbound: d.outbound(), StateDir: d.dataDir("client"),
	}
	operator := admin.Config{Internal: d.internal(mtls.Admin), NATS: d.bus(), Services: map[string]string{}}
	for _, identity := range identities() {
		operator.Services[identity] = d.grpc(identity)
	}
	delete(operator.Services, mtls.LAA) // it has no call for an operator
	return errors.Join(config.Save(d.Info.ClientConfig, client), config.Save(d.Info.AdminConfig, operator))
}

func (d *Demo) common(identity string) service.Config {
	cfg := service.Config{
		DataDir:  d.dataDir(identity),
		SOAP:     service.SOAP{Listen: d.ports.addresses[identity+" soap"], URL: d.url(identity)},
		GRPC:     service.Listener{Listen: d.grpc(identity)},
		Admin:    service.Listener{Listen: d.ports.addresses[identity+" admin"]},
		Internal: d.internal(identity),
		NATS:     d.bus(),
		Throttle: throttle.Config{Off: true},
	}
	if web := d.webFiles(); d.TLS {
		cfg.SOAP.TLS = service.TLS{Certificate: config.Path(web.Certificate), Key: config.Path(web.Key)}
	}
	return cfg
}

func (d *Demo) url(identity string) string {
	scheme := "http://"
	if d.TLS {
		scheme = "https://"
	}
	return scheme + d.ports.addresses[identity+" soap"] + "/"
}

func (d *Demo) outbound() outbound.Config {
	if d.TLS {
		return outbound.Config{AllowLoopback: true, CAFile: config.Path(d.Info.Trust)}
	}
	return outbound.Config{AllowLoopback: true, AllowHTTP: true}
}

func (d *Demo) internal(identity string) mtls.Config {
	files := d.folder.Internal(identity)
	return mtls.Config{CA: config.Path(d.folder.InternalCA().Certificate), Certificate: config.Path(files.Certificate), Key: config.Path(files.Key)}
}

func (d *Demo) grpc(identity string) string { return d.ports.addresses[identity+" grpc"] }
func (d *Demo) bus() bus.Config             { return bus.Config{URL: "tls://" + d.ports.addresses[mtls.NATS]} }
func (d *Demo) trust() trust.Config         { return trust.Config{File: config.Path(d.folder.TrustFile())} }

func (d *Demo) key(identity string) renew.Config {
	return renew.Config{Key: config.Path(d.folder.Key(identity))}
}

func (d *Demo) directory(file string) directory.Config {
	return directory.Config{File: config.Path(d.path(file))}
}

func (d *Demo) configFile(identity string) string {
	return d.path("config", setup.FileName(identity)+".yaml")
}

func (d *Demo) dataDir(identity string) config.Path {
	return config.Path(d.path("data", setup.FileName(identity)))
}
