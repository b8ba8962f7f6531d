package ca

import (
	"context"
	"crypto/x509"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
)

// Enough for an unlinkable CNC at each of a thousand providers, every hour.
const (
	quotaBurst    = 1000
	quotaInterval = 2 * time.Second
	quotaUsers    = 10_000
)

// quota keeps one user from filling the ledger. A nil quota allows everything.
type quota struct {
	users *lru.Cache[string, *rate.Limiter]
}

func newQuota(off bool) *quota {
	if off {
		return nil
	}
	users, _ := lru.New[string, *rate.Limiter](quotaUsers) // fails only for a size below one
	return &quota{users: users}
}

func (q *quota) take(user string, now time.Time) error {
	if q == nil {
		return nil
	}
	q.users.ContainsOrAdd(user, rate.NewLimiter(rate.Every(quotaInterval), quotaBurst))
	if limiter, ok := q.users.Get(user); ok && !limiter.AllowN(now, 1) {
		f := fault.New(fault.Throttled, "you have asked for too many certificates; keep and reuse those that you have")
		f.RetryAfter = quotaInterval
		return f
	}
	return nil
}

// owner returns the user to whom a CNC was given.
func (c *certifier) owner(ctx context.Context, cnc *x509.Certificate) (string, error) {
	r, err := c.ledger.byHandle(ctx, pki.HolderOf(cnc).Handle)
	if err != nil {
		return "", err
	}
	return r.Subject, nil
}
