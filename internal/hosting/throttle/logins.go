package throttle

import (
	"cmp"
	"context"
	"errors"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/directory"
)

// Logins audits failed logins, and counts them by account and by address, across replicas. If the
// counts cannot be reached, it refuses.
type Logins struct {
	cfg    Config
	now    func() time.Time
	note   func(audit.Event)
	counts *bus.Bucket[count]
	turns  turns
}

type count struct {
	Failures int       `json:"failures"`
	Until    time.Time `json:"until"`
}

// OpenLogins opens the service's counts. Each wrong password is given to note.
func OpenLogins(ctx context.Context, b *bus.Bus, cfg Config, note func(audit.Event), now func() time.Time) (*Logins, error) {
	cfg.AccountFailures = cmp.Or(cfg.AccountFailures, 10)
	cfg.AddressFailures = cmp.Or(cfg.AddressFailures, 100)
	cfg.Window = cmp.Or(cfg.Window, 15*time.Minute)
	if cfg.Off {
		return &Logins{cfg: cfg, note: note}, nil
	}
	counts, err := bus.OpenBucket[count](ctx, b, bus.Throttle)
	if err != nil {
		return nil, err
	}
	return &Logins{cfg: cfg, now: now, note: note, counts: counts.Expiring(cfg.Window)}, nil
}

// counter is one of the counts that a login is held to.
type counter struct {
	key     string
	limit   int
	refusal string
}

// Try runs check, which judges a password, unless the account or the address has failed too often.
// Only a FailedAuthentication fault counts, so a directory that is down locks nobody out. An unknown
// account is counted like any other. remoteAddr may be empty.
//
// A right password forgives nothing: a user who sends it with every request would otherwise keep
// renewing a stranger's guesses.
func (l *Logins) Try(ctx context.Context, account, remoteAddr string, check func() (*directory.User, error)) (user *directory.User, err error) {
	err = l.throttled(ctx, account, remoteAddr, func() (err error) {
		if user, err = check(); fault.Is(err, fault.FailedAuthentication) {
			// The name is left out, because people type their passwords into it.
			l.note(audit.Event{Action: audit.Login, Refused: string(fault.FailedAuthentication), Caller: remoteAddr})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return user, nil
}

func (l *Logins) throttled(ctx context.Context, account, remoteAddr string, check func() error) error {
	if l.cfg.Off {
		return check()
	}
	counters := []counter{{bus.Digest("account", directory.Fold(account)), l.cfg.AccountFailures, "too many failed logins for this account"}}
	if client, counted := l.cfg.client(remoteAddr); counted {
		counters = append(counters, counter{bus.Digest("address", client.String()), l.cfg.AddressFailures, "too many failed logins from this address"})
	}
	// A failure counts only once it has been judged, so a flood of guesses must not be judged at once.
	for _, c := range counters {
		done, err := l.turns.take(ctx, c.key, c.limit)
		if err != nil {
			return err
		}
		defer done()
	}
	if err := l.withinLimits(ctx, counters); err != nil {
		return err
	}
	verdict := check()
	// Past the limit a refusal replaces either verdict. Hanging up must not make a guess free.
	switch ctx := context.WithoutCancel(ctx); {
	case verdict == nil:
		return l.withinLimits(ctx, counters)
	case fault.Is(verdict, fault.FailedAuthentication):
		return cmp.Or(l.countFailure(ctx, counters), verdict)
	default:
		return verdict
	}
}

func (l *Logins) withinLimits(ctx context.Context, counters []counter) error {
	for _, c := range counters {
		total, _, err := l.counts.Get(ctx, c.key)
		if err != nil && !errors.Is(err, bus.ErrNotFound) {
			return err
		}
		if wait := total.Until.Sub(l.now()); wait > 0 && total.Failures >= c.limit {
			return refusal(wait, c.refusal)
		}
	}
	return nil
}

func (l *Logins) countFailure(ctx context.Context, counters []counter) (refused error) {
	now := l.now()
	for _, c := range counters {
		total, err := l.counts.Modify(ctx, c.key, func(old count, _ bool) (count, error) {
			if !now.Before(old.Until) {
				old = count{Until: now.Add(l.cfg.Window)}
			}
			old.Failures++
			return old, nil
		})
		if err == nil && total.Failures > c.limit {
			err = refusal(total.Until.Sub(now), c.refusal)
		}
		refused = cmp.Or(refused, err)
	}
	return refused
}
