package throttle

import (
	"context"
	"errors"
	"maps"
	"time"

	"ecl.example/ecl/internal/hosting/bus"
)

const (
	// keptWindows is for how many windows an entry outlasts its last failure.
	keptWindows = 16
	// maxSources bounds an entry under a very high account_failures. Further addresses count only in its total.
	maxSources = 256
)

// failures holds the counts of failed logins, for all replicas.
type failures struct {
	bucket                   *bus.Bucket[tally]
	source, account, address rule
}

// tally is the entry of an account or of an address. Only an account's has the two maps.
type tally struct {
	Total count `json:"total"`
	// Sources are the account's failures from each address.
	Sources map[string]count `json:"sources,omitempty"`
	// Reserves are those of familiar sources that were let past a wait. They are in no other count.
	Reserves map[string]count `json:"reserves,omitempty"`
}

// standing is all that is counted against an attempt.
type standing struct{ account, address tally }

func openFailures(ctx context.Context, b *bus.Bus, cfg Config) (*failures, error) {
	bucket, err := bus.OpenBucket[tally](ctx, b, bus.Throttle)
	if err != nil {
		return nil, err
	}
	return &failures{
		bucket: bucket.Expiring(keptWindows * cfg.Window),
		source: rule{cfg.AccountFailures, 1, cfg.Window, "too many failed logins for this account from this address (limit throttle.account_failures)"},
		// Out of one source's reach, so that a lone guesser holds up only himself.
		account: rule{2 * cfg.AccountFailures, cfg.AccountFailures, cfg.Window,
			"too many failed logins for this account, except from where it has logged in before (limit throttle.account_failures)"},
		address: rule{cfg.AddressFailures, cfg.AddressFailures, cfg.Window, "too many failed logins from this address (limit throttle.address_failures)"},
	}, nil
}

// Earlier releases keep counts of another form in the same bucket, under keys without a prefix.
func tallyKey(digest string) string { return "2/" + digest }

func (f *failures) read(ctx context.Context, o origin) (s standing, err error) {
	get := func(digest string) (tally, error) {
		t, _, err := f.bucket.Get(ctx, tallyKey(digest))
		if errors.Is(err, bus.ErrNotFound) {
			err = nil
		}
		return t, err
	}
	if s.account, err = get(o.account); err == nil && o.limited {
		s.address, err = get(o.address)
	}
	return s, err
}

// refusal names the longest wait that is in force, or is nil. It is the same for any account,
// real or not, and for any source, familiar or not.
func (f *failures) refusal(s standing, o origin, now time.Time) (refused error) {
	var longest time.Duration
	consider := func(r rule, c count) {
		if wait := r.wait(c, now); wait > longest {
			longest, refused = wait, refusal(wait, r.refusal)
		}
	}
	consider(f.source, s.account.Sources[o.address])
	consider(f.address, s.address.Total)
	consider(f.account, s.account.Total)
	return refused
}

// add counts a failure, and returns the standing as it was just before.
func (f *failures) add(ctx context.Context, o origin, now time.Time) (before standing, err error) {
	before.account, err = f.change(ctx, o.account, now, func(t *tally) {
		t.Total = f.account.add(t.Total, now)
		if c, known := t.Sources[o.address]; known || len(t.Sources) < maxSources {
			t.Sources[o.address] = f.source.add(c, now)
		}
	})
	if err == nil && o.limited {
		before.address, err = f.change(ctx, o.address, now, func(t *tally) { t.Total = f.address.add(t.Total, now) })
	}
	return before, err
}

func (f *failures) addToReserve(ctx context.Context, o origin, source string, now time.Time) error {
	_, err := f.change(ctx, o.account, now, func(t *tally) { t.Reserves[source] = f.source.add(t.Reserves[source], now) })
	return err
}

func (f *failures) change(ctx context.Context, digest string, now time.Time, change func(*tally)) (before tally, err error) {
	unforgiven := func(all map[string]count) map[string]count {
		left := map[string]count{}
		maps.Copy(left, all)
		maps.DeleteFunc(left, func(_ string, c count) bool { return f.source.at(c, now).Failures == 0 })
		return left
	}
	_, err = f.bucket.Modify(ctx, tallyKey(digest), func(t tally, _ bool) (tally, error) {
		before = t
		t.Sources, t.Reserves = unforgiven(t.Sources), unforgiven(t.Reserves)
		change(&t)
		return t, nil
	})
	return before, err
}

// hasFailed reports whether either of an attempt's sources has a failure at the account.
func (f *failures) hasFailed(s standing, o origin, now time.Time) bool {
	for _, c := range []count{s.account.Sources[o.address], s.account.Reserves[o.address], s.account.Reserves[o.device]} {
		if f.source.at(c, now).Failures > 0 {
			return true
		}
	}
	return false
}
