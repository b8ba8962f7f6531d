package store

import (
	"slices"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// usage is how much of one share is taken. It follows from the log, so all replicas agree on it.
type usage struct {
	// logged never shrinks, as the log does not.
	logged      int64
	collections map[string]bool

	packaged     int64
	packageSizes map[int64]int // how many packages have each size
}

// usage returns an empty one for a share that has none, and does not keep it.
func (c *catalogue) usage(key string) *usage {
	if u := c.usages[key]; u != nil {
		return u
	}
	return &usage{collections: map[string]bool{}, packageSizes: map[int64]int{}}
}

// account charges a change that h has yet to take in. A package counts against whoever sent it,
// until anyone replaces or deletes it.
func (c *catalogue) account(h *head, change *eclv1.LogChange) {
	var charged []*usage
	for _, key := range change.GetShares() {
		u := c.usage(key)
		u.logged += costOf(change)
		if len(change.GetRecord()) > 0 {
			u.collections[change.GetCollection()] = true
		}
		c.usages[key], charged = u, append(charged, u)
	}
	if change.GetPackageObject() == h.packageObject {
		return
	}
	h.packageCharge.count(-1)
	if h.packageCharge = nil; change.GetPackageSize() > 0 {
		h.packageCharge = &packageCharge{size: change.GetPackageSize(), to: charged}
		h.packageCharge.count(1)
	}
}

// packageCharge is nil for a record that has no package, or the operator's.
type packageCharge struct {
	size int64
	to   []*usage
}

func (p *packageCharge) count(n int) {
	if p == nil {
		return
	}
	for _, u := range p.to {
		u.packaged += int64(n) * p.size
		if u.packageSizes[p.size] += n; u.packageSizes[p.size] == 0 {
			delete(u.packageSizes, p.size)
		}
	}
}

// chargeTo is what u would get back if the record's package went. It may be asked of a nil head.
func (h *head) chargeTo(u *usage) int64 {
	if h == nil || h.packageCharge == nil || !slices.Contains(h.packageCharge.to, u) {
		return 0
	}
	return h.packageCharge.size
}
