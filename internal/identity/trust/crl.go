package trust

import (
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/signeddoc"
)

const parallelFetches = 8

// crls are the newest revocation list of each member CA.
type crls struct {
	mu    sync.RWMutex
	lists map[string]*crl      // by the CA's key identifier
	asked map[string]time.Time // by member: when its CRL was first asked for
}

type crl struct {
	thisUpdate, nextUpdate time.Time
	serials                map[string]bool
}

func (c *crls) has(cert *x509.Certificate) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	list := c.lists[string(cert.AuthorityKeyId)]
	return list != nil && list.serials[string(cert.SerialNumber.Bytes())]
}

// due returns when a newer list should have come from the CA, or zero if none is awaited. For a nil
// CA, or a new one that has published nothing yet, it is the member's newest list that counts.
func (c *crls) due(member *Member, ca *x509.Certificate) time.Time {
	if member.CRL == "" {
		return time.Time{}
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	var due time.Time
	for _, own := range member.CAs {
		list := c.lists[string(own.SubjectKeyId)]
		if list != nil && own == ca {
			return list.nextUpdate
		}
		if list != nil && list.nextUpdate.After(due) {
			due = list.nextUpdate
		}
	}
	if due.IsZero() {
		return c.asked[member.ID]
	}
	return due
}

func (c *crls) noteAsked(member string, now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, before := c.asked[member]; !before {
		c.asked[member] = now
	}
}

// add verifies a list, and reports whether it is newer than the one held.
func (c *crls) add(list *pki.CRL, ca *x509.Certificate) (newer bool, err error) {
	if err := list.CheckSignatureFrom(ca); err != nil {
		return false, fmt.Errorf("it does not bear its CA's signature: %w", err)
	}
	// A critical extension marks a delta or a partial list, which must not replace a whole one.
	if list.NextUpdate.IsZero() || slices.ContainsFunc(list.Extensions, func(e pkix.Extension) bool { return e.Critical }) {
		return false, errors.New("it is not a complete CRL with a next update")
	}
	next := &crl{thisUpdate: list.ThisUpdate, nextUpdate: list.NextUpdate}
	if next.serials, err = list.Serials(); err != nil {
		return false, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// Times are whole seconds, and within one second a list can only have grown.
	if last := c.lists[string(ca.SubjectKeyId)]; last != nil {
		if order := next.thisUpdate.Compare(last.thisUpdate); order < 0 || (order == 0 && len(next.serials) <= len(last.serials)) {
			return false, nil
		}
	}
	c.lists[string(ca.SubjectKeyId)] = next
	return true, nil
}

func crlKey(ca *x509.Certificate) string { return fmt.Sprintf("crl-%x", ca.SubjectKeyId) }

func (s *Store) restoreCRLs() {
	s.crls.lists, s.crls.asked = map[string]*crl{}, map[string]time.Time{}
	for _, issuer := range s.roster().issuers {
		if list, err := pki.ReadCRL(s.options.Cache.Get(crlKey(issuer.ca))); err == nil {
			_, _ = s.crls.add(list, issuer.ca) // a copy that fails is fetched again
		}
	}
}

func (s *Store) refreshCRLs(ctx context.Context) error {
	members := s.Members()
	problems := make([]error, len(members))
	var group errgroup.Group
	group.SetLimit(parallelFetches)
	for i, member := range members {
		if member.CRL == "" {
			continue
		}
		group.Go(func() error {
			if err := s.refreshCRL(ctx, member); err != nil {
				problems[i] = fmt.Errorf("the CRL of %s: %w", member.ID, err)
			}
			return nil
		})
	}
	return errors.Join(group.Wait(), errors.Join(problems...))
}

func (s *Store) refreshCRL(ctx context.Context, member *Member) error {
	s.crls.noteAsked(member.ID, s.options.Now())
	data, err := signeddoc.Fetch(ctx, s.http, member.CRL, signeddoc.CRL(s.options.Limits))
	if err != nil {
		return err
	}
	lists, err := pki.ReadCRLs(data)
	if err != nil {
		return err
	}
	found := false
	for _, ca := range member.CAs {
		i := slices.IndexFunc(lists, func(list *pki.CRL) bool { return slices.Equal(list.AuthorityKeyId, ca.SubjectKeyId) })
		if i < 0 {
			continue // the CA is not in use yet, or no longer
		}
		found = true
		newer, err := s.crls.add(lists[i], ca)
		if newer {
			err = s.options.Cache.Put(crlKey(ca), lists[i].Raw)
		}
		if err != nil {
			return err
		}
	}
	if !found {
		return fmt.Errorf("%s has no list from any of the member's CAs", member.CRL)
	}
	return nil
}
