package samlmeta

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Unverified is metadata that has been parsed, and that nothing vouches for yet.
type Unverified struct {
	root   *xmltree.Element
	limits limits.Limits
}

// Parse reads an EntitiesDescriptor or an EntityDescriptor.
func Parse(data []byte, lim limits.Limits) (*Unverified, error) {
	lim = lim.OrDefault()
	root, err := xmltree.Read(slices.Clone(data), lim.XMLDepth, xmltree.DocumentBudget("metadata", len(data)))
	if err != nil {
		return nil, err
	}
	if !root.Is(md.URI, "EntitiesDescriptor") && !root.Is(md.URI, "EntityDescriptor") {
		return nil, fmt.Errorf("this is not SAML 2.0 metadata: its root is %.60q, not an EntitiesDescriptor or an EntityDescriptor in %s", root.Local, md.URI)
	}
	return &Unverified{root: root, limits: lim}, nil
}

// ClaimedSigners returns the certificates in the signature, for the caller to judge.
func (u *Unverified) ClaimedSigners() []*x509.Certificate {
	return xmlsig.Certificates(u.root.Child(xmlsig.URI, "Signature").Child(xmlsig.URI, "KeyInfo"))
}

// Verify returns the document if the key of one of the certificates signed the whole of it.
func (u *Unverified) Verify(signers []*x509.Certificate, legacy bool) (*Document, error) {
	policy := xmlsig.Policy{Legacy: legacy, MaxReferences: u.limits.SignatureReferences}
	root, err := xmlsig.VerifyEnveloped(u.root, policy, publicKeys(signers)...)
	if err != nil {
		return nil, fmt.Errorf("the metadata's signature is not accepted: %w", err)
	}
	return readDocument(root)
}

// Unchecked returns the document without looking at its signature.
func (u *Unverified) Unchecked() (*Document, error) { return readDocument(u.root) }

func readDocument(root *xmltree.Element) (*Document, error) {
	info := root.Child(md.URI, "Extensions").Child(mdrpi.URI, "PublicationInfo")
	created, err := readTime(info, "creationInstant")
	validUntil, err2 := readTime(root, "validUntil")
	if err := errors.Join(err, err2); err != nil {
		return nil, err
	}
	d := &Document{Name: attr(root, "Name"), Created: created, Publication: attr(info, "publicationId"), ValidUntil: validUntil}
	// A certificate for which the budget had no room would be missing in silence.
	if err := cmp.Or(d.collect(root, time.Time{}), root.Budget().Err()); err != nil {
		return nil, err
	}
	return d, nil
}

// collect descends only through groups, and so never into the signature, which is not signed.
func (d *Document) collect(e *xmltree.Element, inherited time.Time) error {
	isEntity := e.Is(md.URI, "EntityDescriptor")
	if !isEntity && !e.Is(md.URI, "EntitiesDescriptor") {
		return nil
	}
	own, err := readTime(e, "validUntil")
	if err != nil {
		return err
	}
	if isEntity {
		entity, err := readEntity(e, earlier(inherited, own))
		if err != nil {
			return fmt.Errorf("entity %d (%.200s): %w", len(d.Entities)+1, e.Attr("entityID"), err)
		}
		d.Entities = append(d.Entities, entity)
		return nil
	}
	for _, child := range e.Elements() {
		if err := d.collect(child, earlier(inherited, own)); err != nil {
			return err
		}
	}
	return nil
}

