package daemon

import (
	"context"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
)

const (
	maxHeaderBytes = 64 << 10
	// evictionGrace is how long an evicted HTTP/2 request has to end before its connection is closed.
	evictionGrace = 2 * time.Second
)

type connectionKey struct{}

// maxOpenRequests leaves as much room for requests that are arriving, or whose replies are leaving,
// as for those at work.
func (rt *Runtime) maxOpenRequests() int { return 2 * max(rt.MaxRequests, soap.DefaultMaxRequests) }

// shareConnections bounds the public listener's connections. There are more of them than of open
// requests, so that one client behind a proxy cannot keep them all busy.
func (rt *Runtime) shareConnections() {
	refused := promauto.With(rt.Metrics).NewCounter(prometheus.CounterOpts{
		Name: "ecl_handshakes_refused_total", Help: "TLS connections closed because their address opens too many.",
	})
	handshakes := throttle.NewHandshakes(rt.cfg.Throttle, rt.Now)
	listener := sharedListener{
		Listener: rt.webListener,
		pool:     rt.Measured(fair.NewPool("connections", 2*rt.maxOpenRequests(), "the service", "too many connections")),
		allow: func(peer string) bool {
			if rt.webKeys != nil && handshakes.Allow(rt.life, peer) != nil {
				refused.Inc()
				return false
			}
			return true
		},
	}
	rt.webListener, rt.web.ConnState = listener, trackConnection
	rt.web.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connectionKey{}, connectionOf(conn))
	}
	rt.web.DisableGeneralOptionsHandler = true // it would read a body outside every limit
	rt.web.HTTP2 = &http.HTTP2Config{
		MaxConcurrentStreams: 100, MaxReadFrameSize: 16 << 10, WriteByteTimeout: 15 * time.Second,
		MaxReceiveBufferPerConnection: 256 << 10, MaxReceiveBufferPerStream: 256 << 10,
	}
}

// admit makes each request a tenant from its client's address, and bounds how many are open, whatever
// they are for and however many connections they came by.
func (rt *Runtime) admit(next http.Handler) http.Handler {
	clientOf := rt.clientAddresses()
	open := rt.Measured(fair.NewPool("open_requests", rt.maxOpenRequests(), "the service", "too many open requests, limit soap.max_requests"))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		peer, client := r.RemoteAddr, clientOf(r)
		ctx, tenant := fair.Arrive(r.Context(), client)
		if r.ProtoMajor > 1 && client == peer {
			defer severIfStuck(ctx, tenant)()
		}
		defer tenant.Leave()
		r = r.WithContext(ctx)
		r.RemoteAddr = client
		place := open.Open(ctx)
		defer place.Release()
		if err := place.Grow(weight(r)); err != nil {
			refuse(w, r, err)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// weight counts a request with a long header as several.
func weight(r *http.Request) int {
	const unit, perField = 4 << 10, 8
	size := len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + perField
		}
	}
	return 1 + size/unit
}

// severIfStuck is for HTTP/2, in which a stream ends only when its reset has been written, and so not
// while the client reads nothing at all. Call ended after the tenant has left.
func severIfStuck(ctx context.Context, tenant *fair.Tenant) (ended func()) {
	var timer *time.Timer
	tenant.OnEviction(func() { timer = time.AfterFunc(evictionGrace, ctx.Value(connectionKey{}).(*connection).sever) })
	return func() {
		if timer != nil {
			timer.Stop()
		}
	}
}

// refuse answers in plain HTTP, since nothing of the request has been read.
func refuse(w http.ResponseWriter, r *http.Request, cause error) {
	out, abandon := soap.Paced(w, r, 0)
	abandon()
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Retry-After", "1")
	w.WriteHeader(http.StatusServiceUnavailable)
	_, _ = io.WriteString(out, fault.From(cause).Message+"\n") // fails only if the client has gone
}

// NewLoad returns the room that the public listener's requests share. A refusal names the owner,
// like "the portal".
func (rt *Runtime) NewLoad(owner string) *soap.Load {
	load := soap.NewLoad(owner, rt.MaxRequests, rt.Limits)
	for _, pool := range []*fair.Pool{load.Requests, load.Received, load.Replies} {
		rt.Measured(pool)
	}
	return load
}

// Measured publishes a pool's usage as metrics, and returns it.
func (rt *Runtime) Measured(pool *fair.Pool) *fair.Pool {
	metrics, labels := promauto.With(rt.Metrics), prometheus.Labels{"pool": pool.Name}
	metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: "ecl_pool_used_ratio", Help: "How full a shared pool is.", ConstLabels: labels},
		func() float64 { usage := pool.Usage(); return float64(usage.Held) / float64(usage.Size) })
	metrics.NewCounterFunc(prometheus.CounterOpts{Name: "ecl_pool_refused_total", Help: "Refusals by a full pool.", ConstLabels: labels},
		func() float64 { return float64(pool.Usage().Refused) })
	metrics.NewCounterFunc(prometheus.CounterOpts{Name: "ecl_pool_evicted_total", Help: "Holders that a full pool ended, to make room.", ConstLabels: labels},
		func() float64 { return float64(pool.Usage().Evicted) })
	return pool
}
