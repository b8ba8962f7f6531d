package throttle

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"ecl.example/ecl/internal/bus"
)

// Logins counts failed logins by account and by address, across replicas. If the counts cannot be
// reached, it refuses.
type Logins struct {
	cfg    Config
	now    func() time.Time
	counts *bus.Bucket[count]
}

type count struct {
	Failures int       `json:"failures"`
	Until    time.Time `json:"until"`
}

// OpenLogins opens the service's counts.
func OpenLogins(ctx context.Context, b *bus.Bus, cfg Config, now func() time.Time) (*Logins, error) {
	cfg.AccountFailures = cmp.Or(cfg.AccountFailures, 10)
	cfg.AddressFailures = cmp.Or(cfg.AddressFailures, 100)
	cfg.Window = cmp.Or(cfg.Window, 15*time.Minute)
	if cfg.Off {
		return &Logins{cfg: cfg}, nil
	}
	counts, err := bus.OpenBucket[count](ctx, b, bus.Throttle)
	if err != nil {
		return nil, err
	}
	return &Logins{cfg: cfg, now: now, counts: counts.Expiring(cfg.Window)}, nil
}

// Attempt is a login whose password has yet to be judged.
type Attempt struct {
	logins   *Logins
	counters []counter // the account's, then perhaps the address's
}

type counter struct {
	key     string
	limit   int
	refusal string
}

// Begin refuses a login if its account or its address has failed too often. An unknown account is
// counted like any other. remoteAddr may be empty.
func (l *Logins) Begin(ctx context.Context, account, remoteAddr string) (*Attempt, error) {
	a := &Attempt{logins: l}
	if l.cfg.Off {
		return a, nil
	}
	// Directories ignore case, spacing and compatibility forms, so those must not buy more guesses.
	account = strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(account))), "")
	a.counters = []counter{{bus.Digest("account", account), l.cfg.AccountFailures, "too many failed logins for this account"}}
	if client, counted := l.cfg.client(remoteAddr); counted {
		a.counters = append(a.counters, counter{bus.Digest("address", client.String()), l.cfg.AddressFailures, "too many failed logins from this address"})
	}
	if _, err := a.check(ctx); err != nil {
		return nil, err
	}
	return a, nil
}

// End records whether the password was right; an attempt that could not be judged is just dropped.
// An error must replace the verdict, so that guesses made in parallel learn nothing past the limit.
func (a *Attempt) End(ctx context.Context, right bool) error {
	ctx = context.WithoutCancel(ctx) // hanging up must not make a guess free
	if right {
		failedBefore, err := a.check(ctx)
		if err == nil && failedBefore {
			err = a.logins.counts.Delete(ctx, a.counters[0].key)
		}
		return err
	}
	var verdict error
	for _, c := range a.counters {
		now := a.logins.now()
		total, err := a.logins.counts.Modify(ctx, c.key, func(old count, _ bool) (count, error) {
			if !now.Before(old.Until) {
				old = count{Until: now.Add(a.logins.cfg.Window)}
			}
			old.Failures++
			return old, nil
		})
		if err == nil && total.Failures > c.limit {
			err = refusal(total.Until.Sub(now), c.refusal)
		}
		verdict = cmp.Or(verdict, err)
	}
	return verdict
}

// check refuses if a limit has been reached, and reports whether the account has any failures.
func (a *Attempt) check(ctx context.Context) (failedBefore bool, err error) {
	for i, c := range a.counters {
		total, _, err := a.logins.counts.Get(ctx, c.key)
		if errors.Is(err, bus.ErrNotFound) {
			continue
		} else if err != nil {
			return false, err
		}
		if wait := total.Until.Sub(a.logins.now()); wait > 0 && total.Failures >= c.limit {
			return false, refusal(wait, c.refusal)
		}
		failedBefore = failedBefore || i == 0
	}
	return failedBefore, nil
}
