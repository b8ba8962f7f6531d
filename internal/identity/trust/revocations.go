package trust

import (
	"crypto/x509"
	"maps"
	"math/big"
	"sync"
	"time"
)

// revocations are those that the deployment's own ca has announced.
type revocations struct {
	mu      sync.RWMutex
	expires map[certificateID]time.Time
}

type certificateID struct{ issuerKeyID, serial string }

// Revoke refuses a certificate from now on. After it expires, the revocation may be forgotten.
func (s *Store) Revoke(issuerKeyID []byte, serial *big.Int, expires time.Time) {
	r := &s.revoked
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.expires == nil {
		r.expires = map[certificateID]time.Time{}
	}
	r.expires[certificateID{string(issuerKeyID), string(serial.Bytes())}] = expires
}

// Revoked reports whether the certificate is known to be revoked, by [Store.Revoke] or by a CRL.
func (s *Store) Revoked(cert *x509.Certificate) bool { return s.revoked.has(cert) || s.crls.has(cert) }

func (r *revocations) has(cert *x509.Certificate) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	_, revoked := r.expires[certificateID{string(cert.AuthorityKeyId), string(cert.SerialNumber.Bytes())}]
	return revoked
}

func (r *revocations) forgetExpired(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.expires, func(_ certificateID, expires time.Time) bool { return now.After(expires.Add(ClockSkew)) })
}