func readEntity(e *xmltree.Element, validUntil time.Time) (*Entity, error) {
	extensions := e.Child(md.URI, "Extensions")
	entity := &Entity{
		ID:         attr(e, "entityID"),
		Name:       strings.Clone(e.Child(md.URI, "Organization").Child(md.URI, "OrganizationDisplayName").Trimmed()),
		ValidUntil: validUntil,
		Scopes:     readScopes(extensions),
	}
	if entity.ID == "" {
		return nil, errors.New("it has no entityID")
	}
	if member := extensions.Child(eclmd.URI, "Member"); member != nil {
		entity.Member = &Member{ID: attr(member, "id"), CRL: attr(member, "crl")}
		for _, keyInfo := range extensions.Child(shibmd.URI, "KeyAuthority").Children(xmlsig.URI, "KeyInfo") {
			entity.Member.CAs = append(entity.Member.CAs, xmlsig.Certificates(keyInfo)...)
		}
	}
	for _, kind := range roleKinds {
		role := kind.of(entity)
		for _, descriptor := range e.Children(md.URI, kind.descriptor) {
			if *role == nil {
				*role = &Role{Scopes: slices.Clone(entity.Scopes)}
			}
			if err := (*role).add(descriptor, kind); err != nil {
				return nil, err
			}
		}
	}
	return entity, nil
}

// add merges in a descriptor: some entities have one for each version of SAML.
func (r *Role) add(e *xmltree.Element, kind roleKind) error {
	validUntil, err := readTime(e, "validUntil")
	if err != nil {
		return err
	}
	r.ValidUntil = earlier(r.ValidUntil, validUntil)
	r.Protocols = append(r.Protocols, strings.Fields(attr(e, "protocolSupportEnumeration"))...)
	r.Scopes = append(r.Scopes, readScopes(e.Child(md.URI, "Extensions"))...)
	for _, descriptor := range e.Children(md.URI, "KeyDescriptor") {
		key, use := ownCertificate(descriptor.Child(xmlsig.URI, "KeyInfo")), descriptor.Attr("use")
		if use == "" || use == "signing" {
			r.Signing = append(r.Signing, key...)
		}
		if use == "" || use == "encryption" {
			r.Encryption = append(r.Encryption, key...)
		}
	}
	for _, endpoint := range e.Children(md.URI, kind.endpoint) {
		r.Endpoints = append(r.Endpoints, Endpoint{attr(endpoint, "Binding"), attr(endpoint, "Location")})
	}
	for _, service := range e.Children(md.URI, "AttributeConsumingService") {
		for _, requested := range service.Children(md.URI, "RequestedAttribute") {
			r.Requested = append(r.Requested, attr(requested, "Name"))
		}
	}
	return nil
}

// ownCertificate leaves out the rest of a chain: a CA's key is not the entity's.
func ownCertificate(keyInfo *xmltree.Element) []*x509.Certificate {
	chain := xmlsig.Certificates(keyInfo)
	return slices.DeleteFunc(slices.Clone(chain), func(ca *x509.Certificate) bool {
		return slices.ContainsFunc(chain, func(other *x509.Certificate) bool {
			return !slices.Equal(other.RawSubject, ca.RawSubject) && slices.Equal(other.RawIssuer, ca.RawSubject)
		})
	})
}

func readScopes(extensions *xmltree.Element) Scopes {
	var scopes Scopes
	for _, e := range extensions.Children(shibmd.URI, "Scope") {
		if value, isRegexp := e.Trimmed(), attr(e, "regexp"); value != "" {
			scopes = append(scopes, Scope{Value: strings.Clone(value), Regexp: isRegexp == "true" || isRegexp == "1"})
		}
	}
	return scopes
}

// attr copies the value, so that the parsed file can be freed.
func attr(e *xmltree.Element, name string) string {
	return strings.Clone(strings.TrimSpace(e.Attr(name)))
}

func readTime(e *xmltree.Element, name string) (time.Time, error) {
	text := attr(e, name)
	if text == "" {
		return time.Time{}, nil
	}
	t, err := ParseTime(text)
	if err != nil {
		return time.Time{}, fmt.Errorf("%s: %w", name, err)
	}
	return t, nil
}

// ParseTime reads an xs:dateTime. One without a zone is in UTC (SAML Core 2.0, section 1.3.3).
func ParseTime(text string) (time.Time, error) {
	const longest = 100 // the parser's error copies its input
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		// The zero time would be taken for no limit at all.
		if t, err := time.Parse(layout, text[:min(len(text), longest)]); err == nil && !t.IsZero() && len(text) <= longest {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time like 2030-01-31T12:00:00Z", text)
}

// earlier treats the zero time as never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}
