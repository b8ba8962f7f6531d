// Package security applies ECL's three security profiles to a request and its reply.
//
// A [Client] sends a request as a provider's description demands, and accepts only that provider's
// reply to it. A [Guard] stands before a provider's operations, and says who is calling. Where both
// agree, the first exchange also establishes a security context, and later ones do without RSA.
package security

import (
	"time"

	"ecl.example/ecl/internal/soap/wss"
)

// Headers returns the namespaces of the headers that a Guard understands.
func Headers() []string { return []string{wss.URI, wss.TrustURI} }

func timeFrom(now func() time.Time) time.Time {
	if now == nil {
		return time.Now()
	}
	return now()
}
