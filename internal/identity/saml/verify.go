package saml

import (
	"crypto/sha256"
	"crypto/x509"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/sized"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// cacheBytes holds about 8,000 ordinary assertions.
	cacheBytes = 48 << 20
	// maxCachedSize keeps a few large ones from pushing the rest out. They are verified each time.
	maxCachedSize = 16 << 10
)

// MaxSize is that of the largest assertion, or response that holds one. It has room for some ten thousand groups.
const MaxSize = limits.MiB

// Verifier verifies the assertions that are presented to one provider. It is safe for concurrent use.
type Verifier struct {
	trust    *trust.Store
	audience string
	policy   xmlsig.Policy
	cache    *sized.Cache[[sha256.Size]byte, *signed]
}

// signed is all that is known of an assertion and a CNC that neither time nor trust can change.
type signed struct {
	*Claims
	signer *x509.Certificate
}

// Verified is an assertion that has been accepted from the holder of a CNC.
type Verified struct {
	pki.Holder
	Member *trust.Member
	// Attributes may be shared with other calls, and must not be changed.
	Attributes []*eclv1.Attribute
	// Expires is the end of the assertion, the CNC or the LAAC, whichever is first.
	Expires time.Time

	cnc    *x509.Certificate
	signed *signed
}

// NewVerifier returns a verifier for the provider whose ID is audience.
func NewVerifier(store *trust.Store, audience string, policy xmlsig.Policy) *Verifier {
	return &Verifier{trust: store, audience: audience, policy: policy, cache: sized.NewCache[[sha256.Size]byte, *signed](cacheBytes)}
}

// Verify verifies a CNC and the assertion that came with it. The caller must see to it that the
// sender proves the CNC's key. Errors are faults.
func (v *Verifier) Verify(assertion *xmltree.Element, cnc *x509.Certificate, now time.Time) (*Verified, error) {
	if _, ok := versionOf(assertion); !ok {
		return nil, refusal("the token is not a SAML 2.0 or 1.1 assertion")
	}
	if _, err := v.trust.Verify(cnc, pki.CNC, now); err != nil {
		return nil, err
	}
	size := assertion.Size()
	if size > int(MaxSize) {
		return nil, fault.Exceeded("envelope", "the assertion is larger than %v", MaxSize)
	}
	digest := sha256.New()
	digest.Write(cnc.Raw)
	if err := assertion.WriteCanonical(digest, xmltree.Form{}); err != nil {
		return nil, err
	}
	key := [sha256.Size]byte(digest.Sum(nil))
	s, cached := v.cache.Get(key)
	if !cached {
		var err error
		if s, err = v.checkSigned(assertion, cnc, now); err != nil {
			return nil, err
		}
	}
	verified, err := v.accept(s, cnc, now)
	if err == nil && !cached && size <= maxCachedSize {
		v.cache.Add(key, s, s.footprint())
	}
	return verified, err
}

// Recheck returns a fault if an assertion that was accepted would no longer be.
func (v *Verifier) Recheck(verified *Verified, now time.Time) error {
	_, err := v.accept(verified.signed, verified.cnc, now)
	return err
}

func (v *Verifier) checkSigned(assertion *xmltree.Element, cnc *x509.Certificate, now time.Time) (*signed, error) {
	signature, err := xmlsig.ParseEnveloped(assertion, v.policy)
	if err != nil {
		return nil, err
	}
	certs := signature.Certificates()
	i := slices.IndexFunc(certs, func(cert *x509.Certificate) bool { return !cert.IsCA })
	if i < 0 {
		return nil, refusal("the assertion's signature must carry the LAAC")
	}
	// Trust comes first, so that a stranger's key costs us no work.
	if _, err := v.trust.Verify(certs[i], pki.LAAC, now); err != nil {
		return nil, err
	}
	covered, err := signature.Verify(certs[i].PublicKey)
	if err != nil {
		return nil, err
	}
	claims, err := Read(covered[0])
	if err != nil {
		return nil, err
	}
	if claims.OneTimeUse {
		return nil, refusal("the assertion is for one use only, which a provider cannot ensure")
	}
	if err := claims.confirmHolder(covered[0], cnc.PublicKey); err != nil {
		return nil, err
	}
	if claims.Subject.Value != pki.HolderOf(cnc).Handle {
		return nil, refusal("the assertion is about another handle than the CNC's")
	}
	return &signed{Claims: claims, signer: certs[i]}, nil
}

// accept makes every check whose answer can change.
func (v *Verifier) accept(s *signed, cnc *x509.Certificate, now time.Time) (*Verified, error) {
	home, err := v.trust.Verify(cnc, pki.CNC, now)
	if err != nil {
		return nil, err
	}
	member, err := v.trust.Verify(s.signer, pki.LAAC, now)
	if err != nil {
		return nil, err
	}
	if member.ID != home.ID {
		return nil, refusal("the assertion was signed by %s, but the CNC is from %s", member.ID, home.ID)
	}
	if s.Issuer != member.EntityID {
		return nil, refusal("the assertion's issuer is %.200q, but the entity ID of %s is %s", s.Issuer, member.ID, member.EntityID)
	}
	if err := s.Check(v.audience, now); err != nil {
		return nil, err
	}
	if err := checkScopes(s.Attributes, member); err != nil {
		return nil, err
	}
	return &Verified{
		Holder: pki.HolderOf(cnc), Member: member, Attributes: s.Attributes,
		Expires: slices.MinFunc([]time.Time{s.Expires, cnc.NotAfter, s.signer.NotAfter}, time.Time.Compare),
		cnc:     cnc, signed: s,
	}, nil
}

// checkScopes does not quote the value, which may name a person.
func checkScopes(attributes []*eclv1.Attribute, member *trust.Member) error {
	for _, attribute := range attributes {
		definition, _ := Lookup(attribute.GetName())
		for _, value := range attribute.GetValues() {
			if !definition.Allows(value, member.InScope) {
				return refusal("a value of %s is outside the scopes of %s, which are %v", definition.Name, member.ID, member.Scopes)
			}
		}
	}
	return nil
}
