package store

import (
	"cmp"
	"context"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/saml"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// changeOverhead is what a change costs beside its bytes: its place in every replica's catalogue.
const changeOverhead = 1 << 10

// share is a part of the store that some callers may fill. A Submit must fit each of its caller's.
type share struct {
	key string
	// size is how many times the limits of one submitter it holds.
	size float64
	// whose is empty for a submitter's own share.
	whose string
}

// sharesOf does not stop at the submitter, because names can be cheap: accounts may be open to all
// comers, a member can make up users, and a handle is had for the asking.
func (s *Store) sharesOf(access *eclv1.Access) []share {
	caller, own, together := access.GetCaller(), share{key: access.GetSubmitter(), size: 1}, float64(s.limits.MemberShares)
	switch {
	case own.key == "":
		return []share{{key: "anonymous", size: 1, whose: "this provider's anonymous callers"}}
	case caller.GetMember() == "":
		return []share{own, {key: "accounts", size: together, whose: "this provider's accounts"}}
	}
	member := caller.GetMember()
	shares := []share{own, {key: bus.Digest("member", member), size: together, whose: "the users of " + member}}
	if saml.LastingID(caller.GetAttributes()) == nil {
		// Any user can join these by leaving out their identifier, so they must leave room for the rest.
		shares = append(shares, share{key: bus.Digest("handles", member), size: max(together/2, 1), whose: "the users of " + member + " who bring no pairwise-id"})
	}
	return shares
}

// admit refuses a total that passes the share's part of the limit under key.
func (sh share) admit(total, limit int64, key, what string, shown any) error {
	switch {
	case float64(total) <= sh.size*float64(limit):
		return nil
	case sh.whose == "":
		return fault.Exceeded(key, "your %s would pass your share of %v; %s", what, shown, remedyFor(key))
	case sh.size == 1:
		return fault.Exceeded(key, "the %s of %s would together pass their share of %v; %s", what, sh.whose, shown, remedyFor(key))
	default:
		return fault.Exceeded("member_shares", "the %s of %s would together pass %v shares of %v; %s", what, sh.whose, sh.size, shown, remedyFor(key))
	}
}

func remedyFor(key string) string {
	const ask = "ask the repository's manager for more"
	return map[string]string{"submitter_packages": "delete some, or ", "submitter_collections": "use one of them, or "}[key] + ask
}

func (s *Store) admitPackages(sh share, total int64) error {
	return sh.admit(total, int64(s.limits.SubmitterPackages), "submitter_packages", "packages", s.limits.SubmitterPackages)
}

// charge names the submitter's shares in a change, and refuses it unless they have room. A deletion
// always has room, since it is how room is made.
func (sub *submission) charge(h *head, change *eclv1.LogChange) error {
	s, shares := sub.store, sub.store.sharesOf(sub.access)
	for _, sh := range shares {
		change.Shares = append(change.Shares, sh.key)
	}
	if sub.record.GetDeleted() {
		return nil
	}
	if sub.upload != nil && change.GetPackageObject() == sub.upload.object {
		change.PackageSize = sub.upload.description.GetSize()
	}
	for _, sh := range shares {
		used := s.catalogue.usage(sh.key)
		err := sh.admit(used.logged+costOf(change), int64(s.limits.SubmitterRecords), "submitter_records", "records and their revisions", s.limits.SubmitterRecords)
		if most := s.limits.SubmitterCollections; err == nil && !used.collections[change.GetCollection()] {
			err = sh.admit(int64(len(used.collections)+1), int64(most), "submitter_collections", "collections", most)
		}
		if size := change.GetPackageSize(); err == nil && size > 0 {
			err = s.admitPackages(sh, used.packaged-h.chargeTo(used)+size)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func costOf(change *eclv1.LogChange) int64 { return int64(proto.Size(change)) + changeOverhead }

// reserve refuses a package before it is received, if it cannot fit beside those that are stored
// and those on their way to this replica. Only [submission.charge] is exact, and it comes too late
// to keep many uploads at once from filling the spool and the object store.
func (s *Store) reserve(ctx context.Context, access *eclv1.Access, req *eclv1.SubmitRequest) (release func(), err error) {
	size, shares := req.GetPackage().GetSize(), s.sharesOf(access)
	if size <= 0 || size > int64(s.limits.Package) { // there is none, or the spool will refuse it
		return func() {}, nil
	}
	if err := cmp.Or(s.AwaitReady(ctx), s.refresh(ctx)); err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	s.arrivals.Lock()
	defer s.arrivals.Unlock()
	// The record's id may be inside the package, so whether this replaces or repeats one is not known yet.
	growth := size
	if req.GetRevision() != 0 || s.catalogue.usage(shares[0].key).packageSizes[size] > 0 {
		growth = 0
	}
	for _, sh := range shares {
		if err := s.admitPackages(sh, s.catalogue.usage(sh.key).packaged+s.arriving[sh.key]+growth); err != nil {
			return nil, err
		}
	}
	for _, sh := range shares {
		s.arriving[sh.key] += size
	}
	return func() {
		s.arrivals.Lock()
		defer s.arrivals.Unlock()
		for _, sh := range shares {
			if s.arriving[sh.key] -= size; s.arriving[sh.key] == 0 {
				delete(s.arriving, sh.key)
			}
		}
	}, nil
}
