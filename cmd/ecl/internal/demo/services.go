package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"

	"ecl.example/ecl/apps/portal"
	"ecl.example/ecl/cmd/ecl/internal/configure"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/services/ca"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/services/registry"
)

const portalName = "portal"

func listenerName(identity string, listener configure.Listener) string {
	return identity + " " + listener.String()
}

func listeners() []string {
	names := []string{listenerName(mtls.CA, configure.NATS), listenerName(portalName, configure.SOAP), listenerName(portalName, configure.Admin)}
	for _, identity := range plan().Services() {
		names = append(names, listenerName(identity, configure.SOAP), listenerName(identity, configure.GRPC), listenerName(identity, configure.Admin))
	}
	return names
}

func plan() setup.Plan {
	return setup.Plan{Federation: "ECL demo", Member: member, Providers: providerNames()}
}

// deployment is what "ecl init" would write, but on free ports and with no throttle.
func (d *Demo) deployment() configure.Deployment {
	allowed := outbound.Config{AllowLoopback: true, AllowHTTP: !d.TLS}
	if d.TLS {
		allowed.CAFile = config.Path(d.Info.Trust)
	}
	return configure.Deployment{
		Folder: d.folder, Home: d.Dir, Public: d.public, Address: d.address, Allowed: allowed, Throttle: throttle.Config{Off: true},
	}
}

// startServices starts in waves, so that no service has to try again for one that it needs.
func (d *Demo) startServices(ctx context.Context) error {
	of := d.deployment()
	if err := d.writeClientFiles(of); err != nil {
		return err
	}
	registryConfig, edgeConfig := of.RegistryConfig(), of.EdgeConfig()
	registryConfig.Metadata, edgeConfig.SpareKeys = nil, 2
	laaConfig := of.LAAConfig()
	laaConfig.Release = releaseRules()

	type start func() (<-chan struct{}, error)
	first := []start{func() (<-chan struct{}, error) { return launch(d, mtls.NATS, of.NATSConfig(), daemon.RunNATS) }}
	second := []start{
		func() (<-chan struct{}, error) { return launch(d, mtls.CA, of.CAConfig(), ca.Run) },
		func() (<-chan struct{}, error) { return launch(d, mtls.Registry, registryConfig, registry.Run) },
	}
	last := []start{
		func() (<-chan struct{}, error) { return launch(d, mtls.LAA, laaConfig, laa.Run) },
		func() (<-chan struct{}, error) { return launch(d, mtls.ClientEdge, edgeConfig, clientedge.Run) },
	}
	for _, p := range providers() {
		last = append(last, func() (<-chan struct{}, error) { return d.startProvider(of, p) })
	}
	last = append(last, func() (<-chan struct{}, error) { return d.startPortal(of) })
	for _, wave := range [][]start{first, second, last} {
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

func (d *Demo) startProvider(of configure.Deployment, p sampleProvider) (<-chan struct{}, error) {
	identity := setup.ProviderIdentity(p.Name)
	cfg := of.ProviderConfig(identity)
	cfg.Title, cfg.Summary, cfg.Categories, cfg.SignupURL = p.Title, p.Summary, p.Categories, p.SignupURL
	cfg.Profile, cfg.RequiredAttributes, cfg.Policy = p.Profile, p.RequiredAttributes, config.Path(d.configFile("policy-"+p.Name))
	if cfg.Profile == "username" {
		cfg.Accounts = directory.Config{File: config.Path(d.path(accountsFile))}
	}
	if err := p.writePolicy(cfg.Policy.String()); err != nil {
		return nil, err
	}
	return launch(d, identity, cfg, provider.Run)
}

func (d *Demo) startPortal(of configure.Deployment) (<-chan struct{}, error) {
	cfg := portal.Config{
		Config: daemon.Config{
			DataDir: of.DataDir(portalName), SOAP: d.public(portalName), Throttle: of.Throttle,
			Admin: daemon.Listener{Listen: d.address(portalName, configure.Admin)},
		},
		Edge: d.Info.Edge, CAFile: of.Allowed.CAFile, Secret: config.Path(d.path(keysFolder, "portal.secret")),
	}
	if err := writeOnce(cfg.Secret.String(), rand.Text()+rand.Text()+"\n"); err != nil {
		return nil, err
	}
	return launch(d, portalName, cfg, portal.Run)
}

// writeOnce keeps what an earlier run wrote, which the user may have edited.
func writeOnce(file, text string) error {
	if _, err := os.Stat(file); err == nil {
		return nil
	}
	return os.WriteFile(file, []byte(text), 0o600)
}

func (d *Demo) writeClientFiles(of configure.Deployment) error {
	if err := os.MkdirAll(filepath.Dir(d.Info.ClientConfig), 0o700); err != nil {
		return err
	}
	client := of.ClientConfig()
	client.StateDir = of.DataDir(configure.Client)
	return errors.Join(config.Save(d.Info.ClientConfig, client), config.Save(d.Info.AdminConfig, of.AdminConfig()))
}

func (d *Demo) address(identity string, listener configure.Listener) string {
	return d.ports.addresses[listenerName(identity, listener)]
}

func (d *Demo) public(identity string) daemon.SOAP {
	address := d.address(identity, configure.SOAP)
	if !d.TLS {
		return daemon.SOAP{Listen: address, URL: "http://" + address + "/"}
	}
	web := d.webFiles()
	return daemon.SOAP{
		Listen: address, URL: "https://" + address + "/",
		TLS: daemon.TLS{Certificate: config.Path(web.Certificate), Key: config.Path(web.Key)},
	}
}

func (d *Demo) configFile(identity string) string {
	return d.path("config", setup.FileName(identity)+".yaml")
}
