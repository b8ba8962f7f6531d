package configure

import (
	"cmp"
	"net"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/services/ca"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/services/registry"
)

// Listener is one of a service's, and the distance of its port from the service's first.
type Listener int

// The listeners.
const (
	SOAP Listener = iota
	GRPC
	Admin
	NATS
	natsAdmin
)

func (l Listener) String() string {
	return [...]string{"soap", "grpc", "admin", "nats", "nats-admin"}[l]
}

const loopback = "127.0.0.1"

// Deployment gives the configuration of each part of the deployment whose keys are in a folder.
type Deployment struct {
	*setup.Folder
	// Home is the folder for the services' data and the users.
	Home string
	// Public returns a service's public listener, and Address one on loopback, or "" to do without it.
	Public  func(identity string) daemon.SOAP
	Address func(identity string, listener Listener) string
	// Allowed is where the services may call.
	Allowed  outbound.Config
	Throttle throttle.Config
}

// planned lays the deployment out as its folder's plan says.
func planned(f *setup.Folder) Deployment {
	address := func(host, identity string, listener Listener) string {
		return net.JoinHostPort(host, strconv.Itoa(f.Port(identity)+int(listener)))
	}
	// Only the SOAP listener is open to other machines, and that only if it has TLS.
	host := loopback
	if f.TLSKey != "" && !f.IsLocal() {
		host = ""
	} else if u, err := url.Parse(f.URL); err == nil && f.IsLocal() {
		host = u.Hostname()
	}
	d := Deployment{
		Folder: f, Home: f.Dir, Allowed: f.Outbound,
		Address: func(identity string, listener Listener) string { return address(loopback, identity, listener) },
		Public: func(identity string) daemon.SOAP {
			return daemon.SOAP{
				Listen: address(host, identity, SOAP), URL: f.ServiceURL(identity),
				TLS: daemon.TLS{Certificate: f.TLSCertificate, Key: f.TLSKey},
			}
		},
	}
	if f.IsLocal() {
		d.Allowed.AllowLoopback, d.Allowed.AllowHTTP = true, strings.HasPrefix(f.URL, "http:")
	}
	return d
}

// Trust returns the trust section that the deployment's services share.
func Trust(f *setup.Folder) trust.Config { return planned(f).trust() }

func (d Deployment) trust() trust.Config {
	return trust.Config{File: config.Path(d.TrustFile()), Outbound: d.Allowed}
}

func providerName(identity string) (string, bool) {
	return strings.CutPrefix(identity, mtls.Provider+"/")
}

func (d Deployment) service(identity string) any {
	switch identity {
	case mtls.NATS:
		return d.NATSConfig()
	case mtls.CA:
		return d.CAConfig()
	case mtls.LAA:
		return d.LAAConfig()
	case mtls.Registry:
		return d.RegistryConfig()
	case mtls.ClientEdge:
		return d.EdgeConfig()
	default:
		return d.ProviderConfig(identity)
	}
}

func (d Deployment) NATSConfig() daemon.Config {
	return daemon.Config{
		DataDir: d.DataDir(mtls.NATS), Internal: d.internal(mtls.NATS), NATS: d.bus(mtls.NATS),
		Admin: daemon.Listener{Listen: d.Address(mtls.CA, natsAdmin)},
	}
}

func (d Deployment) CAConfig() ca.Config {
	pair := func(files setup.Files) ca.KeyPair {
		return ca.KeyPair{Certificate: config.Path(files.Certificate), Key: config.Path(files.Key)}
	}
	return ca.Config{
		Config: d.common(mtls.CA), Issuer: pair(d.IssuingCA()), InternalIssuer: pair(d.InternalCA()),
		Secret: config.Path(d.Secret()), Directory: d.directory(),
	}
}

func (d Deployment) LAAConfig() laa.Config {
	return laa.Config{
		Config: d.common(mtls.LAA), CA: d.grpc(mtls.CA), Trust: d.trust(),
		LAAC: renew.Config{Key: config.Path(d.Key(mtls.LAA))}, Directory: d.directory(),
	}
}

