package samlmeta

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/signeddoc"
)

const (
	defaultURLRefresh  = time.Hour
	defaultFileRefresh = 5 * time.Second
)

// Config names one source of SAML metadata.
type Config struct {
	// A file of metadata. Give this or url.
	File config.Path `yaml:"file,omitempty"`
	// Where the metadata is published.
	URL string `yaml:"url,omitempty"`
	// PEM file of the certificates whose keys may sign the metadata. A url needs it.
	Signer config.Path `yaml:"signer,omitempty"`
	// Accept a signature that uses SHA-1 or a 1024-bit key.
	Legacy bool `yaml:"legacy,omitempty"`
	// How often the source is read again. Default 1h for a url, 5s for a file.
	Refresh time.Duration `yaml:"refresh,omitempty"`
}

// Validate reports a mistake in the section.
func (c Config) Validate() error {
	switch {
	case (c.File == "") == (c.URL == ""):
		return errors.New("metadata: give either file or url")
	case c.URL != "" && c.Signer == "":
		return errors.New("metadata: a url needs signer, the certificate that its publisher signs with")
	default:
		return nil
	}
}

// Options are what the host of a [Source] lends it.
type Options struct {
	HTTP *http.Client // needed for a URL
	// CacheDir keeps what was fetched over a restart. Empty keeps it in memory only.
	CacheDir string
	Limits   limits.Limits
	Log      *slog.Logger
	Now      func() time.Time
}

// Source is metadata that is kept current. The last good document stays in use until it expires.
// It is safe for concurrent use.
type Source struct {
	config  Config
	options Options
	current atomic.Pointer[edition]
	mu      sync.Mutex // one refresh at a time
}

type edition struct {
	*Document
	digest [sha256.Size]byte
	byID   map[string]*Entity
}

// Open reads a file at once, or for a URL the copy that an earlier run kept. It calls nobody.
func Open(cfg Config, options Options) (*Source, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	options.Limits, options.Log = options.Limits.OrDefault(), cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	if options.Now == nil {
		options.Now = time.Now
	}
	s := &Source{config: cfg, options: options}
	if cfg.File != "" {
		if err := s.Refresh(context.Background()); err != nil {
			return nil, err
		}
		return s, nil
	}
	if _, err := pki.LoadCertificates(string(cfg.Signer)); err != nil {
		return nil, fmt.Errorf("metadata.signer: %w", err)
	}
	// A kept copy counts even if it has expired, since it still bars older ones.
	if kept, err := s.read(signeddoc.Cache(options.CacheDir).Get(cfg.URL)); err == nil {
		s.current.Store(kept)
	}
	return s, nil
}

func (s *Source) name() string { return cmp.Or(s.config.URL, string(s.config.File)) }

// Run refreshes the source until the context ends.
func (s *Source) Run(ctx context.Context) error {
	interval := defaultURLRefresh
	if s.config.File != "" {
		interval = defaultFileRefresh
	}
	signeddoc.Poll(ctx, cmp.Or(s.config.Refresh, interval), s.Refresh, func(err error) {
		s.options.Log.Warn("metadata was not refreshed; the last good copy stays in use until it expires", "error", err)
	})
	return nil
}

// Refresh reads the source once.
func (s *Source) Refresh(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	data, err := s.fetch(ctx)
	if err != nil {
		return err
	}
	current := s.current.Load()
	if current != nil && current.digest == sha256.Sum256(data) {
		return nil
	}
	next, err := s.read(data)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", s.name(), err)
	case passed(next.ValidUntil, s.options.Now()):
		return fmt.Errorf("%s expired at %s; its publisher must sign it again", s.name(), next.ValidUntil.Format(time.RFC3339))
	case s.config.URL != "" && current != nil && next.olderThan(current.Document):
		return fmt.Errorf("%s is older than the copy in use", s.name())
	}
	s.current.Store(next)
	if s.config.URL == "" {
		return nil
	}
	return signeddoc.Cache(s.options.CacheDir).Put(s.config.URL, data)
}

func (s *Source) fetch(ctx context.Context) ([]byte, error) {
	if s.config.File != "" {
		return signeddoc.ReadFile(string(s.config.File), signeddoc.Metadata(s.options.Limits))
	}
	return signeddoc.Fetch(ctx, s.options.HTTP, s.config.URL, signeddoc.Metadata(s.options.Limits))
}

func (s *Source) read(data []byte) (*edition, error) {
	document, err := Read(data, string(s.config.Signer), s.config.Legacy, s.options.Limits)
	if err != nil {
		return nil, err
	}
	next := &edition{Document: document, digest: sha256.Sum256(data), byID: map[string]*Entity{}}
	for _, entity := range document.Entities {
		if next.byID[entity.ID] == nil { // as in Shibboleth, the first of two wins
			next.byID[entity.ID] = entity
		}
	}
	return next, nil
}

// Read parses metadata and, unless signerPath is empty, verifies it with the certificates there.
func Read(data []byte, signerPath string, legacy bool, lim limits.Limits) (*Document, error) {
	unverified, err := Parse(data, lim)
	if err != nil {
		return nil, err
	}
	if signerPath == "" {
		return unverified.Unchecked()
	}
	signers, err := pki.LoadCertificates(signerPath)
	if err != nil {
		return nil, err
	}
	return unverified.Verify(signers, legacy)
}

// olderThan compares the times of creation, or failing those of expiry. A document that gives
// neither is older than one that does.
func (d *Document) olderThan(other *Document) bool {
	if !d.Created.IsZero() && !other.Created.IsZero() {
		return d.Created.Before(other.Created)
	}
	return d.ValidUntil.Before(other.ValidUntil) || (d.ValidUntil.IsZero() && !other.Created.IsZero())
}

// ValidUntil returns the expiry of the copy in use. It is zero if there is no copy, or no expiry.
func (s *Source) ValidUntil() time.Time {
	if current := s.current.Load(); current != nil {
		return current.ValidUntil
	}
	return time.Time{}
}

// Entity returns an entity without those of its roles that have expired. Its errors are faults:
// NotFound, or Unavailable while there is no current copy.
func (s *Source) Entity(id string, now time.Time) (*Entity, error) {
	current := s.current.Load()
	if current == nil || passed(current.ValidUntil, now) {
		return nil, fault.Wrap(fmt.Errorf("no current copy of %s", s.name()), fault.Unavailable, "the SAML metadata has expired or has not been fetched yet; try again later")
	}
	found := current.byID[id]
	if found == nil || found.Expired(now) {
		return nil, fault.New(fault.NotFound, "the SAML metadata has no current entity %.200q", id)
	}
	entity := *found
	for _, kind := range roleKinds {
		if role := kind.of(&entity); *role != nil && passed((*role).ValidUntil, now) {
			*role = nil
		}
	}
	return &entity, nil
}
