// Package connectorcore is the connector of the ECL security model: it logs a person in, keeps their
// choice of providers, gets the credentials that each provider needs, and asks them all at once.
//
// One [Connector] serves either host: a client-edge with many users, or a desktop program with
// one. They differ only in the [Options] that they give it.
package connectorcore

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/uddi"
)

// Options are what a host gives the connector.
type Options struct {
	Config Config
	Limits limits.Limits
	Trust  *trust.Store
	// Exchange calls providers.
	Exchange *security.Client
	// Authority is nil where nobody logs in.
	Authority issuance.Authority
	// Registry is nil where the configuration lists every provider.
	Registry uddi.Finder
	// Descriptions keeps what providers say of themselves, and Choices what users have chosen, sealed.
	Descriptions, Choices Store
	// BeginCall, if set, may delay or refuse a call that a user makes to a provider, with a body of
	// that size. An anonymous user has no name.
	BeginCall func(ctx context.Context, user, provider string, size int) (end func(), err error)
	// Tries is for a host whose users share its address.
	Tries Tries
	// Keys may be nil.
	Keys SpareKeys
	Log  *slog.Logger
	Now  func() time.Time
}

// Connector is what all the sessions of one process share.
type Connector struct {
	authority   issuance.Authority
	registry    uddi.Finder
	exchange    *security.Client
	beginCall   func(ctx context.Context, user, provider string, size int) (end func(), err error)
	tries       Tries
	choices     Store
	keys        SpareKeys
	limits      limits.Limits
	wait        time.Duration
	unlinkable  bool
	preselected map[string]bool // empty means all
	log         *slog.Logger
	now         func() time.Time

	catalogue *catalogue
	patience  *patience
	flights   singleflight.Group
	trials    fair.Turns[string] // by user and provider

	refreshing sync.Mutex
	listed     atomic.Pointer[time.Time] // when the registry was last asked
}

// New returns a connector that knows the providers in its store. It calls nobody else.
func New(ctx context.Context, o Options) (*Connector, error) {
	wait := cmp.Or(o.Config.Wait, defaultWait)
	c := &Connector{
		authority: o.Authority, registry: o.Registry, exchange: o.Exchange, choices: o.Choices, keys: o.Keys,
		limits: o.Limits.OrDefault(), wait: wait, unlinkable: o.Config.Unlinkable, preselected: map[string]bool{},
		beginCall: o.BeginCall, tries: o.Tries, log: o.Log, now: o.Now,
		catalogue: &catalogue{
			store: o.Descriptions, trust: o.Trust, limits: o.Limits.OrDefault(), log: o.Log, now: o.Now,
			configured: map[string]ProviderConfig{}, cautious: o.Config.RequireApproval, approved: map[string]bool{},
			entries: map[string]*entry{}, shares: map[string]memberShare{}, leads: map[string]string{},
		},
		patience: &patience{wait: wait, timeouts: map[string]int{}, probing: map[string]bool{}},
	}
	for _, p := range o.Config.Providers {
		c.catalogue.configured[p.id()], c.catalogue.approved[p.id()] = p, true
	}
	for _, name := range o.Config.Preselected {
		c.preselected[providerID(name)] = true
	}
	for _, name := range slices.Concat(o.Config.Preselected, o.Config.Approved) {
		c.catalogue.approved[providerID(name)] = true
	}
	err := c.catalogue.load(ctx)
	if err == nil && c.registry == nil {
		err = c.catalogue.beginCensus(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("loading the providers' descriptions: %w", err)
	}
	return c, nil
}

// Learn takes in a value that another replica may have written to the store of descriptions.
func (c *Connector) Learn(value []byte) error {
	_, err := c.catalogue.learn(value)
	return err
}
