package trust

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/signeddoc"
)

const (
	defaultRefresh  = 5 * time.Minute
	defaultCRLGrace = 72 * time.Hour
)

// Config is the "trust" section of a configuration.
type Config struct {
	// The trust file, from `ecl init` or `ecl join`. A change takes hold without a restart.
	File config.Path `yaml:"file,omitempty"`
	// Members that this service refuses, whatever the federation says of them.
	Deny []string `yaml:"deny,omitempty"`
	// How often the federation's metadata and the members' CRLs are fetched. Default 5m.
	Refresh time.Duration `yaml:"refresh,omitempty"`
	// How long a member is still accepted once its CRL is overdue. Default 72h.
	CRLGrace time.Duration `yaml:"crl_grace,omitempty"`
	// The addresses from which metadata and CRLs may be fetched.
	Outbound outbound.Config `yaml:"outbound,omitempty"`
}

// Validate reports every mistake in the section.
func (c Config) Validate() error {
	var problems []error
	if c.Refresh < 0 || c.CRLGrace < 0 {
		problems = append(problems, errors.New("refresh and crl_grace cannot be negative; leave them out to take the defaults"))
	}
	for _, id := range c.Deny {
		if err := pki.CheckMemberID(id); err != nil {
			problems = append(problems, fmt.Errorf("deny: %w", err))
		}
	}
	return errors.Join(problems...)
}

// Options are what the host of a [Store] lends it. The zero value works.
type Options struct {
	// CacheDir keeps fetched metadata and CRLs over a restart. Empty keeps them in memory only.
	CacheDir string
	// Cache, if it is set, keeps them in place of CacheDir.
	Cache  Cache
	Limits limits.Limits
	Log    *slog.Logger
	Now    func() time.Time
}

// Cache keeps signed documents. What it returns is verified again.
type Cache interface {
	// Get returns nil if it has nothing under the key.
	Get(key string) []byte
	Put(key string, document []byte) error
}

func (c Config) orDefault() Config {
	c.Refresh, c.CRLGrace = cmp.Or(c.Refresh, defaultRefresh), cmp.Or(c.CRLGrace, defaultCRLGrace)
	return c
}

func (o Options) orDefault() Options {
	o.Limits, o.Log = o.Limits.OrDefault(), cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	if o.Now == nil {
		o.Now = time.Now
	}
	if o.Cache == nil {
		o.Cache = signeddoc.Cache(o.CacheDir)
	}
	return o
}
