package edgeclient

import (
	"context"
	"net"
	"net/http"
)

type clientKey struct{}

// OnBehalfOf marks the calls made under ctx as those of the person at remoteAddr. See [Forwarding].
func OnBehalfOf(ctx context.Context, remoteAddr string) context.Context {
	host, _, _ := net.SplitHostPort(remoteAddr)
	return context.WithValue(ctx, clientKey{}, host)
}

// Forwarding returns a client that tells the client-edge whom each call is for, as a proxy would.
// Otherwise all of a program's users would share one address, and one of them could use up the
// requests and failed logins of all. The client-edge believes only its throttle.trusted_proxies.
func Forwarding(client *http.Client) *http.Client {
	forwarding := *client
	forwarding.Transport = forwarder{client.Transport}
	return &forwarding
}

type forwarder struct{ next http.RoundTripper }

func (f forwarder) RoundTrip(r *http.Request) (*http.Response, error) {
	if address, _ := r.Context().Value(clientKey{}).(string); address != "" {
		r = r.Clone(r.Context())
		r.Header.Set("X-Forwarded-For", address)
	}
	return f.next.RoundTrip(r)
}
