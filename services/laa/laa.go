// Package laa is a member's local attribute authority.
//
// It tells one provider as little about the holder of a CNC as that provider needs, in an assertion
// that only the holder can use. It speaks gRPC inside the deployment, and SAML at the edge, where
// it also answers Shibboleth service providers. It keeps nothing about any user.
package laa

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// attester holds the laa's rules, which are the same for gRPC and SOAP.
type attester struct {
	policy    policy
	lifetime  time.Duration
	directory directory.Directory // may be nil
	upstream  *upstream           // may be nil

	ca    eclv1.CAServiceClient
	trust *trust.Store
	keys  *renew.Keys
	gate  issuance.Gate
	audit *audit.Trail
	now   func() time.Time
}

// Run runs a laa until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	client, err := outbound.New(cfg.Outbound.Configured())
	if err != nil {
		return err
	}
	a := &attester{policy: newPolicy(cfg.Release), lifetime: cmp.Or(cfg.AssertionLifetime, time.Hour)}
	if !cfg.Directory.IsZero() {
		if a.directory, err = directory.Open(cfg.Directory); err != nil {
			return err
		}
		defer a.directory.Close()
	}
	return daemon.Run(ctx, mtls.LAA, cfg.Config, func(ctx context.Context, rt *daemon.Runtime) (err error) {
		if err := a.connect(ctx, rt, cfg); err != nil {
			return err
		}
		if cfg.Upstream != nil {
			if a.upstream, err = openUpstream(rt, *cfg.Upstream, client); err != nil {
				return fmt.Errorf("upstream: %w", err)
			}
		}
		edge, err := newSOAPServer(rt, a, cfg, client)
		if err != nil {
			return err
		}
		rt.ServeSOAP(edge)
		eclv1.RegisterLAAServiceServer(rt, &grpcServer{laa: a})
		return renew.Internal(rt, cfg.Internal, cfg.CA)
	})
}

// connect reaches the federation, the ca and NATS, and waits for the LAAC.
func (a *attester) connect(ctx context.Context, rt *daemon.Runtime, cfg Config) error {
	a.audit, a.now = rt.Audit, rt.Now
	conn, err := rt.Dial(mtls.CA, cfg.CA)
	if err != nil {
		return err
	}
	a.ca = eclv1.NewCAServiceClient(conn)
	replays, err := rt.Bus.OpenReplay(ctx)
	if err != nil {
		return err
	}
	a.gate = issuance.Gate{Accept: a.accept, Once: replays.Claim, Now: rt.Now}
	if a.trust, err = renew.Trust(ctx, rt, cfg.Trust); err != nil {
		return err
	}
	a.keys, err = renew.Certificate(ctx, rt, cfg.LAAC, renew.Enrolment{CA: cfg.CA, Trust: a.trust})
	return err
}
