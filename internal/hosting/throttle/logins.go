package throttle

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/directory"
)

// Logins audits failed logins and slows those who cause them, across replicas. If the counts
// cannot be reached, it refuses.
//
// Everyone is held to three counts: the account's from this address, the account's from all
// addresses, and the address's at all accounts. Where those refuse, a source from which the account
// has logged in before may still have its password judged, on a reserve of its own. A wrong one then
// gets the very refusal that a stranger would, so nothing says that the account is real.
type Logins struct {
	cfg      Config
	now      func() time.Time
	note     func(audit.Event)
	log      *slog.Logger
	failures *failures
	familiar *familiar
	turns    fair.Turns[string]
}

// Attempt is who tries to log in, and from where.
type Attempt struct {
	Account string
	// Address may have a port. All attempts without an address count as coming from one.
	Address string
	// Device is a secret that the person's browser or program keeps between logins. It may be empty.
	Device string
}

// origin is an attempt as it is stored: in digests.
type origin struct {
	account, address string
	device           string // empty if there is none
	limited          bool   // whether the address has a count of its own
}

func (c Config) withFailureDefaults() Config {
	c.AccountFailures = cmp.Or(c.AccountFailures, 10)
	c.AddressFailures = cmp.Or(c.AddressFailures, 100)
	c.Window = cmp.Or(c.Window, 15*time.Minute)
	return c
}

// UsersTries returns how many wrong passwords one user of a client-edge may send to a provider that
// counts as c does, and how often one more: half of what makes an account wait, and slower than they
// are forgiven. It returns zeros if throttling is off.
func (c Config) UsersTries() (most int, every time.Duration) {
	if c = c.withFailureDefaults(); c.Off {
		return 0, 0
	}
	return max(c.AccountFailures/2, 1), c.Window * 4 / 3
}

// OpenLogins opens the service's counts. Each wrong password is given to note.
func OpenLogins(ctx context.Context, b *bus.Bus, cfg Config, note func(audit.Event), log *slog.Logger, now func() time.Time) (l *Logins, err error) {
	cfg = cfg.withFailureDefaults()
	l = &Logins{cfg: cfg, now: now, note: note, log: log}
	if cfg.Off {
		return l, nil
	}
	if l.failures, err = openFailures(ctx, b, cfg); err != nil {
		return nil, err
	}
	if l.familiar, err = openFamiliar(ctx, b); err != nil {
		return nil, err
	}
	return l, nil
}

// Try runs check, which judges a password, unless the attempt must wait. Only a
// FailedAuthentication fault counts, so a directory that is down holds nobody up. An unknown
// account is counted like any other.
//
// A right password forgives nothing: a user who sends it with every request would otherwise keep
// renewing the guesses of a stranger at the same address.
func (l *Logins) Try(ctx context.Context, a Attempt, check func() (*directory.User, error)) (user *directory.User, err error) {
	audited := func() (err error) {
		if user, err = check(); fault.Is(err, fault.FailedAuthentication) {
			// The name is left out, because people type their passwords into it.
			l.note(audit.Event{Action: audit.Login, Refused: string(fault.FailedAuthentication), Caller: a.Address})
		}
		return err
	}
	if l.cfg.Off {
		err = audited()
		return user, err
	}
	o := l.originOf(a)
	if err := l.throttled(ctx, o, audited); err != nil {
		return nil, err
	}
	if err := l.familiar.learn(context.WithoutCancel(ctx), o, user.Stamp, l.now()); err != nil {
		l.log.WarnContext(ctx, "the source of a login is not remembered, so guessers at that account can hold it up", "error", err)
	}
	return user, nil
}

func (l *Logins) originOf(a Attempt) origin {
	client, limited := l.cfg.client(a.Address)
	o := origin{account: bus.Digest("account", directory.Fold(a.Account)), address: bus.Digest("address", client.String()), limited: limited}
	if a.Device != "" {
		o.device = bus.Digest("device", o.account, a.Device) // so that accounts which share a device cannot be matched
	}
	return o
}

func (l *Logins) throttled(ctx context.Context, o origin, check func() error) error {
	// A failure counts only once it has been judged, so a flood of guesses must not be judged at once.
	// The address's turn comes first, so that its queue holds none of the account's.
	if o.limited {
		done, err := l.turns.Take(ctx, o.address, l.cfg.AddressFailures)
		if err != nil {
			return err
		}
		defer done()
	}
	done, err := l.turns.Take(ctx, o.account, l.cfg.AccountFailures)
	if err != nil {
		return err
	}
	defer done()
	s, err := l.failures.read(ctx, o)
	if err != nil {
		return err
	}
	if !l.failures.hasFailed(s, o, l.now()) {
		return l.judge(ctx, s, o, check)
	}
	// A source that has failed goes in single file, so the end of its wait lets one guess through.
	alone, err := l.turns.Take(ctx, o.account+o.address, 1)
	if err != nil {
		return err
	}
	defer alone()
	if s, err = l.failures.read(ctx, o); err != nil {
		return err
	}
	return l.judge(ctx, s, o, check)
}

func (l *Logins) judge(ctx context.Context, s standing, o origin, check func() error) error {
	reserve, refused := l.admit(ctx, s, o)
	if refused != nil && reserve == "" {
		return refused
	}
	verdict := check()
	// A wait that began meanwhile replaces either verdict. Hanging up must not make a guess free.
	switch ctx, wrong := context.WithoutCancel(ctx), fault.Is(verdict, fault.FailedAuthentication); {
	case verdict == nil:
		return l.confirm(ctx, o)
	case wrong && reserve != "":
		return cmp.Or(l.failures.addToReserve(ctx, o, reserve, l.now()), refused)
	case wrong:
		now := l.now()
		before, err := l.failures.add(ctx, o, now)
		return cmp.Or(err, l.failures.refusal(before, o, now), verdict)
	default:
		return cmp.Or(refused, verdict)
	}
}

// admit returns what a stranger is told, if anything, and the familiar source that may go on all the same.
func (l *Logins) admit(ctx context.Context, s standing, o origin) (reserve string, refused error) {
	now, f := l.now(), l.failures
	if refused = f.refusal(s, o, now); refused == nil {
		return "", nil
	}
	// An address cannot tell the owner from a guesser who shares it, so its own failures hold it up.
	innocent := f.source.wait(s.account.Sources[o.address], now) == 0 && f.address.wait(s.address.Total, now) == 0
	if !innocent && o.device == "" {
		return "", refused
	}
	address, device, err := l.familiar.knows(ctx, o, now)
	switch {
	case device && f.source.wait(s.account.Reserves[o.device], now) == 0:
		return o.device, refused
	case address && innocent && f.source.wait(s.account.Reserves[o.address], now) == 0:
		return o.address, refused
	default:
		return "", cmp.Or(err, refused)
	}
}

// confirm lets a right password in if it would still be judged now.
func (l *Logins) confirm(ctx context.Context, o origin) error {
	s, err := l.failures.read(ctx, o)
	if err != nil {
		return err
	}
	if reserve, refused := l.admit(ctx, s, o); reserve == "" {
		return refused
	}
	return nil
}
