package portal

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	catalogueLife = time.Minute
	catalogueWait = 10 * time.Second
)

// catalogue remembers what providers say of themselves, which is the same for everyone. Results
// name a provider but do not give its title, and asking for it would reach the registry each time.
type catalogue struct {
	life    context.Context
	edge    edgeclient.Session
	now     func() time.Time
	current atomic.Pointer[edition]
	reading singleflight.Group
}

type edition struct {
	descriptions descriptions
	fullNames    map[string]string // by any name
	read         time.Time
}

// descriptions are by each of the names that lead to a provider.
type descriptions map[string]*eclv1.ProviderDescription

func (d descriptions) title(name string) string { return cmp.Or(d[name].GetTitle(), name) }

func (d descriptions) count() (n int) {
	for name, description := range d {
		if name == description.GetId() {
			n++
		}
	}
	return n
}

// get waits only if it has nothing to give, and never fails: a name will do for a title.
func (c *catalogue) get(ctx context.Context) descriptions { return c.edition(ctx).descriptions }

func (c *catalogue) edition(ctx context.Context) *edition {
	if old := c.current.Load(); old == nil || c.now().Sub(old.read) > catalogueLife {
		if done := c.reading.DoChan("", c.read); old == nil {
			select {
			case <-done:
			case <-time.After(catalogueWait):
			case <-ctx.Done():
			}
		}
	}
	return cmp.Or(c.current.Load(), &edition{})
}

func (c *catalogue) read() (any, error) {
	ctx, cancel := context.WithTimeout(c.life, edgeWait)
	defer cancel()
	found, err := c.edge.FindProviders(ctx, &eclv1.FindProvidersRequest{})
	if listings := found.GetListings(); len(listings) > 0 {
		next := &edition{descriptions: descriptions{}, fullNames: map[string]string{}, read: c.now()}
		for _, listing := range listings {
			for _, name := range protocol.Names(listing) {
				next.descriptions[name], next.fullNames[name] = listing.GetDescription(), protocol.FullName(listing)
			}
		}
		c.current.Store(next)
	}
	return nil, err
}

// nameInFull takes an address with a provider's short name, as older links have, for the one with its
// full name. Every link and form on the page then has that.
func (v *visit) nameInFull() {
	names := v.query["provider"]
	for i, name := range names {
		if name != "" && !strings.Contains(name, "@") {
			names[i] = cmp.Or(v.catalogue.edition(v.ctx).fullNames[strings.ToLower(name)], name)
		}
	}
	if len(names) > 0 && v.r.Method != http.MethodPost {
		v.here = ownPage(link(v.r.URL.Path, v.query))
	}
}
