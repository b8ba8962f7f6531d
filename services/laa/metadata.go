package laa

import (
	"crypto/x509"
	"log/slog"
	"slices"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/trust"
)

// metadataReuse spares a signature for each of the requests that anyone may make.
const metadataReuse = time.Minute

// ownMetadata describes the laa to service providers, and to its upstream authority.
type ownMetadata struct {
	laa            *attester
	url            string
	tlsCertificate string // a file, or ""
	log            *slog.Logger

	mu       sync.Mutex
	signed   []byte
	signedAt time.Time
}

func (m *ownMetadata) current() []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	if now := m.laa.now(); now.Sub(m.signedAt) >= metadataReuse {
		signed, err := m.sign(now)
		if err != nil {
			m.log.Error("the laa's metadata could not be made", "error", err)
		}
		m.signed, m.signedAt = signed, now
	}
	return m.signed
}

func (m *ownMetadata) sign(now time.Time) ([]byte, error) {
	member, err := m.laa.member()
	if err != nil {
		return nil, err
	}
	var laacs []*x509.Certificate
	for _, identity := range m.laa.keys.All() {
		laacs = append(laacs, identity.Certificate)
	}
	entity := member.Entity()
	entity.Member = nil // a service provider should trust these keys, and not all that the CA signs
	entity.AA = samlmeta.AttributeAuthority(m.url, laacs...)
	entity.AA.Encryption = laacs[:1]
	if m.tlsCertificate != "" {
		// On a port other than 443, Shibboleth trusts a TLS server only by its key in metadata.
		chain, err := pki.LoadCertificates(m.tlsCertificate)
		if err != nil {
			return nil, err
		}
		entity.AA.Signing = append(slices.Clone(laacs), chain[0])
	}
	// Shibboleth looks for an authority only in an entity that is also an identity provider.
	entity.IDP = &samlmeta.Role{Protocols: entity.AA.Protocols, Signing: laacs, Endpoints: entity.AA.Endpoints[:1]}
	if m.laa.upstream != nil {
		entity.SP = &samlmeta.Role{
			Protocols: []string{samlmeta.Protocol20}, Signing: laacs, Encryption: laacs[:1],
			Endpoints: []samlmeta.Endpoint{{Binding: samlmeta.SOAP20, Location: m.url}}, // the schema wants one
		}
	}
	document := &samlmeta.Document{Name: member.EntityID, Created: now, ValidUntil: now.Add(trust.DefaultValidFor), Entities: []*samlmeta.Entity{entity}}
	return samlmeta.Sign(document, m.laa.keys.Current())
}
