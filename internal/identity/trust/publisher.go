package trust

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/samlmeta"
)

// DefaultValidFor is how long members go on without hearing from the federation's operator.
const DefaultValidFor = 14 * 24 * time.Hour

// PublisherConfig is the section that makes a registry publish the federation's metadata.
type PublisherConfig struct {
	// The metadata signer's certificate, from `ecl init`.
	Certificate config.Path `yaml:"certificate,omitempty"`
	// The metadata signer's key.
	Key config.Path `yaml:"key,omitempty"`
	// How long members may use a copy, and so the longest outage that stops nobody. Default 14d.
	ValidFor time.Duration `yaml:"valid_for,omitempty"`
}

// Validate reports a mistake in the section.
func (c PublisherConfig) Validate() error {
	if c.Certificate == "" || c.Key == "" {
		return errors.New("metadata: give the certificate and the key of the metadata signer")
	}
	return nil
}

// Publisher signs the list of members that is in force in a store. It is safe for concurrent use.
type Publisher struct {
	store    *Store
	signer   *pki.Keyring
	validFor time.Duration
	now      func() time.Time

	mu   sync.Mutex
	last edition
	data []byte
}

// NewPublisher returns a publisher, once it has shown that it can sign.
func NewPublisher(cfg PublisherConfig, store *Store, now func() time.Time) (*Publisher, error) {
	signer, err := pki.OpenKeyring(string(cfg.Certificate), string(cfg.Key))
	if err != nil {
		return nil, fmt.Errorf("metadata: %w", err)
	}
	p := &Publisher{store: store, signer: signer, validFor: cmp.Or(cfg.ValidFor, DefaultValidFor), now: now}
	if _, err := p.Metadata(); err != nil {
		return nil, fmt.Errorf("metadata: %w", err)
	}
	return p, nil
}

// Signer returns the certificate that signs now.
func (p *Publisher) Signer() *x509.Certificate { return p.signer.Current().Certificate }

// Metadata returns the signed list. It is signed again when it changes, and often enough that a
// copy has nearly its whole life before it.
func (p *Publisher) Metadata() ([]byte, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	roster, signer, now := p.store.roster(), p.signer.Current(), p.now()
	if roster == p.last.roster && signer.Certificate == p.last.signer && now.Sub(p.last.created) < p.validFor/100 {
		return p.data, nil
	}
	data, err := roster.SignMetadata(signer, now, p.validFor)
	if err != nil {
		return nil, err
	}
	p.last, p.data = edition{roster: roster, signer: signer.Certificate, created: now}, data
	return data, nil
}

// SignMetadata returns the active members as signed SAML metadata.
func (f *Federation) SignMetadata(signer pki.Identity, now time.Time, validFor time.Duration) ([]byte, error) {
	if f.MetadataURL != "" {
		return nil, fmt.Errorf("the trust file is a copy of the list at %s; only the original can be published", f.MetadataURL)
	}
	if f.AnchorOf(signer.Certificate, pki.MetadataSigner) == nil {
		return nil, fmt.Errorf("the certificate is not a metadata signer of %s", f.Name)
	}
	document := &samlmeta.Document{
		Name: f.Name, Created: now, ValidUntil: now.Add(validFor), Publication: strconv.FormatUint(f.Serial, 10),
		// The operator is listed too, since the schema allows no empty list.
		Entities: []*samlmeta.Entity{{ID: fmt.Sprintf("urn:ecl:federation:%x", f.Anchors[0].SubjectKeyId), Name: f.Name}},
	}
	for _, member := range f.Members {
		if !member.Suspended {
			document.Entities = append(document.Entities, member.Entity())
		}
	}
	return samlmeta.Sign(document, signer)
}
