package throttle

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

const (
	defaultRequests = 200
	// maxClients bounds the memory that strangers can take. The least recent client is forgotten.
	maxClients = 50_000
)

// Requests limits the rate of each address at one replica.
type Requests struct {
	cfg Config
	now func() time.Time

	mu      sync.Mutex
	clients *simplelru.LRU[netip.Addr, *rate.Limiter]
}

// NewRequests returns a limiter that has seen nobody.
func NewRequests(cfg Config, now func() time.Time) *Requests {
	cfg.Requests = cmp.Or(cfg.Requests, defaultRequests)
	clients, _ := simplelru.NewLRU[netip.Addr, *rate.Limiter](maxClients, nil) // it fails only for a size below 1
	return &Requests{cfg: cfg, now: now, clients: clients}
}

// NewHandshakes returns a limiter for new TLS connections, each of which costs a signature. It allows
// more than of requests, so that a client with a connection for each is told why it is refused.
func NewHandshakes(cfg Config, now func() time.Time) *Requests {
	cfg.Requests, cfg.Exempt = 2*max(cfg.Requests, defaultRequests), slices.Concat(cfg.Exempt, cfg.TrustedProxies)
	return NewRequests(cfg, now)
}

// Allow counts a request, and refuses it if its address has sent too many.
func (r *Requests) Allow(_ context.Context, remoteAddr string) error {
	client, counted := r.cfg.client(remoteAddr)
	if !counted {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	limiter, ok := r.clients.Get(client)
	if !ok {
		limiter = rate.NewLimiter(rate.Limit(r.cfg.Requests), 2*r.cfg.Requests)
		r.clients.Add(client, limiter)
	}
	if !limiter.AllowN(r.now(), 1) {
		return refusal(time.Second, "this address is sending too many requests (limit throttle.requests)")
	}
	return nil
}
