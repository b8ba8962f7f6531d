// Package pkitest gives tests a ready federation of two members and an internal CA.
package pkitest

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
)

// Network is the name of every test federation.
const Network = "Example Federation"

const year = 365 * 24 * time.Hour

// rsaKeys are generated once in a process, because each takes longer than most tests.
var rsaKeys struct {
	sync.Mutex
	keys map[int]crypto.Signer
}

// RSAKey returns the process's nth RSA key. Federations take theirs from negative numbers.
func RSAKey(t testing.TB, n int) crypto.Signer {
	t.Helper()
	rsaKeys.Lock()
	defer rsaKeys.Unlock()
	if rsaKeys.keys == nil {
		rsaKeys.keys = map[int]crypto.Signer{}
	}
	if rsaKeys.keys[n] == nil {
		rsaKeys.keys[n] = must(pki.NewKey(pki.RSA2048))(t)
	}
	return rsaKeys.keys[n]
}

// ECKey returns a new P-256 key.
func ECKey(t testing.TB) crypto.Signer {
	t.Helper()
	return must(pki.NewKey(pki.P256))(t)
}

// Federation is a root with two members. No two federations trust each other, and within one no
// two certificates share a key.
type Federation struct {
	Root         pki.Issuer
	North, South *Member // north.example and south.example
	InternalCA   pki.Issuer

	// Now is when certificates are issued. CAs are valid from a year before the federation was made.
	Now time.Time

	t    testing.TB
	mu   sync.Mutex
	keys int
}

// Member is an institution with its issuing CA.
type Member struct {
	ID string
	CA pki.Issuer

	federation *Federation
}

// New makes a federation.
func New(t testing.TB) *Federation {
	t.Helper()
	f := &Federation{Now: time.Now(), t: t}
	f.Root = must(pki.NewRoot(Network, ECKey(t), f.caValidity()))(t)
	f.InternalCA = must(pki.NewInternalCA("north.example", ECKey(t), f.caValidity()))(t)
	f.North, f.South = f.NewMember("north.example"), f.NewMember("south.example")
	return f
}

func (f *Federation) caValidity() pki.Validity {
	return pki.Validity{NotBefore: f.Now.Add(-year), NotAfter: f.Now.Add(10 * year)}
}

func (f *Federation) nextKey() crypto.Signer {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.keys++
	return RSAKey(f.t, -f.keys)
}

// NewMember has the root make a CA for a member, new or not.
func (f *Federation) NewMember(id string) *Member {
	key := ECKey(f.t)
	cert := must(f.Root.MemberCA(key.Public(), id, f.caValidity()))(f.t)
	return &Member{ID: id, CA: pki.Issuer{Certificate: cert, Key: key}, federation: f}
}

// MetadataSigner issues a signer of the federation's metadata.
func (f *Federation) MetadataSigner() pki.Identity {
	key := f.nextKey()
	return pki.Identity{Certificate: must(f.Root.MetadataSigner(key.Public(), pki.ValidFor(f.Now, year)))(f.t), Key: key}
}

// Internal issues a service's certificate, which is also good for the loopback host.
func (f *Federation) Internal(identity string) pki.Identity {
	key, hosts := ECKey(f.t), []string{"localhost", "127.0.0.1", "::1"}
	return pki.Identity{Certificate: must(f.InternalCA.Internal(key.Public(), identity, hosts, pki.ValidFor(f.Now, year)))(f.t), Key: key}
}

// CNC issues an 8-hour CNC with a random handle.
func (m *Member) CNC(role string) pki.Identity {
	holder := pki.Holder{Handle: rand.Text(), Role: role, Network: Network}
	return m.issue(func(key crypto.PublicKey, now time.Time) (*x509.Certificate, error) {
		return m.CA.CNC(key, holder, pki.ValidFor(now, 8*time.Hour))
	})
}

// LAAC issues a LAAC for a year.
func (m *Member) LAAC() pki.Identity {
	return m.issue(func(key crypto.PublicKey, now time.Time) (*x509.Certificate, error) {
		return m.CA.LAAC(key, pki.ValidFor(now, year))
	})
}

// PNC issues a PNC for a year.
func (m *Member) PNC(name, endpoint string) pki.Identity {
	return m.issue(func(key crypto.PublicKey, now time.Time) (*x509.Certificate, error) {
		return m.CA.PNC(key, name, endpoint, pki.ValidFor(now, year))
	})
}

func (m *Member) issue(sign func(crypto.PublicKey, time.Time) (*x509.Certificate, error)) pki.Identity {
	f := m.federation
	key := f.nextKey()
	return pki.Identity{Certificate: must(sign(key.Public(), f.Now))(f.t), Key: key}
}

// WriteIdentity writes an identity to a temporary folder and returns the two files.
func WriteIdentity(t testing.TB, id pki.Identity) (certificatePath, keyPath string) {
	t.Helper()
	keyPath = filepath.Join(t.TempDir(), "identity.key")
	if err := pki.WriteKeys(keyPath, id.Key); err != nil {
		t.Fatal(err)
	}
	return WriteCertificates(t, id.Certificate), keyPath
}

// WriteCertificates writes certificates to a temporary file and returns it.
func WriteCertificates(t testing.TB, certs ...*x509.Certificate) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "certificates.pem")
	if err := pki.WriteCertificates(path, certs...); err != nil {
		t.Fatal(err)
	}
	return path
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
