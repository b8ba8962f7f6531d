package daemon

import (
	"net"
	"net/http"
	"time"

	"golang.org/x/time/rate"
)

// clientAddresses returns a function that finds a request's client. It also tells the operator of
// a proxy that is not trusted, whose users would all be throttled as one.
func (rt *Runtime) clientAddresses() func(*http.Request) string {
	hourly := &rate.Sometimes{Interval: time.Hour} // any stranger can send the header
	return func(r *http.Request) string {
		client := rt.cfg.Throttle.ClientAddress(r)
		if client == r.RemoteAddr && !rt.cfg.Throttle.Off && r.Header.Get("X-Forwarded-For") != "" {
			hourly.Do(func() {
				peer, _, _ := net.SplitHostPort(client)
				rt.Log.Warn("X-Forwarded-For was ignored; if this is your own proxy or portal, list it in throttle.trusted_proxies, "+
					"or its users are throttled as one", "address", peer)
			})
		}
		return client
	}
}
