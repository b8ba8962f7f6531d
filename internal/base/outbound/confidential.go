package outbound

import (
	"net/netip"
	"net/url"
	"strings"
)

// Confidential reports whether nobody else can read what is sent to a URL: it has TLS, or it is
// on this machine. Only such an endpoint may be sent a password or a token in the clear.
func Confidential(endpoint string) bool {
	u, err := url.Parse(endpoint)
	return err == nil && (u.Scheme == "https" || IsLoopback(u.Hostname()))
}

// IsWebAddress reports whether text is a whole https or http URL, and so may be shown as a link.
func IsWebAddress(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Host != ""
}

// IsLoopback reports whether a host name or address can only mean this machine.
func IsLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || address.IsLoopback()
}

// Configured returns the settings for addresses that our own operator chose, such as those of the
// member's ca or the registry. They may be anywhere, so a caller with secrets asks [Confidential].
func (c Config) Configured() Config {
	return Config{AllowHTTP: true, AllowLoopback: true, AllowPrivate: true, CAFile: c.CAFile}
}
