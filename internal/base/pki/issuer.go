package pki

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"net"
	"net/url"
	"time"
	"unicode/utf8"
)

const anyPolicy = "2.5.29.32.0"

// oidDocumentSigning (RFC 9336) keeps TLS from taking a signer's certificate for a server's.
var oidDocumentSigning = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 36}

// Validity is the period of a certificate or a CRL.
type Validity struct{ NotBefore, NotAfter time.Time }

// ValidFor returns a period that ends after life, and starts a little early for slow clocks.
func ValidFor(now time.Time, life time.Duration) Validity {
	return Validity{NotBefore: now.Add(-min(5*time.Minute, life/10)), NotAfter: now.Add(life)}
}

// HalfLife returns the moment from which a certificate should be renewed.
func HalfLife(cert *x509.Certificate) time.Time {
	return cert.NotBefore.Add(cert.NotAfter.Sub(cert.NotBefore) / 2)
}

// Issuer is a root, a member CA or an internal CA. Each issues only the roles that are its own,
// and nothing that would outlive it.
type Issuer Identity

// NewRoot makes the root of the federation with that name.
func NewRoot(federation string, key crypto.Signer, v Validity) (Issuer, error) {
	if err := checkName("federation", federation); err != nil {
		return Issuer{}, err
	}
	root, err := selfSign(caTemplate(federation, "ECL federation root", key.Public(), 1), Root, key, v)
	return Issuer(root), err
}

// NewInternalCA makes the CA of one deployment's services.
func NewInternalCA(deployment string, key crypto.Signer, v Validity) (Issuer, error) {
	if err := checkName("deployment", deployment); err != nil {
		return Issuer{}, err
	}
	ca, err := selfSign(caTemplate(deployment, "ECL internal CA", key.Public(), 0), InternalCA, key, v)
	return Issuer(ca), err
}

// SelfSigned makes a certificate that carries a key and claims no role.
func SelfSigned(name string, key crypto.Signer, v Validity) (Identity, error) {
	return selfSign(&x509.Certificate{Subject: pkix.Name{CommonName: name}}, NoRole, key, v)
}

// MemberCA has a root make a member's issuing CA.
func (i Issuer) MemberCA(key crypto.PublicKey, member string, v Validity) (*x509.Certificate, error) {
	if err := CheckMemberID(member); err != nil {
		return nil, err
	}
	return i.issue(Root, caTemplate(member, "ECL issuing CA", key, 0), MemberCA, key, v)
}

// MetadataSigner has a root certify the online key that signs the federation's metadata.
func (i Issuer) MetadataSigner(key crypto.PublicKey, v Validity) (*x509.Certificate, error) {
	return i.issue(Root, i.signerTemplate("ECL metadata signer"), MetadataSigner, key, v)
}

// CNC has a member CA make a person's opaque certificate, which also serves in TLS.
func (i Issuer) CNC(key crypto.PublicKey, holder Holder, v Validity) (*x509.Certificate, error) {
	if err := checkName("handle", holder.Handle); err != nil {
		return nil, err
	}
	template := i.template(holder.Handle, x509.ExtKeyUsageClientAuth)
	if holder.Network != "" {
		template.Subject.OrganizationalUnit = []string{holder.Network}
	}
	if holder.Role != "" {
		template.Subject.ExtraNames = []pkix.AttributeTypeAndValue{{Type: oidTitle, Value: holder.Role}}
	}
	return i.issue(MemberCA, template, CNC, key, v)
}

// Named has a member CA make a certificate that names a person.
func (i Issuer) Named(key crypto.PublicKey, user string, v Validity) (*x509.Certificate, error) {
	if err := checkName("user", user); err != nil {
		return nil, err
	}
	return i.issue(MemberCA, i.template(user, x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth), Named, key, v)
}

// LAAC has a member CA make the certificate of its attribute authority.
func (i Issuer) LAAC(key crypto.PublicKey, v Validity) (*x509.Certificate, error) {
	template := i.signerTemplate("ECL attribute authority")
	template.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth} // to query an upstream authority
	return i.issue(MemberCA, template, LAAC, key, v)
}

// PNC has a member CA make the certificate of one of its own providers.
func (i Issuer) PNC(key crypto.PublicKey, name, endpoint string, v Validity) (*x509.Certificate, error) {
	if err := CheckProviderName(name); err != nil {
		return nil, err
	}
	if _, ok := key.(*rsa.PublicKey); !ok {
		return nil, errors.New("a PNC needs an RSA key, because clients encrypt to it")
	}
	address, err := parseEndpoint(endpoint)
	if err != nil {
		return nil, err
	}
	template := i.signerTemplate(name)
	template.URIs = []*url.URL{urn(ProviderID(MemberOf(i.Certificate), name)), address}
	return i.issue(MemberCA, template, PNC, key, v)
}

