package outbound

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"

	"ecl.example/ecl/internal/base/fault"
)

const maxRedirects = 5

var (
	// Ranges that reach no honest server. Clouds keep their instance metadata, and so their
	// credentials, in the link-local ranges and at the last two addresses.
	forbidden = prefixes("0.0.0.0/8", "192.0.0.0/24", "240.0.0.0/4", "::/96", "2001::/32",
		"100.100.100.200/32", "fd00:ec2::254/128")
	// Private in practice, beyond RFC 1918 and RFC 4193.
	private = prefixes("100.64.0.0/10", "198.18.0.0/15", "fec0::/10", "64:ff9b:1::/48")

	nat64     = netip.MustParsePrefix("64:ff9b::/96") // RFC 6052
	sixToFour = netip.MustParsePrefix("2002::/16")    // RFC 3056
)

func prefixes(ranges ...string) []netip.Prefix {
	parsed := make([]netip.Prefix, len(ranges))
	for i, r := range ranges {
		parsed[i] = netip.MustParsePrefix(r)
	}
	return parsed
}

func within(ranges []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(ranges, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// control runs between name resolution and connect, so a name cannot change its answer after
// the check.
func (c Config) control(_, address string, _ syscall.RawConn) error {
	target, err := netip.ParseAddrPort(address)
	if err != nil {
		return fault.Wrap(err, fault.Unsupported, "the endpoint has no IP address")
	}
	return c.checkAddress(target.Addr())
}

// checkAddress keeps the address out of the public message, which would otherwise tell a
// publisher what our internal names resolve to.
func (c Config) checkAddress(addr netip.Addr) error {
	addr = destination(addr)
	switch {
	case addr.IsLoopback():
		if !c.AllowLoopback {
			return fault.New(fault.Unsupported, "the endpoint is on a loopback address; to call it, set outbound.allow_loopback")
		}
	case !addr.IsGlobalUnicast() || within(forbidden, addr):
		return fault.New(fault.Unsupported, "the endpoint is on a link-local or reserved address, which is never called")
	case addr.IsPrivate() || within(private, addr):
		if !c.AllowPrivate {
			return fault.New(fault.Unsupported, "the endpoint is on a private address; to call it, set outbound.allow_private")
		}
	}
	return nil
}

// destination returns the IPv4 address that an IPv6 address stands for, if it stands for one.
func destination(addr netip.Addr) netip.Addr {
	addr = addr.WithZone("").Unmap()
	bytes := addr.As16()
	switch {
	case nat64.Contains(addr):
		return netip.AddrFrom4([4]byte(bytes[12:]))
	case sixToFour.Contains(addr):
		return netip.AddrFrom4([4]byte(bytes[2:6]))
	}
	return addr
}

func (c Config) checkURL(u *url.URL) error {
	switch {
	case u.Scheme == "https", u.Scheme == "http" && c.AllowHTTP:
		return nil
	case u.Scheme == "http":
		return fault.New(fault.Unsupported, "the endpoint uses plain HTTP; use its https:// address, or set outbound.allow_http")
	}
	return fault.New(fault.Unsupported, "the endpoint's address must begin with https://")
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	from, to := via[len(via)-1].URL, next.URL
	upgrade := from.Scheme == "http" && to.Scheme == "https"
	switch {
	case !strings.EqualFold(from.Hostname(), to.Hostname()), !upgrade && port(from) != port(to):
		return fault.New(fault.Unsupported, "the endpoint redirects to another host, %.100q; if that is right, use its address", to.Host)
	case from.Scheme == "https" && to.Scheme != "https":
		return fault.New(fault.Unsupported, "the endpoint redirects from HTTPS to plain HTTP")
	case next.Method != via[0].Method:
		return fault.New(fault.Unsupported, "the endpoint has moved to %.200q; use that address", to.Redacted())
	case len(via) > maxRedirects:
		return fault.New(fault.Unsupported, "the endpoint redirects more than %d times", maxRedirects)
	}
	return nil
}

func port(u *url.URL) string {
	switch {
	case u.Port() != "":
		return u.Port()
	case u.Scheme == "https":
		return "443"
	}
	return "80"
}
