package portal

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"ecl.example/ecl/internal/client/edgeclient"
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
	read         time.Time
}

// descriptions are by provider name.
type descriptions map[string]*eclv1.ProviderDescription

func (d descriptions) title(name string) string { return cmp.Or(d[name].GetTitle(), name) }

// get waits only if it has nothing to give, and never fails: a name will do for a title.
func (c *catalogue) get(ctx context.Context) descriptions {
	if old := c.current.Load(); old == nil || c.now().Sub(old.read) > catalogueLife {
		if done := c.reading.DoChan("", c.read); old == nil {
			select {
			case <-done:
			case <-time.After(catalogueWait):
			case <-ctx.Done():
			}
		}
	}
	return cmp.Or(c.current.Load(), &edition{}).descriptions
}

func (c *catalogue) read() (any, error) {
	ctx, cancel := context.WithTimeout(c.life, edgeWait)
	defer cancel()
	found, err := c.edge.FindProviders(ctx, &eclv1.FindProvidersRequest{})
	if listings := found.GetListings(); len(listings) > 0 {
		next := &edition{descriptions: descriptions{}, read: c.now()}
		for _, listing := range listings {
			next.descriptions[listing.GetName()] = listing.GetDescription()
		}
		c.current.Store(next)
	}
	return nil, err
}
