// Package registry is the federation's list of providers.
//
// Providers publish themselves by gRPC or by UDDI v3, and clients find them the same two ways.
// A provider is listed only while its PNC verifies, and only its publisher can change its entry.
package registry

import (
	"context"
	"errors"
	"fmt"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Config is the registry's configuration.
type Config struct {
	daemon.Config `yaml:",inline"`

	// The federation, whose members' providers may be listed.
	Trust trust.Config `yaml:"trust,omitempty"`
	// The gRPC address of this deployment's ca, which renews the internal certificate.
	CA string `yaml:"ca,omitempty"`
	// Makes the registry serve the federation's signed metadata, at its URL with ?metadata.
	Metadata *trust.PublisherConfig `yaml:"metadata,omitempty"`
	// The addresses at which providers may be asked Explain.
	Outbound outbound.Config `yaml:"outbound,omitempty"`
	// How often each provider is asked Explain. Default 5m.
	ExplainInterval time.Duration `yaml:"explain_interval,omitempty"`
	// Where the passwords of the accounts are checked.
	Directory directory.Config `yaml:"directory,omitempty"`
	// The users who may publish with a password, by UDDI. A provider needs no account.
	Accounts []Account `yaml:"accounts,omitempty"`
}

// Account lets a user of the directory publish.
type Account struct {
	// The user's name in the directory.
	User string `yaml:"user"`
	// The members whose providers the user may list.
	Members []string `yaml:"members,omitempty"`
}

// Validate reports every mistake in the registry's own settings.
func (c Config) Validate() error {
	var problems []error
	if c.Trust.File == "" {
		problems = append(problems, errors.New("trust.file is not set; the registry needs it to verify providers"))
	}
	if c.SOAP.Listen == "" && c.GRPC.Listen == "" {
		problems = append(problems, errors.New("nobody could reach the registry; set soap.listen, grpc.listen or both"))
	}
	if c.Directory.IsZero() != (len(c.Accounts) == 0) {
		problems = append(problems, errors.New("accounts and directory need each other; set both or neither"))
	}
	seen := map[string]bool{}
	for _, a := range c.Accounts {
		if user := directory.Fold(a.User); user == "" || seen[user] {
			problems = append(problems, fmt.Errorf("accounts: the user %q is empty or listed twice", a.User))
		}
		seen[directory.Fold(a.User)] = true
		for _, member := range a.Members {
			if err := pki.CheckMemberID(member); err != nil {
				problems = append(problems, fmt.Errorf("accounts: %w", err))
			}
		}
	}
	return errors.Join(problems...)
}

// Run serves the registry until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	if err := checkTrust(cfg); err != nil {
		return err
	}
	client, err := outbound.New(cfg.Outbound)
	if err != nil {
		return err
	}
	defer client.CloseIdleConnections()
	var users directory.Directory
	if !cfg.Directory.IsZero() {
		if users, err = directory.Open(cfg.Directory); err != nil {
			return err
		}
		defer users.Close()
	}
	return daemon.Run(ctx, mtls.Registry, cfg.Config, func(ctx context.Context, rt *daemon.Runtime) error {
		return start(ctx, rt, cfg, &soap.Client{HTTP: client, Limits: rt.Limits}, users)
	})
}

// checkTrust reads the trust file and the metadata signer before anything is started.
func checkTrust(cfg Config) error {
	store, err := trust.Open(cfg.Trust, trust.Options{})
	if err != nil || cfg.Metadata == nil {
		return err
	}
	now := cfg.Host.Now
	if now == nil {
		now = time.Now
	}
	_, err = trust.NewPublisher(*cfg.Metadata, store, now)
	return err
}

func start(ctx context.Context, rt *daemon.Runtime, cfg Config, client *soap.Client, users directory.Directory) error {
	store, err := renew.Trust(ctx, rt, cfg.Trust)
	if err != nil {
		return err
	}
	if err := renew.Internal(rt, cfg.Internal, cfg.CA); err != nil {
		return err
	}
	catalogue, err := openCatalogue(ctx, rt, store)
	if err != nil {
		return err
	}
	gate, err := openGate(ctx, rt, store, users, cfg.Accounts)
	if err != nil {
		return err
	}
	documents, err := metadataDocument(rt, cfg.Metadata, store)
	if err != nil {
		return err
	}
	rt.Go(newProber(catalogue, client, cfg.ExplainInterval, rt.Log).run)
	eclv1.RegisterRegistryServiceServer(rt, &grpcAPI{catalogue: catalogue, limits: rt.Limits})
	rt.ServeSOAP(&soap.Server{Handle: (&uddiAPI{catalogue, gate, rt.Limits}).handle, Documents: documents})
	return rt.Metrics.Register(newMetrics(catalogue))
}

func metadataDocument(rt *daemon.Runtime, cfg *trust.PublisherConfig, store *trust.Store) (map[string]soap.Document, error) {
	if cfg == nil {
		return nil, nil
	}
	signer, err := trust.NewPublisher(*cfg, store, rt.Now)
	if err != nil {
		return nil, err
	}
	rt.WatchExpiry("metadata", signer.Signer)
	content := func() []byte {
		document, err := signer.Metadata()
		if err != nil {
			rt.Log.Error("the federation's metadata cannot be signed", "cause", err)
		}
		return document
	}
	return map[string]soap.Document{"metadata": {ContentType: "application/samlmetadata+xml", Content: content}}, nil
}
