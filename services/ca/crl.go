package ca

import (
	"bytes"
	"context"
	"crypto/x509"
	"maps"
	"math/big"
	"slices"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// crlReuse is how long an unchanged CRL is served again. Anyone may ask for it.
const crlReuse = time.Second

// revocationLists follows the revocations of every replica, and signs them as CRLs.
type revocationLists struct {
	ca *certifier
	rt *daemon.Runtime

	mu       sync.Mutex
	inForce  map[string]*eclv1.Revocation
	signed   []byte
	signedAt time.Time // zero once the list has changed
}

// followRevocations returns once the list is complete.
func followRevocations(ctx context.Context, rt *daemon.Runtime, c *certifier) (*revocationLists, error) {
	lists := &revocationLists{ca: c, rt: rt, inForce: map[string]*eclv1.Revocation{}}
	rt.Go(lists.prune)
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	rt.Go(func(ctx context.Context) error {
		return c.ledger.revocations.Watch(ctx, "", func(update bus.Update[*eclv1.Revocation]) error {
			lists.add(update.Entries)
			markLoaded()
			return nil
		})
	})
	select {
	case <-loaded:
		return lists, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (l *revocationLists) add(entries []bus.Entry[*eclv1.Revocation]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, entry := range entries {
		if !entry.Deleted {
			l.inForce[entry.Key], l.signedAt = entry.Value, time.Time{}
		}
	}
}

func (l *revocationLists) has(cert *x509.Certificate) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.inForce[cert.SerialNumber.Text(16)]
	return r != nil && bytes.Equal(r.GetIssuerKeyId(), cert.AuthorityKeyId)
}

// prune forgets revocations of certificates that have expired, until ctx ends.
func (l *revocationLists) prune(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Minute):
		}
		l.mu.Lock()
		maps.DeleteFunc(l.inForce, func(_ string, r *eclv1.Revocation) bool { return l.ca.ledger.until(r.GetExpires().AsTime()) < 0 })
		l.mu.Unlock()
	}
}

// current returns one CRL for each issuing CA, in PEM. A replica that is cut off from NATS may be
// missing revocations, and so puts no new date on its list.
func (l *revocationLists) current() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.ca.now()
	if now.Sub(l.signedAt) < crlReuse || !l.rt.Bus.Conn().IsConnected() {
		return l.signed
	}
	var joined []byte
	for _, issuer := range l.ca.issuer.All() {
		der, err := pki.Issuer(issuer).CRL(l.entriesOf(issuer.Certificate), pki.Validity{NotBefore: now, NotAfter: now.Add(l.ca.lifetimes.CRL)})
		if err != nil {
			l.rt.Log.Error("a CRL could not be signed", "error", err)
			return l.signed
		}
		joined = append(joined, pki.EncodeCRL(der)...)
	}
	l.signed, l.signedAt = joined, now
	return joined
}

// entriesOf sorts by serial number, because the order of revocation would group a user's certificates.
func (l *revocationLists) entriesOf(issuer *x509.Certificate) (entries []x509.RevocationListEntry) {
	for _, serial := range slices.Sorted(maps.Keys(l.inForce)) {
		if r := l.inForce[serial]; bytes.Equal(r.GetIssuerKeyId(), issuer.SubjectKeyId) {
			entries = append(entries, x509.RevocationListEntry{SerialNumber: new(big.Int).SetBytes(r.GetSerial()), RevocationTime: r.GetRevoked().AsTime()})
		}
	}
	return entries
}
