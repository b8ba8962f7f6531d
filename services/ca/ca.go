// Package ca is a member's certificate authority.
//
// It turns a login into a CNC, whose handle only it can trace to the user; certifies the member's
// laa and providers; and revokes. It speaks gRPC inside the deployment, and WS-Trust at the edge.
package ca

import (
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/kerberos"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// certifier holds the ca's rules. It knows nothing of gRPC or SOAP.
type certifier struct {
	issuer         *pki.Keyring
	internalIssuer *pki.Keyring // may be nil
	secret         *secret
	lifetimes      Lifetimes
	offersNamed    bool

	// The ways to log in. Each may be nil.
	directory directory.Directory
	kerberos  *pki.Reloaded[*kerberos.Acceptor]
	signOn    *signOn

	ledger   *ledger
	failures *throttle.Logins
	quota    *quota
	gate     issuance.Gate
	audit    *audit.Trail
	now      func() time.Time
}

// Run runs a ca until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	c, err := load(cfg)
	if err != nil {
		return err
	}
	if c.directory != nil {
		defer c.directory.Close()
	}
	return daemon.Run(ctx, mtls.CA, cfg.Config, func(ctx context.Context, rt *daemon.Runtime) error {
		if err := c.connect(ctx, rt); err != nil {
			return err
		}
		if !cfg.Throttle.Off {
			c.quota = newQuota(cfg.Quota, c.ledger)
		}
		lists, err := followRevocations(ctx, rt, c)
		if err != nil {
			return err
		}
		rt.RefuseRevoked(lists.has)
		eclv1.RegisterCAServiceServer(rt, &grpcServer{ca: c})
		rt.ServeSOAP(newSOAPServer(rt, c, lists))
		rt.WatchExpiry("issuer", func() *x509.Certificate { return c.issuer.Current().Certificate })
		if c.internalIssuer == nil {
			return nil
		}
		rt.WatchExpiry("internal_issuer", func() *x509.Certificate { return c.internalIssuer.Current().Certificate })
		return renew.Internal(rt, cfg.Internal, rt.Addresses.GRPC)
	})
}

// load reads the files that the configuration names.
func load(cfg Config) (c *certifier, err error) {
	c = &certifier{lifetimes: cfg.Lifetimes.orDefault(), offersNamed: cfg.NamedCertificates}
	if c.issuer, err = pki.OpenKeyring(string(cfg.Issuer.Certificate), string(cfg.Issuer.Key)); err != nil {
		return nil, fmt.Errorf("issuer: %w", err)
	}
	if role := pki.RoleOf(c.issuer.Current().Certificate); role != pki.MemberCA {
		return nil, fmt.Errorf("issuer: %s is not a member's issuing CA; its role is: %s", cfg.Issuer.Certificate, role)
	}
	if files := cfg.InternalIssuer; files.Key != "" {
		if c.internalIssuer, err = pki.OpenKeyring(string(files.Certificate), string(files.Key)); err != nil {
			return nil, fmt.Errorf("internal_issuer: %w", err)
		}
	}
	if c.secret, err = loadSecret(string(cfg.Secret)); err != nil {
		return nil, fmt.Errorf("secret: %w", err)
	}
	if k := cfg.Kerberos; k != nil {
		open := func() (*kerberos.Acceptor, error) { return kerberos.NewAcceptor(string(k.Keytab), k.Principal) }
		if c.kerberos, err = pki.NewReloaded(open, string(k.Keytab)); err != nil {
			return nil, fmt.Errorf("kerberos.keytab: %w", err)
		}
	}
	if cfg.SignOn != nil {
		if c.signOn, err = loadSignOn(cfg); err != nil {
			return nil, fmt.Errorf("sign_on: %w", err)
		}
	}
	if !cfg.Directory.IsZero() {
		c.directory, err = directory.Open(cfg.Directory)
	}
	return c, err
}

// connect opens what the ca keeps in NATS.
func (c *certifier) connect(ctx context.Context, rt *daemon.Runtime) (err error) {
	c.audit, c.now = rt.Audit, rt.Now
	if c.ledger, err = openLedger(ctx, rt, c.lifetimes.Records); err != nil {
		return err
	}
	if c.failures, err = rt.Logins(ctx); err != nil {
		return err
	}
	replays, err := rt.Bus.OpenReplay(ctx)
	if err != nil {
		return err
	}
	c.gate = issuance.Gate{Accept: c.accept, Owner: c.owner, Once: replays.Claim, Now: rt.Now}
	if c.signOn != nil {
		if err := c.signOn.follow(rt); err != nil {
			return fmt.Errorf("sign_on.metadata: %w", err)
		}
	}
	changed, err := c.ledger.noteSecret(ctx, c.secret.sealer.ID())
	if changed {
		rt.Log.Warn("the secret differs from the one last used here: pairwise-ids change, and stored selections cannot be opened")
	}
	return err
}

// network is the federation's name, which the root wrote into the member's CA.
func (c *certifier) network() string {
	return cmp.Or(c.issuer.Current().Certificate.Issuer.Organization...)
}