// Internal has an internal CA make a service's certificate. Hosts are for peers that check the
// host name and not the identity, as NATS servers do.
func (i Issuer) Internal(key crypto.PublicKey, identity string, hosts []string, v Validity) (*x509.Certificate, error) {
	if !servicePattern.MatchString(identity) {
		return nil, fmt.Errorf("%q is not a service's identity, which looks like laa or provider/library", identity)
	}
	template := i.template(identity[:min(len(identity), maxNameLength)], x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth)
	template.URIs = []*url.URL{urn(ServiceURI(identity))}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return i.issue(InternalCA, template, Internal, key, v)
}

// CRL returns a revocation list in DER. Its number is its start in nanoseconds, so that replicas
// need no shared counter.
func (i Issuer) CRL(revoked []x509.RevocationListEntry, v Validity) ([]byte, error) {
	return x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
		Number:                    big.NewInt(v.NotBefore.UnixNano()),
		ThisUpdate:                v.NotBefore,
		NextUpdate:                v.NotAfter,
		RevokedCertificateEntries: revoked,
	}, i.Certificate, i.Key)
}

func (i Issuer) template(name string, usages ...x509.ExtKeyUsage) *x509.Certificate {
	return &x509.Certificate{
		Subject:     pkix.Name{Organization: i.Certificate.Subject.Organization, CommonName: name},
		ExtKeyUsage: usages,
	}
}

func (i Issuer) signerTemplate(name string) *x509.Certificate {
	template := i.template(name)
	template.UnknownExtKeyUsage = []asn1.ObjectIdentifier{oidDocumentSigning}
	return template
}

// caTemplate puts part of the key's ID in the name: during a rollover two CAs of one owner are in
// use, and WS-Security may point to a certificate by its issuer's name alone.
func caTemplate(owner, kind string, key crypto.PublicKey, pathLength int) *x509.Certificate {
	return &x509.Certificate{
		Subject:        pkix.Name{Organization: []string{owner}, CommonName: fmt.Sprintf("%s %.4x", kind, KeyID(key))},
		IsCA:           true,
		MaxPathLen:     pathLength,
		MaxPathLenZero: pathLength == 0,
	}
}

func (i Issuer) issue(by Role, template *x509.Certificate, role Role, key crypto.PublicKey, v Validity) (*x509.Certificate, error) {
	own := RoleOf(i.Certificate)
	foreignInternalCA := by == InternalCA && own == NoRole && i.Certificate.IsCA
	if own != by && !foreignInternalCA {
		return nil, fmt.Errorf("only the %s may issue the %s, and the issuer's role is: %s", by, role, own)
	}
	if end := i.Certificate.NotAfter; v.NotAfter.After(end) {
		if !end.After(v.NotBefore) {
			return nil, fmt.Errorf("the %s expired at %s; roll it over", by, end.Format(time.RFC3339))
		}
		v.NotAfter = end
	}
	return sign(template, role, key, v, Identity(i))
}

func selfSign(template *x509.Certificate, role Role, key crypto.Signer, v Validity) (Identity, error) {
	cert, err := sign(template, role, key.Public(), v, Identity{Certificate: template, Key: key})
	return Identity{Certificate: cert, Key: key}, err
}

// sign completes the template. crypto/x509 gives it a random serial number.
func sign(template *x509.Certificate, role Role, key crypto.PublicKey, v Validity, by Identity) (*x509.Certificate, error) {
	if err := CheckKey(key); err != nil {
		return nil, err
	}
	template.NotBefore, template.NotAfter = v.NotBefore, v.NotAfter
	template.SubjectKeyId = KeyID(key)
	template.BasicConstraintsValid = true
	template.KeyUsage = x509.KeyUsageDigitalSignature
	var policies []string
	if role != NoRole {
		policies = append(policies, role.Policy())
	}
	if template.IsCA {
		template.KeyUsage |= x509.KeyUsageCertSign | x509.KeyUsageCRLSign
		policies = append(policies, anyPolicy) // lets a PKIX validator insist on the leaf's role
	} else if _, ok := key.(*rsa.PublicKey); ok {
		template.KeyUsage |= x509.KeyUsageKeyEncipherment
	}
	for _, policy := range policies {
		oid, err := x509.ParseOID(policy)
		if err != nil {
			return nil, err
		}
		template.Policies = append(template.Policies, oid)
	}
	der, err := x509.CreateCertificate(rand.Reader, template, by.Certificate, key, by.Key)
	if err != nil {
		return nil, fmt.Errorf("signing the %s: %w", role, err)
	}
	return x509.ParseCertificate(der)
}

// KeyID returns the subject key identifier that a key is given, or nil for an unusable key.
func KeyID(key crypto.PublicKey) []byte {
	der, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return nil
	}
	sum := sha256.Sum256(der)
	return sum[:20]
}

func urn(text string) *url.URL { return &url.URL{Scheme: "urn", Opaque: text[len("urn:"):]} }

func checkName(what, name string) error {
	if n := utf8.RuneCountInString(name); n == 0 || n > maxNameLength {
		return fmt.Errorf("the %s's name has %d characters; a certificate holds 1 to %d", what, n, maxNameLength)
	}
	return nil
}
