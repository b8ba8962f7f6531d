// Package policy decides what a provider's callers may do.
//
// A policy is a list of rules, and whatever no rule allows is denied:
//
//	rules:
//	  - name: members read the shared collections
//	    operations: [search, gather, request]
//	    collections: [main, "course-*"]
//	    when: attributes.eduPersonScopedAffiliation.exists(a, a.startsWith("member@"))
//	  - name: teachers keep their own drafts
//	    operations: [submit]
//	    collections: [drafts]
//	    when: role == "faculty"
//	    own_records: true
package policy

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Policy is a checked list of rules. It is safe for concurrent use.
type Policy struct {
	rules     []rule
	available []string // as given to Parse
}

type rule struct {
	name        string
	line        int
	operations  []eclv1.Operation
	collections []string
	when        *condition // nil holds always
	ownRecords  bool
	// ownRecordsStated tells an author who means a rule for editors from one who has not thought of it.
	ownRecordsStated bool
}

// Decision is what a policy grants one caller for one operation.
type Decision struct {
	// Admitted says that some rule holds for the caller, even if it covers no candidate collection.
	Admitted bool
	// Collections are the candidates that are granted whole.
	Collections []string
	// OwnCollections are the further candidates in which the caller may change only their own records.
	OwnCollections []string
	// Missing are the attributes that the caller lacks and that a rule which failed would have read.
	// Nothing else about the policy may be told to a caller.
	Missing []string
}

// Decide applies the policy to each of the candidate collections. The decision's lists are sorted.
func (p *Policy) Decide(op eclv1.Operation, caller *eclv1.Caller, candidates []string) Decision {
	var d Decision
	for _, r := range p.rules {
		if !slices.Contains(r.operations, op) {
			continue
		}
		covered := slices.DeleteFunc(slices.Clone(candidates), func(c string) bool { return !r.covers(c) })
		relevant := len(covered) > 0 || len(candidates) == 0
		granted, holds := r.grant(caller, covered)
		d.Admitted = d.Admitted || holds
		switch {
		case !holds && relevant:
			d.Missing = append(d.Missing, r.when.missing(caller)...)
		case r.ownRecords:
			d.OwnCollections = append(d.OwnCollections, granted...)
		default:
			d.Collections = append(d.Collections, granted...)
		}
	}
	d.Collections, d.Missing = sortedSet(d.Collections), sortedSet(d.Missing)
	d.OwnCollections = slices.DeleteFunc(sortedSet(d.OwnCollections), func(c string) bool {
		return slices.Contains(d.Collections, c)
	})
	return d
}

// grant narrows covered to the collections for which the rule's condition holds. A condition that
// cannot be evaluated does not hold.
func (r rule) grant(caller *eclv1.Caller, covered []string) (granted []string, holds bool) {
	if r.when == nil {
		return covered, true
	}
	if !r.when.readsCollection {
		if holds, _ := r.when.holds(caller, ""); holds {
			return covered, true
		}
		return nil, false
	}
	granted = slices.DeleteFunc(covered, func(c string) bool {
		holds, _ := r.when.holds(caller, c)
		return !holds
	})
	return granted, len(granted) > 0
}

func (r rule) covers(collection string) bool {
	return len(r.collections) == 0 || slices.ContainsFunc(r.collections, func(pattern string) bool {
		prefix, wild := strings.CutSuffix(pattern, "*")
		return pattern == collection || wild && strings.HasPrefix(collection, prefix)
	})
}

// Mentions reports whether any rule allows the operation to anybody.
func (p *Policy) Mentions(op eclv1.Operation) bool {
	return slices.ContainsFunc(p.rules, func(r rule) bool { return slices.Contains(r.operations, op) })
}

// Verdict is what one rule makes of a request. It is for the policy's author, never for a caller.
type Verdict struct {
	Rule   string `json:"rule"`
	Allows bool   `json:"allows"`
	Reason string `json:"reason"`
}

// Explain gives every rule's verdict on an operation in one collection.
func (p *Policy) Explain(op eclv1.Operation, caller *eclv1.Caller, collection string) []Verdict {
	verdicts := make([]Verdict, len(p.rules))
	for i, r := range p.rules {
		allows, reason := r.explain(op, caller, collection)
		if allows && r.ownRecords {
			reason += "; only for new records and the caller's own"
		}
		verdicts[i] = Verdict{Rule: r.name, Allows: allows, Reason: reason}
	}
	return verdicts
}

func (r rule) explain(op eclv1.Operation, caller *eclv1.Caller, collection string) (allows bool, reason string) {
	switch {
	case !slices.Contains(r.operations, op):
		return false, "it is not about " + protocol.OperationName(op)
	case !r.covers(collection):
		return false, "it covers only " + strings.Join(r.collections, ", ")
	case r.when == nil:
		return true, "it has no condition"
	}
	holds, err := r.when.holds(caller, collection)
	missing := r.when.missing(caller)
	switch {
	case holds:
		return true, "true: " + r.when.source
	case len(missing) > 0:
		return false, "the caller lacks " + strings.Join(missing, ", ")
	case err != nil:
		return false, "its condition failed: " + err.Error()
	default:
		return false, "false: " + r.when.source
	}
}

func sortedSet(values []string) []string {
	slices.Sort(values)
	return slices.Compact(values)
}
