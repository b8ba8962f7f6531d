// Package clientconfig sets the connector up in a user's own program, from a client configuration file.
package clientconfig

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
)

// trustPatience is how long a start waits for the latest metadata and CRLs before going by the cached ones.
const trustPatience = 2 * time.Second

// Config is a client configuration file. Through a client-edge only edge is needed.
type Config struct {
	// The client-edge's SOAP endpoint.
	Edge string `yaml:"edge,omitempty"`
	// For direct use: the SOAP endpoint of the user's ca.
	CA string `yaml:"ca,omitempty"`
	// For direct use: the SOAP endpoint of the user's laa.
	LAA string `yaml:"laa,omitempty"`
	// For direct use: the registry's UDDI endpoint.
	Registry string `yaml:"registry,omitempty"`
	// For direct use: whom to trust.
	Trust *trust.Config `yaml:"trust,omitempty"`
	// For direct use: where providers may be. Its ca_file serves for every endpoint.
	Outbound outbound.Config `yaml:"outbound,omitempty"`
	// Folder for a login's token and, in direct use, the providers' descriptions and the users'
	// sealed choices. Default: one in the user's configuration folder.
	StateDir config.Path `yaml:"state_dir,omitempty"`
	// Limits on what others send.
	Limits limits.Limits `yaml:"limits,omitempty"`

	Connector connectorcore.Config `yaml:",inline"`

	path string
}

// Load reads a client configuration file.
func Load(path string) (*Config, error) {
	if path == "" {
		return nil, errors.New("no client configuration file is named")
	}
	cfg := &Config{path: path}
	if err := config.Load(path, cfg); err != nil {
		return nil, err
	}
	return cfg, nil
}

// Validate reports every mistake in the addresses.
func (c Config) Validate() error {
	problems := []error{checkEndpoint("edge", c.Edge), checkEndpoint("ca", c.CA), checkEndpoint("laa", c.LAA), checkEndpoint("registry", c.Registry)}
	if (c.CA == "") != (c.LAA == "") {
		problems = append(problems, errors.New("ca and laa go together: give both"))
	}
	return errors.Join(problems...)
}

func checkEndpoint(key, endpoint string) error {
	if u, err := url.Parse(endpoint); endpoint != "" && (err != nil || u.Host == "" || !outbound.Confidential(endpoint)) {
		return fmt.Errorf("%s: %q must be a URL that starts with https://, unless it is on this machine", key, endpoint)
	}
	return nil
}

// Folder returns where this client keeps its state. Each institution gets a folder of its own.
func (c *Config) Folder() (string, error) {
	if c.StateDir != "" {
		return c.StateDir.String(), nil
	}
	base, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("%s: set state_dir, as there is no default here: %w", c.path, err)
	}
	digest := sha256.Sum256([]byte(c.Edge + " " + c.CA))
	return filepath.Join(base, "ecl", fmt.Sprintf("%x", digest[:6])), nil
}

// Edge returns an anonymous session at a client-edge. client may be nil.
func Edge(endpoint string, client *http.Client) (edgeclient.Session, error) {
	if endpoint == "" {
		return edgeclient.Session{}, errors.New("the client-edge's URL is empty")
	}
	err := checkEndpoint("edge", endpoint)
	if err == nil && client == nil {
		client, err = outbound.New(outbound.Config{}.Configured())
	}
	return edgeclient.Session{SOAP: &soap.Client{HTTP: client}, URL: endpoint}, err
}

// OpenEdge returns an anonymous session at the configured client-edge.
func (c *Config) OpenEdge() (edgeclient.Session, error) {
	if c.Edge == "" {
		return edgeclient.Session{}, fmt.Errorf("%s names no client-edge: add edge, or run the connector directly", c.path)
	}
	client, err := c.soapClient(c.Outbound.Configured())
	return edgeclient.Session{SOAP: client, URL: c.Edge}, err
}

// OpenDirect runs the connector in this process. It keeps its trust current until ctx ends.
func (c *Config) OpenDirect(ctx context.Context) (*connectorcore.Connector, error) {
	store, err := c.OpenTrust(ctx)
	if err != nil {
		return nil, err
	}
	folder, err := c.Folder()
	if err != nil {
		return nil, err
	}
	providers, err := c.soapClient(c.Outbound)
	if err != nil {
		return nil, err
	}
	home, err := c.soapClient(c.Outbound.Configured())
	if err != nil {
		return nil, err
	}
	options := connectorcore.Options{
		Config: c.Connector, Limits: c.Limits, Trust: store, Log: slog.Default(), Now: time.Now,
		Exchange:     &security.Client{SOAP: providers, Trust: store, Legacy: c.Connector.Legacy},
		Descriptions: &connectorcore.Folder{Path: filepath.Join(folder, "providers")},
		Choices:      &connectorcore.Folder{Path: filepath.Join(folder, "choices")},
	}
	if c.CA != "" {
		options.Authority = &issuance.SOAP{Client: home, CA: c.CA, LAA: c.LAA, Now: time.Now}
	}
	if c.Registry != "" {
		options.Registry = &uddi.Client{SOAP: home, URL: c.Registry}
	}
	return connectorcore.New(ctx, options)
}

// OpenTrust opens the trust store, and keeps it current until ctx ends.
func (c *Config) OpenTrust(ctx context.Context) (*trust.Store, error) {
	if c.Trust == nil {
		return nil, fmt.Errorf("%s has no trust section, which direct use needs: add trust.file", c.path)
	}
	folder, err := c.Folder()
	if err != nil {
		return nil, err
	}
	store, err := trust.Open(*c.Trust, trust.Options{CacheDir: filepath.Join(folder, "trust"), Limits: c.Limits, Log: slog.Default()})
	if err != nil {
		return nil, err
	}
	first, cancel := context.WithTimeout(ctx, trustPatience)
	defer cancel()
	// What cannot be fetched counts when it is overdue, and the store then says so.
	_ = store.Refresh(first)
	go func() { _ = store.Run(ctx) }()
	return store, nil
}

func (c *Config) soapClient(reach outbound.Config) (*soap.Client, error) {
	client, err := outbound.New(reach)
	return &soap.Client{HTTP: client, Limits: c.Limits}, err
}
