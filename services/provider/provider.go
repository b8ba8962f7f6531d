// Package provider is the service that stands between the federation and one repository. It
// authenticates each caller under its profile, applies its policy, and passes the request on.
package provider

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/policy"
	"ecl.example/ecl/internal/repository/store"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/schema"
)

// Run runs a provider until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	p := &provider{cfg: cfg, metrics: newMetrics()}
	if err := p.openFiles(); err != nil {
		return err
	}
	if p.accounts != nil {
		defer p.accounts.Close()
	}
	return daemon.Run(ctx, cfg.identity(), cfg.Config, p.start)
}

type provider struct {
	cfg      Config
	metrics  *metrics
	policy   *policy.File
	accounts directory.Directory // nil except under the username profile
	http     *http.Client

	rt     *daemon.Runtime
	fixed  *eclv1.ProviderDescription
	keys   *renew.Keys // nil if there is no PNC
	guard  *security.Guard
	repo   repository.Repository
	store  *store.Store // repo, if that is the built-in one
	tokens *seal.Key
	load   load

	lastProof lastProof
}

// openFiles finds the mistakes in the files that the configuration names, before anything is started.
func (p *provider) openFiles() (err error) {
	if p.policy, err = policy.Open(string(p.cfg.Policy), p.cfg.attributes(), p.policyChanged); err != nil {
		return err
	}
	if p.cfg.Host.CheckOnly {
		p.warnOf(p.policy.Policy())
	}
	if p.http, err = outbound.New(p.cfg.Outbound); err != nil {
		return err
	}
	if p.cfg.Host.CheckOnly && p.cfg.Trust.File != "" {
		if _, err := trust.Open(p.cfg.Trust, trust.Options{}); err != nil {
			return err
		}
	}
	if !p.cfg.Accounts.IsZero() {
		if p.accounts, err = directory.Open(p.cfg.Accounts); err != nil {
			return fmt.Errorf("accounts: %w", err)
		}
	}
	return nil
}

func (p *provider) start(ctx context.Context, rt *daemon.Runtime) error {
	p.rt, p.fixed = rt, p.cfg.description(rt.Addresses.URL)
	p.warnOf(p.policy.Policy())
	for _, step := range []func(context.Context) error{p.openRepository, p.openTokens, p.openGuard, p.awaitRecords, p.startPublishing} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	p.load = newLoad(rt, p.store != nil)
	p.registerMetrics()
	eclv1.RegisterProviderServiceServer(rt, &administration{provider: p})
	rt.ServeSOAP(&soap.Server{
		Handle:      p.handle,
		Understands: security.Headers(),
		Documents: map[string]soap.Document{
			"wsdl": soap.XMLDocument(schema.ProviderWSDL(rt.Addresses.URL)),
			"xsd":  soap.XMLDocument(schema.XSD()),
		},
	})
	return renew.Internal(rt, p.cfg.Internal, p.cfg.CA)
}

// describe offers the operations that the repository has and the policy allows to somebody.
func (p *provider) describe(ctx context.Context) (*eclv1.ProviderDescription, error) {
	held, err := p.repo.Describe(ctx)
	if err != nil {
		return nil, err
	}
	description, rules := proto.CloneOf(p.fixed), p.policy.Policy()
	description.Operations = []eclv1.Operation{eclv1.Operation_OPERATION_EXPLAIN}
	for _, op := range slices.Compact(slices.Sorted(slices.Values(held.GetOperations()))) {
		if rules.Mentions(op) {
			description.Operations = append(description.Operations, op)
		}
	}
	if p.keys != nil {
		description.Certificate = p.keys.Current().Certificate.Raw
	}
	return description, nil
}
