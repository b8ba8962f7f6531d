package edgeclient

import (
	"context"
	"errors"
	"net"
	"net/http"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/soap"
)

type clientKey struct{}

// OnBehalfOf marks the calls made under ctx as those of the person at remoteAddr. See [ForApp].
func OnBehalfOf(ctx context.Context, remoteAddr string) context.Context {
	host, _, _ := net.SplitHostPort(remoteAddr)
	return context.WithValue(ctx, clientKey{}, host)
}

// ClientOf returns the address that [OnBehalfOf] was given, without its port.
func ClientOf(ctx context.Context) string {
	address, _ := ctx.Value(clientKey{}).(string)
	return address
}

// ForApp returns the anonymous session of a program that serves many people, like the portal. It
// reads replies under the program's limits.
//
// It tells the client-edge whom each call is for, as a proxy would. Otherwise all of a program's
// users would share one address, and one of them could use up the requests and failed logins of
// all. The client-edge believes only its throttle.trusted_proxies.
func ForApp(url string, client *http.Client, bounds limits.Limits) Session {
	forwarding := *client
	forwarding.Transport = forwarder{client.Transport}
	return Session{SOAP: &soap.Client{HTTP: &forwarding, Limits: bounds}, URL: url}
}

// CheckURL reports a mistake in the "edge" key of such a program's configuration.
func CheckURL(url string) error {
	if !outbound.IsWebAddress(url) || !outbound.Confidential(url) {
		return errors.New("edge: give the client-edge's URL, which must be https:// unless it is on this machine")
	}
	return nil
}

type forwarder struct{ next http.RoundTripper }

func (f forwarder) RoundTrip(r *http.Request) (*http.Response, error) {
	if address := ClientOf(r.Context()); address != "" {
		r = r.Clone(r.Context())
		r.Header.Set("X-Forwarded-For", address)
	}
	return f.next.RoundTrip(r)
}
