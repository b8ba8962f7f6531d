package trust

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/signeddoc"
)

const metadataKey = "members"

// edition is a list of members that came as signed metadata.
type edition struct {
	*roster
	signer  *x509.Certificate
	created time.Time
}

// replaces reports whether the edition is to be used in place of the trust file's list.
func (e *edition) replaces(file *roster) bool {
	if e.MetadataURL != file.MetadataURL || !slices.EqualFunc(e.Anchors, file.Anchors, (*x509.Certificate).Equal) {
		return false // it was verified under another trust file
	}
	return e.Serial > file.Serial || (e.Serial == file.Serial && file.MetadataURL != "" && e.ValidUntil.After(file.ValidUntil))
}

// compare puts the signer first, so that a new signer ends the say of one whose key was stolen,
// whatever serial number the thief has used.
func (e *edition) compare(other *edition) int {
	return cmp.Or(e.signer.NotBefore.Compare(other.signer.NotBefore), cmp.Compare(e.Serial, other.Serial))
}

// AcceptMetadata takes up the federation's signed metadata, however it came, unless it is older
// than what the store has.
func (s *Store) AcceptMetadata(data []byte) error {
	s.accepting.Lock()
	defer s.accepting.Unlock()
	next, err := s.readEdition(data)
	if err != nil {
		return err
	}
	now := s.options.Now()
	if err := checkPeriods(now, next.signer); err != nil {
		return err
	}
	if !next.ValidUntil.IsZero() && now.After(next.ValidUntil) {
		return fmt.Errorf("the metadata expired at %s", stamp(next.ValidUntil))
	}
	if last := s.published.Load(); last != nil && last.MetadataURL == next.MetadataURL && next.AnchorOf(last.signer, pki.MetadataSigner) != nil {
		order := next.compare(last)
		if order < 0 {
			return fmt.Errorf("the metadata (serial %d) is older than the copy in use (serial %d), or has a superseded signer", next.Serial, last.Serial)
		}
		// Replicas of a registry sign the same list at different times.
		if order == 0 && !next.created.After(last.created) && slices.EqualFunc(next.Anchors, last.Anchors, (*x509.Certificate).Equal) {
			return nil
		}
	}
	before := s.roster().Serial
	s.published.Store(next)
	if after := s.roster(); after.Serial != before {
		s.options.Log.Info("the federation's members changed", "serial", after.Serial, "members", len(after.Members))
	}
	return s.options.Cache.Put(metadataKey, data)
}

// restoreMetadata keeps a copy even if it has expired, since it still bars older ones.
func (s *Store) restoreMetadata() {
	if kept, err := s.readEdition(s.options.Cache.Get(metadataKey)); err == nil {
		s.published.Store(kept)
	}
}

// RefreshMetadata fetches the federation's metadata, if the trust file says where it is.
func (s *Store) RefreshMetadata(ctx context.Context) error {
	url := s.file.Get().MetadataURL
	if url == "" {
		return nil
	}
	data, err := signeddoc.Fetch(ctx, s.http, url, signeddoc.Metadata(s.options.Limits))
	if err == nil {
		err = s.AcceptMetadata(data)
	}
	if err != nil {
		return fmt.Errorf("metadata from %s: %w", url, err)
	}
	return nil
}

func (s *Store) readEdition(data []byte) (*edition, error) {
	file := s.file.Get()
	unverified, err := samlmeta.Parse(data, s.options.Limits)
	if err != nil {
		return nil, err
	}
	claimed := unverified.ClaimedSigners()
	if len(claimed) == 0 || file.AnchorOf(claimed[0], pki.MetadataSigner) == nil {
		return nil, fmt.Errorf("the metadata is not signed by a metadata signer of %s", file.Name)
	}
	document, err := unverified.Verify(claimed[:1], false)
	if err != nil {
		return nil, err
	}
	f := &Federation{Name: file.Name, MetadataURL: file.MetadataURL, Anchors: file.Anchors}
	if f.Serial, err = strconv.ParseUint(document.Publication, 10, 64); err != nil || document.ValidUntil.IsZero() {
		return nil, errors.New("the metadata lacks its serial number or its expiry")
	}
	if f.MetadataURL != "" { // where the list is the original, no later copy is awaited
		f.ValidUntil = document.ValidUntil
	}
	for _, entity := range document.Entities {
		if entity.Member != nil {
			f.Members = append(f.Members, memberOf(entity))
		}
	}
	if err := f.Validate(); err != nil {
		return nil, err
	}
	return &edition{roster: newRoster(f), signer: claimed[0], created: document.Created}, nil
}

func memberOf(e *samlmeta.Entity) *Member {
	return &Member{
		ID: e.Member.ID, Name: e.Name, EntityID: e.ID, Scopes: e.AllScopes(),
		CRL: e.Member.CRL, Authority: e.AA.Location(samlmeta.SOAP20), CAs: e.Member.CAs,
	}
}

// Entity returns the member as SAML metadata describes it.
func (m *Member) Entity() *samlmeta.Entity {
	entity := &samlmeta.Entity{ID: m.EntityID, Name: m.Name, Member: &samlmeta.Member{ID: m.ID, CRL: m.CRL, CAs: m.CAs}}
	for _, scope := range m.Scopes {
		entity.Scopes = append(entity.Scopes, samlmeta.Scope{Value: scope})
	}
	if m.Authority != "" {
		entity.AA = samlmeta.AttributeAuthority(m.Authority)
	}
	return entity
}
