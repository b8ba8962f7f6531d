package policy

import (
	"slices"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// DecideSubmit is [Policy.Decide] for a Submit that names the collection into, or none. The right to
// others' records needs the right to read them: where the caller lacks that, only their own are left.
//
// A record takes its package along when it moves, so to move another's out of a collection the
// caller must be able to Request it there. What they may do at the destination does not count: a
// caller can seem to have less right to it than they have, by leaving out an attribute.
func (p *Policy) DecideSubmit(caller *eclv1.Caller, candidates []string, into string) Decision {
	d := p.Decide(eclv1.Operation_OPERATION_SUBMIT, caller, candidates)
	readable := func(op eclv1.Operation) []string { return p.Decide(op, caller, d.Collections).Collections }
	requested := readable(eclv1.Operation_OPERATION_REQUEST)
	listed := sortedSet(slices.Concat(readable(eclv1.Operation_OPERATION_SEARCH), readable(eclv1.Operation_OPERATION_GATHER)))
	delivers := p.Mentions(eclv1.Operation_OPERATION_REQUEST)

	var whole []string
	for _, c := range d.Collections {
		_, mayRequest := slices.BinarySearch(requested, c)
		_, mayList := slices.BinarySearch(listed, c)
		if moves := into != "" && into != c; mayRequest || mayList && (!moves || !delivers) {
			whole = append(whole, c)
		} else {
			d.OwnCollections = append(d.OwnCollections, c)
		}
	}
	d.Collections, d.OwnCollections = whole, sortedSet(d.OwnCollections)
	return d
}
