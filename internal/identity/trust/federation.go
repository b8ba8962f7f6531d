package trust

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode"

	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
)

// Federation is what a trust file holds.
type Federation struct {
	Name string
	// Serial grows with each change of the members, so that an old list cannot replace a newer.
	Serial uint64
	// MetadataURL is where the members are kept current. It is empty where this list is the original.
	MetadataURL string
	// ValidUntil ends the use of a copy of the list. The original has none.
	ValidUntil time.Time
	Anchors    []*x509.Certificate
	Members    []*Member
}

// Member is an institution. One that a [Store] returns must not be changed.
type Member struct {
	ID       string
	Name     string   // for people
	EntityID string   // the issuer of its assertions
	Scopes   []string // the domains in which it may assert scoped attributes
	// CRL is the URL of its revocation lists. Without one, only its own deployment learns of revocations.
	CRL string
	// Authority is the URL of its laa, if it runs one.
	Authority string
	CAs       []*x509.Certificate // several during a rollover
	Suspended bool
}

// NewMember returns the member that a CA belongs to, with its ID for its only scope.
func NewMember(ca *x509.Certificate) *Member {
	id := pki.MemberOf(ca)
	return &Member{ID: id, EntityID: DefaultEntityID(id), Scopes: []string{id}, CAs: []*x509.Certificate{ca}}
}

// DefaultEntityID returns the SAML name of a member that has not chosen another.
func DefaultEntityID(member string) string { return "urn:ecl:member:" + member }

// InScope reports whether the member may assert a scope. As in DNS, the case of ASCII letters is ignored.
func (m *Member) InScope(scope string) bool {
	ascii := !strings.ContainsFunc(scope, func(r rune) bool { return r > unicode.MaxASCII })
	return ascii && slices.Contains(m.Scopes, strings.ToLower(scope))
}

// Member returns the member with that ID, suspended or not, or else nil.
func (f *Federation) Member(id string) *Member {
	if i := slices.IndexFunc(f.Members, func(m *Member) bool { return m.ID == id }); i >= 0 {
		return f.Members[i]
	}
	return nil
}

// Certificates returns the anchors and the CAs of the active members, for tools that take a bundle.
func (f *Federation) Certificates() []*x509.Certificate {
	certs := slices.Clone(f.Anchors)
	for _, member := range f.Members {
		if !member.Suspended {
			certs = append(certs, member.CAs...)
		}
	}
	return certs
}

// AnchorOf returns the root that gave cert its role, or else nil. It does not look at the time.
func (f *Federation) AnchorOf(cert *x509.Certificate, role pki.Role) *x509.Certificate {
	if pki.RoleOf(cert) != role {
		return nil
	}
	for _, anchor := range f.Anchors {
		if cert.CheckSignatureFrom(anchor) == nil {
			return anchor
		}
	}
	return nil
}

// Validate reports everything that makes the list unsound.
func (f *Federation) Validate() error {
	var problems []error
	if f.Name == "" {
		problems = append(problems, errors.New("the federation has no name"))
	}
	if len(f.Anchors) == 0 {
		problems = append(problems, errors.New("there is no anchor"))
	}
	for _, anchor := range f.Anchors {
		if pki.RoleOf(anchor) != pki.Root {
			problems = append(problems, fmt.Errorf("the anchor %q is not a federation root", anchor.Subject))
		}
	}
	problems = append(problems, CheckURL(f.MetadataURL))
	owners := map[string]string{}
	for _, member := range f.Members {
		if err := errors.Join(f.validateMember(member), claimNames(owners, member)); err != nil {
			problems = append(problems, fmt.Errorf("member %s: %w", member.ID, err))
		}
	}
	return errors.Join(problems...)
}

func (f *Federation) validateMember(m *Member) error {
	problems := []error{m.CheckNames()}
	if len(m.CAs) == 0 {
		problems = append(problems, errors.New("it has no CA"))
	}
	for _, ca := range m.CAs {
		if f.AnchorOf(ca, pki.MemberCA) == nil {
			problems = append(problems, fmt.Errorf("%q is not a member CA made by one of the anchors", ca.Subject))
		} else if owner := pki.MemberOf(ca); owner != m.ID {
			problems = append(problems, fmt.Errorf("its CA was made for %s", owner))
		}
	}
	return errors.Join(problems...)
}

// CheckNames reports what is wrong with the member, apart from its CAs.
func (m *Member) CheckNames() error {
	problems := []error{pki.CheckMemberID(m.ID), CheckURL(m.CRL), CheckURL(m.Authority)}
	if u, err := url.Parse(m.EntityID); err != nil || !u.IsAbs() || strings.ContainsFunc(m.EntityID, unicode.IsSpace) {
		problems = append(problems, fmt.Errorf("the entity ID %q is not a URI", m.EntityID))
	}
	for _, scope := range m.Scopes {
		if pki.CheckMemberID(scope) != nil {
			problems = append(problems, fmt.Errorf("the scope %q is not a domain name in lower case", scope))
		}
	}
	return errors.Join(problems...)
}

// claimNames refuses a name that would let one member speak for another.
func claimNames(owners map[string]string, m *Member) error {
	names := []string{"the ID " + m.ID, "the entity ID " + m.EntityID}
	for _, scope := range m.Scopes {
		names = append(names, "the scope "+scope)
	}
	for _, ca := range m.CAs {
		names = append(names, fmt.Sprintf("the CA key %x", ca.SubjectKeyId))
	}
	var problems []error
	for _, name := range names {
		if owner, taken := owners[name]; taken {
			problems = append(problems, fmt.Errorf("%s already belongs to %s", name, owner))
		}
		owners[name] = m.ID
	}
	return errors.Join(problems...)
}

// CheckURL says why address, unless it is empty, is not one from which a document can be fetched.
func CheckURL(address string) error {
	if address != "" && !outbound.IsWebAddress(address) {
		return fmt.Errorf("%q is not an https or http URL", address)
	}
	return nil
}
