package ca

import (
	"cmp"
	"context"
	"crypto/x509"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/share"
)

const (
	quotaWindow = 24 * time.Hour
	// leastCertificates a day remain to a user of a ledger that is nearly full, so that a full one is
	// reported as that.
	leastCertificates = 100
	// serviceCertificates a day are enough for replicas that keep restarting, each with a key of its own.
	serviceCertificates = 500
	// About what a certificate takes in each store, in bytes.
	recordSize, handleSize = 700, 256
)

// quota keeps one user or service from filling the ledger, the CRL or the audit streams of the ca and
// the laa. Each replica counts for itself. A nil quota allows everything.
type quota struct {
	Quota
	pool   *share.Pool
	ledger *ledger
	// part of the ledger's room is a user's for one day, so that in the whole time for which records
	// are kept it is less than a quarter.
	part float64
}

func newQuota(cfg Quota, l *ledger) *quota {
	return &quota{
		Quota: Quota{Certificates: cmp.Or(cfg.Certificates, 5000), Assertions: cmp.Or(cfg.Assertions, 20_000)},
		pool:  share.NewPool(quotaWindow, l.now), ledger: l,
		part: float64(quotaWindow) / float64(4*(l.retention+quotaWindow)),
	}
}

// login charges a login. Its sign-on attributes are stored too, so each kibibyte counts as a certificate.
func (q *quota) login(user string, attributes []byte) error {
	return q.certificates(user, 1+len(attributes)>>10)
}

// renewal leaves a tenth of the quota, so that a program which has gone wrong does not lock its user out.
func (q *quota) renewal(user string) error {
	return q.certificates(user, 1, share.Holder{Name: "renewals", Part: 0.9})
}

func (q *quota) certificates(user string, count int, within ...share.Holder) error {
	if q == nil {
		return nil
	}
	holders := append([]share.Holder{{Name: "certificates " + user, Most: int64(q.Certificates), Part: q.part}}, within...)
	if !q.pool.Take(int64(count), q.ledgerRoom(), holders...) {
		return q.refusal("you have asked for too many certificates in a day; keep and reuse those that you have (limit quota.certificates)")
	}
	return nil
}

func (q *quota) ledgerRoom() int64 {
	return max(min(q.ledger.records.Room()/recordSize, q.ledger.handles.Room()/handleSize), int64(leastCertificates/q.part))
}

// assertion gives each provider only a part, since a service provider can ask without the user.
func (q *quota) assertion(user, provider string) error {
	if q == nil || q.pool.Take(1, share.Unbounded, share.Holder{Name: "assertions " + user, Most: int64(q.Assertions)}, share.One(provider)) {
		return nil
	}
	return q.refusal("too many assertions about you have been asked for in a day; keep a login rather than making new ones (limit quota.assertions)")
}

func (q *quota) service(identity string) error {
	if q == nil || q.pool.Take(1, q.ledgerRoom(), share.Holder{Name: "service " + identity, Most: serviceCertificates, Part: q.part}) {
		return nil
	}
	return q.refusal("this service has asked for too many certificates in a day; let its replicas keep their keys")
}

// spend stores that a user's Kerberos or SAML token has been used. That comes before the login is
// charged, so it has a quota of its own, which someone else's replay does not use up.
func (c *certifier) spend(ctx context.Context, user, token string, expires time.Time) error {
	q := c.quota
	if q == nil {
		return c.ledger.spend(ctx, token, expires)
	}
	holder := share.Holder{Name: "tokens " + user, Most: int64(q.Certificates)}
	if !q.pool.Take(1, share.Unbounded, holder) {
		return q.refusal("you have logged in too often in a day; keep and reuse a login (limit quota.certificates)")
	}
	err := c.ledger.spend(ctx, token, expires)
	if fault.Is(err, fault.Replay) {
		q.pool.Return(1, holder)
	}
	return err
}

func (q *quota) refusal(message string) error {
	f := fault.New(fault.Throttled, "%s", message)
	f.RetryAfter = q.pool.Step()
	return f
}

// owner returns the user to whom a CNC was given.
func (c *certifier) owner(ctx context.Context, cnc *x509.Certificate) (string, error) {
	r, err := c.ledger.byHandle(ctx, pki.HolderOf(cnc).Handle)
	if err != nil {
		return "", err
	}
	return r.Subject, nil
}
