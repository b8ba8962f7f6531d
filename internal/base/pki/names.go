package pki

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

const (
	providerPrefix = "urn:ecl:provider:"
	servicePrefix  = "urn:ecl:service:"

	// maxNameLength bounds a common name and an organisation (RFC 5280 appendix A).
	maxNameLength = 64

	label = `[a-z0-9]([a-z0-9-]*[a-z0-9])?`
)

var (
	labelPattern   = regexp.MustCompile(`^` + label + `$`)
	domainPattern  = regexp.MustCompile(`^` + label + `(\.` + label + `)*$`)
	servicePattern = regexp.MustCompile(`^` + label + `(/` + label + `)?$`)

	oidTitle = asn1.ObjectIdentifier{2, 5, 4, 12}
)

// CheckMemberID says why id cannot name a member.
func CheckMemberID(id string) error {
	if len(id) > maxNameLength || !domainPattern.MatchString(id) {
		return fmt.Errorf("%q cannot name a member; use a domain name in lower case, of at most %d characters, like north.example", id, maxNameLength)
	}
	return nil
}

// CheckProviderName says why name cannot name a provider.
func CheckProviderName(name string) error {
	if len(name) > maxNameLength || !labelPattern.MatchString(name) {
		return fmt.Errorf("%q cannot name a provider; use at most %d lower-case letters, digits and inner hyphens, like open-library", name, maxNameLength)
	}
	return nil
}

// ProviderID returns the ID of a member's provider.
func ProviderID(member, name string) string { return providerPrefix + member + ":" + name }

// ParseProviderID is the inverse of [ProviderID].
func ParseProviderID(id string) (member, name string, err error) {
	rest, ok := strings.CutPrefix(id, providerPrefix)
	member, name, _ = strings.Cut(rest, ":")
	if !ok || CheckMemberID(member) != nil || CheckProviderName(name) != nil {
		return "", "", fmt.Errorf("%q is not a provider's ID, which looks like %s", id, ProviderID("north.example", "library"))
	}
	return member, name, nil
}

// MemberOf returns the member that a member CA, or a certificate from one, claims to belong to.
func MemberOf(cert *x509.Certificate) string { return only(cert.Subject.Organization) }

// Holder is all that a CNC says about a person.
type Holder struct {
	Handle  string // random; only the home member can resolve it
	Role    string // such as "faculty"
	Network string // the federation's name
}

// HolderOf reads a CNC.
func HolderOf(cnc *x509.Certificate) Holder {
	holder := Holder{Handle: cnc.Subject.CommonName, Network: only(cnc.Subject.OrganizationalUnit)}
	for _, name := range cnc.Subject.Names {
		if name.Type.Equal(oidTitle) {
			holder.Role, _ = name.Value.(string)
		}
	}
	return holder
}

// ProviderOf returns the provider and the endpoint that a PNC names. Either may be empty.
func ProviderOf(pnc *x509.Certificate) (id, endpoint string) {
	var ids, endpoints []string
	for _, uri := range pnc.URIs {
		if text := uri.String(); strings.HasPrefix(text, providerPrefix) {
			ids = append(ids, text)
		} else {
			endpoints = append(endpoints, text)
		}
	}
	return only(ids), only(endpoints)
}

// NamesEndpoint reports whether a PNC is for the endpoint, however its URL is escaped.
func NamesEndpoint(pnc *x509.Certificate, endpoint string) bool {
	_, named := ProviderOf(pnc)
	parsed, err := parseEndpoint(endpoint)
	return err == nil && parsed.String() == named
}

func parseEndpoint(endpoint string) (*url.URL, error) {
	u, err := url.Parse(endpoint)
	if err != nil || (u.Scheme != "https" && u.Scheme != "http") || u.Host == "" || u.User != nil {
		return nil, fmt.Errorf("%q is not an endpoint; give a URL like https://library.north.example/ecl", endpoint)
	}
	u.Host = strings.ToLower(u.Host)
	return u, nil
}

// ServiceURI returns the URI by which an internal certificate names an identity, such as "ca" or
// "provider/library".
func ServiceURI(identity string) string { return servicePrefix + identity }

// ServiceIdentity returns the identity in an internal certificate, or "" unless there is exactly
// one. It asks for no role, since the certificate may come from a tool such as cert-manager.
func ServiceIdentity(cert *x509.Certificate) string {
	var identities []string
	for _, uri := range cert.URIs {
		if identity, ok := strings.CutPrefix(uri.String(), servicePrefix); ok {
			identities = append(identities, identity)
		}
	}
	return only(identities)
}

// Hosts returns the DNS names and IP addresses in a certificate.
func Hosts(cert *x509.Certificate) []string {
	hosts := append([]string(nil), cert.DNSNames...)
	for _, ip := range cert.IPAddresses {
		hosts = append(hosts, ip.String())
	}
	return hosts
}

// only refuses to choose among several values, because another reader might choose otherwise.
func only(values []string) string {
	if len(values) != 1 {
		return ""
	}
	return values[0]
}
