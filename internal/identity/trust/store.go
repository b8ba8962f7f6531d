// Package trust decides whether to believe a certificate.
//
// A [Store] starts from a trust file and follows that file, the federation's signed metadata, the
// members' CRLs and the revocations that it is told of. Only the check of a signature is cached, so
// expiry, revocation and the removal of a member take hold at the next call.
package trust

import (
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
)

// ClockSkew is how far another party's clock may be from ours.
const ClockSkew = time.Minute

const cachedSignatures = 1 << 15

// Store holds what is known of a federation. It is safe for concurrent use.
type Store struct {
	config  Config
	options Options
	http    *http.Client

	file      *pki.Reloaded[*roster]
	published atomic.Pointer[edition]
	accepting sync.Mutex // orders the editions
	revoked   revocations
	crls      crls
	// signed maps the digest of a certificate to the digest of the CA whose signature it bears.
	signed *lru.Cache[digest, digest]
}

type digest = [sha256.Size]byte

// roster is one list of members, indexed. It never changes.
type roster struct {
	*Federation
	issuers map[string]issuer // by subject key identifier
}

type issuer struct {
	member     *Member
	ca, anchor *x509.Certificate
	digest     digest
}

func newRoster(f *Federation) *roster {
	r := &roster{Federation: f, issuers: map[string]issuer{}}
	for _, member := range f.Members {
		for _, ca := range member.CAs {
			r.issuers[string(ca.SubjectKeyId)] = issuer{member, ca, f.AnchorOf(ca, pki.MemberCA), sha256.Sum256(ca.Raw)}
		}
	}
	return r
}

// Open reads the trust file, and what an earlier run fetched. It calls nobody: [Store.Refresh] and
// [Store.Run] do that.
func Open(cfg Config, options Options) (*Store, error) {
	if cfg.File == "" {
		return nil, errors.New("trust.file is not set; name the trust.yaml that `ecl init` or `ecl join` wrote")
	}
	s := &Store{config: cfg.orDefault(), options: options.orDefault()}
	var err error
	if s.file, err = pki.NewReloaded(s.loadFile, string(cfg.File)); err != nil {
		return nil, fmt.Errorf("trust.file: %w", err)
	}
	if s.http, err = outbound.New(cfg.Outbound); err != nil {
		return nil, fmt.Errorf("trust.outbound: %w", err)
	}
	if s.signed, err = lru.New[digest, digest](cachedSignatures); err != nil {
		return nil, err
	}
	s.restoreMetadata()
	s.restoreCRLs()
	return s, nil
}

func (s *Store) loadFile() (*roster, error) {
	f, err := Load(string(s.config.File))
	if err != nil {
		return nil, err
	}
	return newRoster(f), nil
}

// roster returns the newer of the trust file's list and the published one.
func (s *Store) roster() *roster {
	file := s.file.Get()
	if published := s.published.Load(); published != nil && published.replaces(file) {
		return published.roster
	}
	return file
}

// Reload looks at the trust file at once, and says why it is not in use if it is not.
func (s *Store) Reload() error { return s.file.Reload() }

// Federation returns the list in force, which must not be changed.
func (s *Store) Federation() *Federation { return s.roster().Federation }

// Members returns the members that are accepted.
func (s *Store) Members() []*Member {
	return slices.DeleteFunc(slices.Clone(s.roster().Members), s.refuses)
}

// Member returns the member with that ID if it is accepted, or else nil.
func (s *Store) Member(id string) *Member {
	if member := s.roster().Member(id); member != nil && !s.refuses(member) {
		return member
	}
	return nil
}

func (s *Store) refuses(m *Member) bool { return m.Suspended || slices.Contains(s.config.Deny, m.ID) }

