package provider

import (
	"context"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// openGuard gives the guard what the profile and the protection need, and no more.
func (p *provider) openGuard(ctx context.Context) (err error) {
	rt, cfg := p.rt, p.cfg
	g := &security.Guard{Provider: p.fixed, Legacy: cfg.Legacy, Limits: rt.Limits, Log: rt.Log, Now: rt.Now}
	p.guard = g
	if cfg.Trust.File != "" {
		if g.Trust, err = renew.Trust(ctx, rt, cfg.Trust); err != nil {
			return err
		}
	}
	if cfg.PNC.Key != "" {
		if p.keys, err = renew.Certificate(ctx, rt, cfg.PNC, renew.Enrolment{CA: cfg.CA, Endpoint: rt.Addresses.URL, Trust: g.Trust}); err != nil {
			return err
		}
		g.Keys = p.keys.All
	}
	if cfg.profile() != eclv1.Profile_PROFILE_ANONYMOUS {
		if g.Replays, err = rt.Bus.OpenReplay(ctx); err != nil {
			return err
		}
	}
	if p.fixed.GetSecureConversation() {
		contexts, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Contexts)
		if err != nil {
			return err
		}
		g.Contexts = contexts.Shared(security.ContextLifetime)
	}
	if p.accounts != nil {
		logins, err := rt.Logins(ctx)
		if err != nil {
			return err
		}
		g.Accounts = throttledAccounts{directory.Cached(p.accounts, rt.Now), logins}
	}
	return nil
}

// throttledAccounts limits the guessing of passwords, across replicas. The cache of good passwords
// is behind it, or it would answer a guesser who must wait.
type throttledAccounts struct {
	directory.Directory
	logins *throttle.Logins
}

func (a throttledAccounts) Authenticate(ctx context.Context, name, password, remoteAddr string) (*directory.User, error) {
	attempt := throttle.Attempt{Account: name, Address: remoteAddr}
	return a.logins.Try(ctx, attempt, func() (*directory.User, error) { return a.Directory.Authenticate(ctx, name, password) })
}
