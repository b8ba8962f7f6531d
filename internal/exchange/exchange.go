// Package exchange applies ECL's three security profiles to a request and its reply.
//
// A [Client] sends a request as a provider's description demands, and accepts only that provider's
// reply to it. A [Guard] stands before a provider's operations, and says who is calling. Where both
// agree, the first exchange also establishes a security context, and later ones do without RSA.
package exchange

import (
	"io"
	"net/netip"
	"net/url"
	"time"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/wss"
	"ecl.example/ecl/internal/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Headers returns the namespaces of the headers that a Guard understands.
func Headers() []string { return []string{wss.URI, wss.TrustURI} }

// private reports whether nobody else can read what is sent to an endpoint: it has TLS, or is on loopback.
func private(endpoint string) bool {
	u, err := url.Parse(endpoint)
	if err != nil {
		return false
	}
	address, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Hostname() == "localhost" || address.IsLoopback()
}

func timeFrom(now func() time.Time) time.Time {
	if now == nil {
		return time.Now()
	}
	return now()
}

// protectPackage encrypts an attachment if its message is encrypted. The result closes as the attachment does.
func protectPackage(attachment io.Reader, key *wss.Key) io.Reader {
	if attachment == nil || key == nil {
		return attachment
	}
	encrypted := key.EncryptAttachment(attachment)
	if closer, ok := attachment.(io.Closer); ok {
		return struct {
			io.Reader
			io.Closer
		}{encrypted, closer}
	}
	return encrypted
}

// openPackage reverses protectPackage, and checks the bytes against what the Body says of them.
func openPackage(content *xmltree.Element, declared *eclv1.Package, attachment io.Reader, key *wss.Key) (_ io.Reader, err error) {
	if attachment != nil && key != nil {
		if attachment, err = key.DecryptAttachment(attachment); err != nil {
			return nil, err
		}
	}
	data, err := soap.Content(content, attachment)
	if err != nil {
		return nil, err
	}
	return protocol.Verified(data, declared), nil
}
