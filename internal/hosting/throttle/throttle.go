// Package throttle slows down those who send too many requests or guess at passwords.
package throttle

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
)

// Config is the "throttle" section.
type Config struct {
	// Turns off all throttling.
	Off bool `yaml:"off,omitempty"`
	// Requests a second that one address may send to one replica, in bursts of twice as many. Default 200.
	Requests int `yaml:"requests,omitempty"`
	// Failed logins that one address may have at one account before it must wait. All addresses together
	// may have twice as many there, and then as many in each window. Default 10.
	AccountFailures int `yaml:"account_failures,omitempty"`
	// Failed logins that one address may have in a window, at all accounts, before it must wait. Default 100.
	AddressFailures int `yaml:"address_failures,omitempty"`
	// How often failed logins are forgiven, up to 24h. The first wait is a fifteenth of it. Default 15m.
	Window time.Duration `yaml:"window,omitempty"`
	// Addresses or networks that speak for many users, such as a client-edge, and are not limited by address.
	Exempt []Network `yaml:"exempt,omitempty"`
	// Addresses or networks of the proxies and portals whose X-Forwarded-For header is believed.
	TrustedProxies []Network `yaml:"trusted_proxies,omitempty"`
}

// Validate implements the convention of package config.
func (c Config) Validate() error {
	if min(c.Requests, c.AccountFailures, c.AddressFailures) < 0 || c.Window > 24*time.Hour {
		return errors.New("throttle: counts cannot be negative, and the window is at most 24h")
	}
	return nil
}

// Network is one address, or a range like 192.0.2.0/24.
type Network struct{ netip.Prefix }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (n *Network) UnmarshalText(text []byte) (err error) {
	if address, err := netip.ParseAddr(string(text)); err == nil {
		n.Prefix = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
		return nil
	}
	if n.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return fmt.Errorf("%q is not an address or a network; write it like 192.0.2.7 or 192.0.2.0/24", text)
	}
	return nil
}

func contains(networks []Network, address netip.Addr) bool {
	return slices.ContainsFunc(networks, func(n Network) bool { return n.Contains(address) })
}

// parseAddress reads an address with or without a port. The result is invalid if it cannot.
func parseAddress(text string) netip.Addr {
	text = strings.TrimSpace(text)
	address, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}

// client returns what is counted for an address, or false if nothing is.
func (c Config) client(remoteAddr string) (netip.Addr, bool) {
	address := parseAddress(remoteAddr)
	if c.Off || !address.IsValid() || contains(c.Exempt, address) {
		return address, false
	}
	return fair.Host(address), true
}

// ClientAddress returns the address of a request's client: the nearest hop that is not a trusted
// proxy. What lies beyond that hop is the client's own word.
func (c Config) ClientAddress(r *http.Request) string {
	client := r.RemoteAddr
	if len(c.TrustedProxies) == 0 {
		return client
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		address := parseAddress(hop)
		if !contains(c.TrustedProxies, parseAddress(client)) || !address.IsValid() {
			break
		}
		client = netip.AddrPortFrom(address, 0).String()
	}
	return client
}

func refusal(wait time.Duration, what string) error {
	wait = max(wait.Round(time.Second), time.Second)
	f := fault.New(fault.Throttled, "%s; try again in %s", what, wait)
	f.RetryAfter = wait
	return f
}
