// Package mtls lets the parts of one deployment prove to each other which they are.
//
// Each has a certificate from the deployment's internal CA that names an identity, such as "laa"
// or "provider/library". Peers check that identity. Every certificate has the same host name,
// [ServerName], so addresses may change.
package mtls

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
)

// Kinds of identity. The last three are followed by a slash and a name.
const (
	CA         = "ca"
	LAA        = "laa"
	Registry   = "registry"
	ClientEdge = "client-edge"
	NATS       = "nats"
	Admin      = "admin" // the operator's commands
	Provider   = "provider"
	Repository = "repository"
	App        = "app" // a member's own program
)

// ServerName is the host that every internal certificate must name, wherever its holder runs.
const ServerName = "localhost"

// Services returns the kinds of identity that are ECL's five services.
func Services() []string { return []string{CA, LAA, Registry, ClientEdge, Provider} }

// Kind returns the kind of an identity, or "" if it is not well formed.
func Kind(identity string) string {
	kind, name, named := strings.Cut(identity, "/")
	switch kind {
	case CA, LAA, Registry, ClientEdge, NATS, Admin:
		if !named {
			return kind
		}
	case Provider, Repository, App:
		if pki.CheckProviderName(name) == nil {
			return kind
		}
	}
	return ""
}

// Config is the "internal" section. The files are read again when they change.
type Config struct {
	// Certificates of the deployment's internal CA, in PEM.
	CA config.Path `yaml:"ca,omitempty"`
	// Our own internal certificate, in PEM.
	Certificate config.Path `yaml:"certificate,omitempty"`
	// The key of that certificate.
	Key config.Path `yaml:"key,omitempty"`
}

// Validate accepts a section that is whole or absent.
func (c Config) Validate() error {
	if c != (Config{}) && (c.CA == "" || c.Certificate == "" || c.Key == "") {
		return errors.New("internal: ca, certificate and key are all needed; ecl init writes the three files")
	}
	return nil
}

// Credentials are an internal certificate with its key, and the CAs that vouch for peers.
type Credentials struct {
	*pki.Keyring
	roots   *pki.Reloaded[*x509.CertPool]
	revoked atomic.Pointer[func(*x509.Certificate) bool]
}

// Load opens the files, and checks that the certificate is for the identity.
func Load(cfg Config, identity string) (*Credentials, error) {
	if cfg == (Config{}) {
		return nil, errors.New(`the configuration has no "internal" section, which names the certificate for gRPC and NATS`)
	}
	keys, err := pki.OpenKeyring(string(cfg.Certificate), string(cfg.Key))
	if err != nil {
		return nil, fmt.Errorf("internal: %w", err)
	}
	if named := pki.ServiceIdentity(keys.Current().Certificate); named != identity {
		return nil, fmt.Errorf("internal.certificate: %s is for %q; give one with the URI %s", cfg.Certificate, named, pki.ServiceURI(identity))
	}
	roots, err := pki.NewReloaded(func() (*x509.CertPool, error) { return pki.LoadPool(string(cfg.CA)) }, string(cfg.CA))
	if err != nil {
		return nil, fmt.Errorf("internal.ca: %w", err)
	}
	return &Credentials{Keyring: keys, roots: roots}, nil
}

// Server returns the settings of a listener that admits any identity of the deployment.
func (c *Credentials) Server() *tls.Config {
	return &tls.Config{
		MinVersion:       tls.VersionTLS13,
		GetCertificate:   func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.TLS(), nil },
		ClientAuth:       tls.RequireAnyClientCert, // VerifyConnection uses the CAs of the moment
		VerifyConnection: c.verifyClient,
	}
}

// Client returns the settings of a connection to a server that has one of the identities. They
// hold the CAs of the moment, so get them anew for each connection, or use [Credentials.Roots].
func (c *Credentials) Client(identities ...string) *tls.Config {
	return &tls.Config{
		MinVersion:           tls.VersionTLS13,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return c.TLS(), nil },
		RootCAs:              c.Roots(),
		ServerName:           ServerName,
		VerifyConnection: func(state tls.ConnectionState) error {
			if peer := Peer(&state); !slices.Contains(identities, peer) {
				return fmt.Errorf("the server at that address is %q, not %s", peer, strings.Join(identities, " or "))
			}
			return c.CheckStanding(state.PeerCertificates[0])
		},
	}
}

// RefuseRevoked says how to tell that a peer's certificate is revoked. Until then none is.
func (c *Credentials) RefuseRevoked(revoked func(*x509.Certificate) bool) { c.revoked.Store(&revoked) }

// CheckStanding refuses a peer whose certificate is revoked. A connection outlasts a revocation, so
// ask at each use.
func (c *Credentials) CheckStanding(peer *x509.Certificate) error {
	if revoked := c.revoked.Load(); revoked != nil && (*revoked)(peer) {
		return fault.New(fault.Denied, "the internal certificate of %s has been revoked; replace it with `ecl rollover internal %[1]s`", pki.ServiceIdentity(peer))
	}
	return nil
}

// Roots returns the CAs that now vouch for peers.
func (c *Credentials) Roots() *x509.CertPool { return c.roots.Get() }

// Among returns settings for either end of a connection between two holders of the identity.
func (c *Credentials) Among(identity string) *tls.Config {
	either, server := c.Client(identity), c.Server()
	named := either.VerifyConnection
	either.GetCertificate, either.ClientAuth = server.GetCertificate, server.ClientAuth
	either.VerifyConnection = func(state tls.ConnectionState) error { return cmp.Or(c.verifyClient(state), named(state)) }
	return either
}

func (c *Credentials) verifyClient(state tls.ConnectionState) error {
	if Kind(Peer(&state)) == "" {
		return errors.New("the peer's certificate names no part of an ECL deployment")
	}
	options := x509.VerifyOptions{Roots: c.Roots(), Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	for _, cert := range state.PeerCertificates[1:] {
		options.Intermediates.AddCert(cert)
	}
	_, err := state.PeerCertificates[0].Verify(options)
	return err
}

// Peer returns the identity at the other end of a connection that was made with Credentials.
func Peer(state *tls.ConnectionState) string {
	if state == nil || len(state.PeerCertificates) == 0 {
		return ""
	}
	return pki.ServiceIdentity(state.PeerCertificates[0])
}
