package soap

import (
	"net"
	"strings"

	"ecl.example/ecl/internal/base/outbound"
)

// Confidential reports whether nobody could have overheard a request to the service at url, or can
// overhear its answer. An https URL on a plain listener is the operator's word that a proxy ends TLS.
func (r *Request) Confidential(url string) bool {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	return r.TLS != nil || strings.HasPrefix(url, "https:") || outbound.IsLoopback(host)
}
