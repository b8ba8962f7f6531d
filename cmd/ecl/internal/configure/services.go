package configure

import (
	"cmp"
	"net"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/admin"
	"ecl.example/ecl/internal/bus"
	"ecl.example/ecl/internal/config"
	"ecl.example/ecl/internal/desktop"
	"ecl.example/ecl/internal/directory"
	"ecl.example/ecl/internal/mtls"
	"ecl.example/ecl/internal/outbound"
	"ecl.example/ecl/internal/renew"
	"ecl.example/ecl/internal/saml"
	"ecl.example/ecl/internal/service"
	"ecl.example/ecl/internal/setup"
	"ecl.example/ecl/internal/trust"
	"ecl.example/ecl/services/ca"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/services/registry"
)

// The ports of a service's listeners, counted from its first.
const (
	soapPort = iota
	grpcPort
	adminPort
	natsPort
	natsAdminPort
)

const loopback = "127.0.0.1"

type deployment struct{ *setup.Folder }

// Trust returns the trust section that the deployment's services share.
func Trust(f *setup.Folder) trust.Config {
	return trust.Config{File: config.Path(f.TrustFile()), Outbound: deployment{f}.outbound()}
}

func providerName(identity string) (string, bool) {
	return strings.CutPrefix(identity, mtls.Provider+"/")
}

func (d deployment) service(identity string) any {
	switch identity {
	case mtls.NATS:
		return d.nats()
	case mtls.CA:
		return d.ca()
	case mtls.LAA:
		return d.laa()
	case mtls.Registry:
		return d.registry()
	case mtls.ClientEdge:
		return d.edge()
	default:
		return d.provider(identity)
	}
}

func (d deployment) nats() service.Config {
	return service.Config{
		DataDir: d.dataDir(mtls.NATS), Internal: d.internal(mtls.NATS), NATS: d.bus(mtls.NATS),
		Admin: service.Listener{Listen: d.address(loopback, mtls.CA, natsAdminPort)},
	}
}

func (d deployment) ca() ca.Config {
	pair := func(files setup.Files) ca.KeyPair {
		return ca.KeyPair{Certificate: config.Path(files.Certificate), Key: config.Path(files.Key)}
	}
	return ca.Config{
		Config: d.common(mtls.CA), Issuer: pair(d.IssuingCA()), InternalIssuer: pair(d.InternalCA()),
		Secret: config.Path(d.Secret()), Directory: d.directory(),
	}
}

func (d deployment) laa() laa.Config {
	return laa.Config{
		Config: d.common(mtls.LAA), CA: d.grpc(mtls.CA), Trust: Trust(d.Folder),
		LAAC: renew.Config{Key: config.Path(d.Key(mtls.LAA))}, Directory: d.directory(),
	}
}

func (d deployment) registry() registry.Config {
	signer := d.MetadataSigner()
	return registry.Config{
		Config: d.common(mtls.Registry), CA: d.grpc(mtls.CA), Trust: Trust(d.Folder), Outbound: d.outbound(),
		Metadata: &trust.PublisherConfig{Certificate: config.Path(signer.Certificate), Key: config.Path(signer.Key)},
	}
}

func (d deployment) edge() clientedge.Config {
	return clientedge.Config{
		Config: d.common(mtls.ClientEdge), CA: d.grpc(mtls.CA), LAA: d.grpc(mtls.LAA),
		Registry: cmp.Or(d.Registry, d.grpc(mtls.Registry)), Trust: Trust(d.Folder), Outbound: d.outbound(),
	}
}

func (d deployment) provider(identity string) provider.Config {
	name, _ := providerName(identity)
	cfg := provider.Config{
		Config: d.common(identity), Name: name, Member: d.Member,
		Profile: "federated", RequiredAttributes: []string{saml.ScopedAffiliation}, Policy: config.Path(policyFile(d.Folder, name)),
		Trust: Trust(d.Folder), PNC: renew.Config{Key: config.Path(d.Key(identity))}, CA: d.grpc(mtls.CA),
		Registry: cmp.Or(d.Registry, d.grpc(mtls.Registry)), Outbound: d.outbound(),
	}
	if d.ProvidersOnly {
		cfg.PNC.Certificate = config.Path(d.PNC(identity))
	}
	return cfg
}

func (d deployment) client() desktop.Config {
	return desktop.Config{
		Edge: d.ServiceURL(mtls.ClientEdge), CA: d.ServiceURL(mtls.CA), LAA: d.ServiceURL(mtls.LAA),
		Registry: cmp.Or(d.Registry, d.ServiceURL(mtls.Registry)), Trust: new(Trust(d.Folder)), Outbound: d.outbound(),
	}
}

func (d deployment) admin() admin.Config {
	cfg := admin.Config{Internal: d.internal(mtls.Admin), NATS: d.bus(mtls.Admin), Services: map[string]string{}}
	for _, identity := range d.Services() {
		if identity != mtls.LAA { // it has no call for an operator
			cfg.Services[identity] = d.grpc(identity)
		}
	}
	return cfg
}

// common opens only the SOAP listener to other machines, and that only if it has TLS.
func (d deployment) common(identity string) service.Config {
	host := loopback
	if d.TLSKey != "" && !d.IsLocal() {
		host = ""
	} else if u, err := url.Parse(d.URL); err == nil && d.IsLocal() {
		host = u.Hostname()
	}
	return service.Config{
		DataDir: d.dataDir(identity),
		SOAP: service.SOAP{
			Listen: d.address(host, identity, soapPort), URL: d.ServiceURL(identity),
			TLS: service.TLS{Certificate: d.TLSCertificate, Key: d.TLSKey},
		},
		GRPC:     service.Listener{Listen: d.grpc(identity)},
		Admin:    service.Listener{Listen: d.address(loopback, identity, adminPort)},
		Internal: d.internal(identity),
		NATS:     d.bus(identity),
	}
}

func (d deployment) address(host, identity string, listener int) string {
	return net.JoinHostPort(host, strconv.Itoa(d.Port(identity)+listener))
}

// grpc returns "" for a service that the deployment does not run.
func (d deployment) grpc(identity string) string {
	if !d.Runs(identity) {
		return ""
	}
	return d.address(loopback, identity, grpcPort)
}

func (d deployment) bus(identity string) bus.Config {
	host := Processes(d.Plan)[0]
	address, hostedBy := d.address(loopback, mtls.CA, natsPort), ""
	if host != mtls.NATS {
		hostedBy = host
	}
	if identity == host {
		return bus.Config{Listen: address}
	}
	return bus.Config{URL: "tls://" + address, HostedBy: hostedBy}
}

func (d deployment) dataDir(identity string) config.Path {
	return config.Path(filepath.Join(d.Dir, "data", setup.FileName(identity)))
}

func (d deployment) internal(identity string) mtls.Config {
	files := d.Internal(identity)
	return mtls.Config{CA: config.Path(d.InternalCA().Certificate), Certificate: config.Path(files.Certificate), Key: config.Path(files.Key)}
}

func (d deployment) directory() directory.Config {
	if d.Directory.IsZero() {
		return directory.Config{File: config.Path(Users(d.Folder))}
	}
	return d.Directory
}

func (d deployment) outbound() outbound.Config {
	allowed := d.Outbound
	if d.IsLocal() {
		allowed.AllowLoopback, allowed.AllowHTTP = true, strings.HasPrefix(d.URL, "http:")
	}
	return allowed
}
