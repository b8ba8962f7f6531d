// Package outbound makes the HTTP client for addresses that other people published.
//
// Whoever publishes an endpoint could name a host inside our own network. So the client checks
// the address that it is about to dial, after name resolution, and follows no redirect to another
// host. It ignores HTTP_PROXY and its kin, because a proxy would dial addresses unchecked.
package outbound

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
)

// Config is the "outbound" section of a configuration. The zero value allows only HTTPS to public
// addresses.
type Config struct {
	// Allow plain HTTP as well as HTTPS.
	AllowHTTP bool `yaml:"allow_http,omitempty"`
	// Allow this machine's loopback addresses.
	AllowLoopback bool `yaml:"allow_loopback,omitempty"`
	// Allow private ranges, such as 10.0.0.0/8. Link-local addresses are never allowed.
	AllowPrivate bool `yaml:"allow_private,omitempty"`
	// PEM file of CA certificates to trust for TLS, besides the system's.
	CAFile config.Path `yaml:"ca_file,omitempty"`
}

// New returns a client that reaches only what c allows. A refusal is a fault that names the
// setting which would allow the call. The client has no overall deadline: the context gives one.
func New(c Config) (*http.Client, error) {
	roots, err := c.roots()
	if err != nil {
		return nil, err
	}
	dialer := &net.Dialer{Timeout: 10 * time.Second, Control: c.control}
	transport := &http.Transport{
		DialContext:            dialer.DialContext,
		TLSClientConfig:        &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots},
		TLSHandshakeTimeout:    10 * time.Second,
		ResponseHeaderTimeout:  5 * time.Minute, // a provider checks a whole package before it answers
		MaxResponseHeaderBytes: 64 << 10,
		MaxIdleConns:           2048,
		MaxIdleConnsPerHost:    128,
		IdleConnTimeout:        50 * time.Second, // under the minute after which servers commonly hang up
	}
	return &http.Client{Transport: &guard{c, transport}, CheckRedirect: checkRedirect}, nil
}

// WithCertificate returns a client like one from New that also presents a TLS client certificate.
// It has its own connections, so one user's are never used for another.
func WithCertificate(client *http.Client, certificate tls.Certificate) (*http.Client, error) {
	g, ok := client.Transport.(*guard)
	if !ok {
		return nil, fmt.Errorf("outbound: cannot add a certificate to a %T", client.Transport)
	}
	transport := g.transport.Clone()
	// Always offer it: a server that names no acceptable issuers, or other ones, may still want it.
	transport.TLSClientConfig.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		return &certificate, nil
	}
	return &http.Client{Transport: &guard{g.config, transport}, CheckRedirect: checkRedirect}, nil
}

// roots returns nil for the system's roots alone.
func (c Config) roots() (*x509.CertPool, error) {
	if c.CAFile == "" {
		return nil, nil
	}
	certificates, err := pki.LoadCertificates(string(c.CAFile))
	if err != nil {
		return nil, fmt.Errorf("outbound.ca_file: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool() // a system without roots can still trust the file's
	}
	for _, certificate := range certificates {
		roots.AddCert(certificate)
	}
	return roots, nil
}

// guard checks the URL of every request, including those that a redirect causes.
type guard struct {
	config    Config
	transport *http.Transport
}

func (g *guard) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := g.config.checkURL(req.URL); err != nil {
		if req.Body != nil {
			_ = req.Body.Close() // a RoundTripper must, even when it refuses
		}
		return nil, err
	}
	return g.transport.RoundTrip(req)
}

func (g *guard) CloseIdleConnections() { g.transport.CloseIdleConnections() }