func (d Deployment) RegistryConfig() registry.Config {
	signer := d.MetadataSigner()
	return registry.Config{
		Config: d.common(mtls.Registry), CA: d.grpc(mtls.CA), Trust: d.trust(), Outbound: d.Allowed,
		Metadata: &trust.PublisherConfig{Certificate: config.Path(signer.Certificate), Key: config.Path(signer.Key)},
	}
}

func (d Deployment) EdgeConfig() clientedge.Config {
	return clientedge.Config{
		Config: d.common(mtls.ClientEdge), CA: d.grpc(mtls.CA), LAA: d.grpc(mtls.LAA),
		Registry: cmp.Or(d.Registry, d.grpc(mtls.Registry)), Trust: d.trust(), Outbound: d.Allowed,
	}
}

func (d Deployment) ProviderConfig(identity string) provider.Config {
	name, _ := providerName(identity)
	cfg := provider.Config{
		Config: d.common(identity), Name: name, Member: d.Member,
		Profile: "federated", RequiredAttributes: []string{saml.ScopedAffiliation}, Policy: config.Path(policyFile(d.Folder, name)),
		Trust: d.trust(), PNC: renew.Config{Key: config.Path(d.Key(identity))}, CA: d.grpc(mtls.CA),
		Registry: cmp.Or(d.Registry, d.grpc(mtls.Registry)), Outbound: d.Allowed,
	}
	if d.ProvidersOnly {
		cfg.PNC.Certificate = config.Path(d.PNC(identity))
	}
	return cfg
}

func (d Deployment) ClientConfig() clientconfig.Config {
	return clientconfig.Config{
		Edge: d.Public(mtls.ClientEdge).URL, CA: d.Public(mtls.CA).URL, LAA: d.Public(mtls.LAA).URL,
		Registry: cmp.Or(d.Registry, d.Public(mtls.Registry).URL), Trust: new(d.trust()), Outbound: d.Allowed,
	}
}

func (d Deployment) AdminConfig() adminclient.Config {
	cfg := adminclient.Config{Internal: d.internal(mtls.Admin), NATS: d.bus(mtls.Admin), Services: map[string]string{}}
	for _, identity := range d.Services() {
		if identity != mtls.LAA { // it has no call for an operator
			cfg.Services[identity] = d.grpc(identity)
		}
	}
	return cfg
}

func (d Deployment) common(identity string) daemon.Config {
	return daemon.Config{
		DataDir:  d.DataDir(identity),
		SOAP:     d.Public(identity),
		GRPC:     daemon.Listener{Listen: d.grpc(identity)},
		Admin:    daemon.Listener{Listen: d.Address(identity, Admin)},
		Internal: d.internal(identity),
		NATS:     d.bus(identity),
		Throttle: d.Throttle,
	}
}

// grpc returns "" for a service that the deployment does not run.
func (d Deployment) grpc(identity string) string {
	if !d.Runs(identity) {
		return ""
	}
	return d.Address(identity, GRPC)
}

func (d Deployment) bus(identity string) bus.Config {
	host := Processes(d.Plan)[0]
	address, hostedBy := d.Address(mtls.CA, NATS), ""
	if host != mtls.NATS {
		hostedBy = host
	}
	if identity == host {
		return bus.Config{Listen: address}
	}
	return bus.Config{URL: "tls://" + address, HostedBy: hostedBy}
}

func (d Deployment) DataDir(identity string) config.Path {
	return config.Path(filepath.Join(d.Home, "data", setup.FileName(identity)))
}

func (d Deployment) internal(identity string) mtls.Config {
	files := d.Internal(identity)
	return mtls.Config{CA: config.Path(d.InternalCA().Certificate), Certificate: config.Path(files.Certificate), Key: config.Path(files.Key)}
}

func (d Deployment) directory() directory.Config {
	if d.Directory.IsZero() {
		return directory.Config{File: config.Path(filepath.Join(d.Home, usersFile))}
	}
	return d.Directory
}