// Verify returns the member that vouches for cert as a CNC, LAAC, PNC or named certificate.
// Its errors are faults.
func (s *Store) Verify(cert *x509.Certificate, role pki.Role, now time.Time) (*Member, error) {
	roster := s.roster()
	issuer, known := roster.issuers[string(cert.AuthorityKeyId)]
	if !known {
		return nil, refusal("the %s was not issued by a member of %s", role, roster.Name)
	}
	if err := s.checkIssued(cert, role, issuer); err != nil {
		return nil, err
	}
	member := issuer.member
	if s.refuses(member) {
		return nil, refusal("the member %s is suspended; its administrator should ask why", member.ID)
	}
	if err := checkPeriods(now, cert, issuer.ca, issuer.anchor); err != nil {
		return nil, err
	}
	if s.Revoked(cert) {
		return nil, refusal("the %s has been revoked; get another from %s", role, member.ID)
	}
	if err := s.checkFresh(roster, issuer, now); err != nil {
		return nil, err
	}
	return member, nil
}

// checkFresh refuses when a removal or a revocation may have gone unheard for too long.
func (s *Store) checkFresh(roster *roster, by issuer, now time.Time) error {
	if end := roster.ValidUntil; !end.IsZero() && now.After(end) {
		return fault.New(fault.Unavailable, "the list of the members of %s expired at %s, so nobody can be verified until it is fetched again", roster.Name, stamp(end))
	}
	if due := s.crls.due(by.member, by.ca); !due.IsZero() && now.Sub(due) > s.config.CRLGrace {
		return fault.New(fault.Unavailable, "the CRL of %s has been overdue since %s, so its certificates cannot be verified until it is fetched again", by.member.ID, stamp(due))
	}
	return nil
}

// VerifyProvider verifies a PNC, and that it names the provider and its endpoint.
func (s *Store) VerifyProvider(pnc *x509.Certificate, id, endpoint string, now time.Time) (*Member, error) {
	member, err := s.Verify(pnc, pki.PNC, now)
	if err != nil {
		return nil, err
	}
	namedID, namedEndpoint := pki.ProviderOf(pnc)
	if namedID != id {
		return nil, refusal("the PNC is for %s, not for %s", namedID, id)
	}
	if !pki.NamesEndpoint(pnc, endpoint) {
		return nil, refusal("the PNC of %s is for the endpoint %s, not for %s", id, namedEndpoint, endpoint)
	}
	return member, nil
}

// checkIssued checks all that time cannot change.
func (s *Store) checkIssued(cert *x509.Certificate, role pki.Role, by issuer) error {
	if claimed := pki.RoleOf(cert); claimed != role || cert.IsCA || role < pki.CNC || role > pki.Named {
		return refusal("a %s is needed here, and the certificate's role is: %s", role, claimed)
	}
	key := sha256.Sum256(cert.Raw)
	if ca, ok := s.signed.Get(key); ok && ca == by.digest {
		return nil
	}
	if err := cert.CheckSignatureFrom(by.ca); err != nil {
		return fault.Wrap(err, fault.InvalidToken, "the %s does not bear the signature of %s", role, by.member.ID)
	}
	if err := cmp.Or(pki.CheckKey(cert.PublicKey), pki.CheckForm(cert)); err != nil {
		return refusal("the %s cannot be used: %v", role, err)
	}
	if len(cert.UnhandledCriticalExtensions) > 0 {
		return refusal("the %s has the unknown critical extension %s", role, cert.UnhandledCriticalExtensions[0])
	}
	owner := pki.MemberOf(cert)
	if role == pki.PNC && owner == by.member.ID {
		id, _ := pki.ProviderOf(cert)
		owner, _, _ = pki.ParseProviderID(id)
	}
	if owner != by.member.ID {
		return refusal("the %s names the member %q, but was issued by %s", role, owner, by.member.ID)
	}
	s.signed.Add(key, by.digest)
	return nil
}

func checkPeriods(now time.Time, chain ...*x509.Certificate) error {
	for _, cert := range chain {
		if now.After(cert.NotAfter) {
			return refusal("the %s expired at %s; it must be renewed", pki.RoleOf(cert), stamp(cert.NotAfter))
		}
		if early := cert.NotBefore.Sub(now); early > ClockSkew {
			return refusal("the %s is not valid for another %s; check the clocks", pki.RoleOf(cert), early.Round(time.Second))
		}
	}
	return nil
}

func refusal(format string, args ...any) error { return fault.New(fault.InvalidToken, format, args...) }

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
