// Package clientedge is the client-edge service: the connector, run for all of a member's users.
package clientedge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// defaultSpareKeys serves the first searches of a few logins at once.
const defaultSpareKeys = 8

// Config is the configuration of a client-edge.
type Config struct {
	daemon.Config `yaml:",inline"`

	// The gRPC address of the member's ca. Without ca and laa, only anonymous use is possible.
	CA string `yaml:"ca,omitempty"`
	// The gRPC address of the member's laa.
	LAA string `yaml:"laa,omitempty"`
	// The registry: its gRPC address in this deployment, or else its UDDI URL.
	Registry string `yaml:"registry,omitempty"`
	// Whom to trust.
	Trust trust.Config `yaml:"trust"`
	// Where providers may be.
	Outbound outbound.Config `yaml:"outbound,omitempty"`
	// RSA keys made ahead of logins. Default 8.
	SpareKeys int `yaml:"spare_keys,omitempty"`
	// Logins that one user may have at once. A further one ends the oldest. Default 100.
	LoginsPerUser int `yaml:"logins_per_user,omitempty"`

	Connector connectorcore.Config `yaml:",inline"`
}

// Validate reports every mistake in the configuration's own keys.
func (c Config) Validate() error {
	var problems []error
	add := func(wrong bool, message string) {
		if wrong {
			problems = append(problems, errors.New(message))
		}
	}
	add(c.SOAP.Listen == "" && c.GRPC.Listen == "", "soap.listen: give the address to listen on, like :8443")
	add((c.CA == "") != (c.LAA == ""), "ca and laa go together: give both gRPC addresses")
	add(isURL(c.CA) || isURL(c.LAA), "ca and laa are gRPC addresses, like ca.internal:9090, not URLs")
	add(c.Registry == "" && len(c.Connector.Providers) == 0, "there is nothing to search: give registry, or list providers")
	add(isURL(c.Registry) && !outbound.Confidential(c.Registry) && !c.Outbound.AllowHTTP,
		"registry: use an https:// URL, or set outbound.allow_http")
	add(c.SpareKeys < 0, "spare_keys: it cannot be negative")
	add(c.LoginsPerUser < 0 || c.LoginsPerUser > maxLoginsPerUser, fmt.Sprintf("logins_per_user: give a number from 1 to %d", maxLoginsPerUser))
	return errors.Join(problems...)
}

func isURL(address string) bool { return strings.Contains(address, "://") }

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if _, err := trust.Load(cfg.Trust.File.String()); err != nil {
		return fmt.Errorf("trust.file: %w", err)
	}
	return daemon.Run(ctx, mtls.ClientEdge, cfg.Config, func(ctx context.Context, rt *daemon.Runtime) error {
		connector, err := newConnector(ctx, rt, cfg)
		if err != nil {
			return err
		}
		logins, err := openLogins(ctx, rt, connector, cfg)
		if err != nil {
			return err
		}
		edge := newEdge(logins, rt.Metrics)
		rt.ServeSOAP(newSOAPServer(edge, rt.Addresses.URL))
		eclv1.RegisterEdgeServiceServer(rt, &grpcServer{edge: edge})
		eclv1.RegisterApprovalServiceServer(rt, newApprovals(rt, connector, cfg.Connector.RequireApproval))
		return nil
	})
}

func newConnector(ctx context.Context, rt *daemon.Runtime, cfg Config) (*connectorcore.Connector, error) {
	options := connectorcore.Options{Config: cfg.Connector, Limits: rt.Limits, BeginCall: newCalls(rt, cfg.Throttle).begin, Log: rt.Log, Now: rt.Now}
	options.Tries.Most, options.Tries.Every = cfg.Throttle.UsersTries()
	var err error
	if options.Trust, err = renew.Trust(ctx, rt, cfg.Trust); err != nil {
		return nil, err
	}
	if options.Exchange, err = newExchange(rt, cfg, options.Trust); err != nil {
		return nil, err
	}
	descriptions, err := openStore(ctx, rt.Bus, bus.Descriptions)
	if err != nil {
		return nil, err
	}
	options.Descriptions = descriptions
	if options.Choices, err = openStore(ctx, rt.Bus, bus.Profiles); err != nil {
		return nil, err
	}
	if options.Registry, err = dialRegistry(rt, cfg); err != nil {
		return nil, err
	}
	if cfg.CA != "" {
		if options.Authority, err = dialAuthority(rt, cfg); err != nil {
			return nil, err
		}
		options.Keys = make(connectorcore.SpareKeys, cmp.Or(cfg.SpareKeys, defaultSpareKeys))
		rt.Go(options.Keys.Fill)
	}
	connector, err := connectorcore.New(ctx, options)
	if err != nil {
		return nil, err
	}
	// An approval, or the news that a provider signs, holds at every replica.
	rt.Go(func(ctx context.Context) error { return descriptions.follow(ctx, connector.Learn) })
	if remote, ok := options.Registry.(uddi.Remote); ok {
		rt.Go(func(ctx context.Context) error { return followRegistry(ctx, rt, remote.Client, connector) })
	}
	return connector, nil
}

func newExchange(rt *daemon.Runtime, cfg Config, store *trust.Store) (*security.Client, error) {
	client, err := outbound.New(cfg.Outbound)
	if err != nil {
		return nil, err
	}
	transport := &soap.Client{HTTP: client, Limits: rt.Limits, Reading: rt.Measured(soap.NewReading(self, largeReplies, rt.Limits))}
	if !cfg.Connector.Unlinkable {
		transport.Inside = rt.Inside // one trace ID at two providers would link the user's requests
	}
	return &security.Client{SOAP: transport, Trust: store, Legacy: cfg.Connector.Legacy, Now: rt.Now}, nil
}

func dialAuthority(rt *daemon.Runtime, cfg Config) (issuance.Authority, error) {
	ca, err := rt.Dial(mtls.CA, cfg.CA)
	if err != nil {
		return nil, err
	}
	laa, err := rt.Dial(mtls.LAA, cfg.LAA)
	if err != nil {
		return nil, err
	}
	if err := renew.Internal(rt, cfg.Internal, cfg.CA); err != nil {
		return nil, err
	}
	return &issuance.GRPC{CA: eclv1.NewCAServiceClient(ca), LAA: eclv1.NewLAAServiceClient(laa), Now: rt.Now}, nil
}

func dialRegistry(rt *daemon.Runtime, cfg Config) (uddi.Finder, error) {
	switch {
	case cfg.Registry == "":
		return nil, nil
	case isURL(cfg.Registry):
		client, err := outbound.New(cfg.Outbound.Configured())
		return &uddi.Client{SOAP: &soap.Client{HTTP: client, Limits: rt.Limits}, URL: cfg.Registry}, err
	default:
		conn, err := rt.Dial(mtls.Registry, cfg.Registry)
		return uddi.Remote{Client: eclv1.NewRegistryServiceClient(conn)}, err
	}
}

// followRegistry reads the list again whenever it changes, so that searches need not wait for it.
func followRegistry(ctx context.Context, rt *daemon.Runtime, registry eclv1.RegistryServiceClient, connector *connectorcore.Connector) error {
	return daemon.Retry(ctx, rt.Log, "watching the registry", func(ctx context.Context) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		changes, err := registry.Watch(ctx, &eclv1.RegistryServiceWatchRequest{})
		for err == nil {
			if _, err = changes.Recv(); err == nil {
				err = connector.Refresh(ctx)
			}
		}
		return err
	})
}
