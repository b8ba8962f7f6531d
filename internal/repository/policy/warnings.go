package policy

import (
	"cmp"
	"fmt"
	"slices"

	"ecl.example/ecl/internal/identity/saml"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Warnings says where a sound policy is unlikely to do what its author meant, at a provider with
// the profile. Each warning names its rule and a remedy.
func (p *Policy) Warnings(profile eclv1.Profile) (warnings []string) {
	federated := profile == eclv1.Profile_PROFILE_FEDERATED
	for _, r := range p.rules {
		warn := func(text string) {
			if text = fmt.Sprintf("line %d (%s): %s", r.line, r.name, text); !slices.Contains(warnings, text) {
				warnings = append(warnings, text)
			}
		}
		if slices.Contains(r.operations, eclv1.Operation_OPERATION_SUBMIT) && !r.ownRecordsStated {
			warn(r.unprotected())
		}
		if federated && r.ownRecords && p.available != nil && !slices.ContainsFunc(p.available, saml.IsLastingID) {
			warn("a caller owns a record only until their handle changes, at the latest with their next login; " +
				"add pairwise-id to the provider's required_attributes, and have members release it")
		}
		if !federated || r.when == nil {
			continue
		}
		for _, found := range r.when.reliances {
			// Without its one value the attribute is absent, and the condition does not hold.
			if definition, _ := saml.Lookup(found.attribute); found.on != lackOfValue || !definition.Single {
				warn(found.warning())
			}
		}
	}
	return warnings
}

func (r rule) unprotected() string {
	remedy := `add "own_records: true"`
	if len(r.operations) > 1 {
		remedy = `give submit a rule of its own with "own_records: true"`
	}
	return "its callers may replace and delete others' records, imported ones too; " + remedy + `, or "own_records: false" if they are editors`
}

func (r reliance) warning() string {
	const remedy = `test for what a caller must have, as in "staff" in attributes.eduPersonAffiliation`
	name := cmp.Or(r.attribute, "an attribute")
	switch r.on {
	case lackOfValue:
		return "fewer values of " + name + " can make the condition true, and a member may release only some of a caller's values; " + remedy
	case lackOfAttribute:
		return "the condition relies on the absence of " + name + ", which any caller can leave out, so its absence admits nobody; " + remedy
	case lackOfAny:
		return "the condition relies on which attributes are absent, and any caller can leave one out, so that part admits nobody; " + remedy
	default:
		return "the condition shuts out a handle, and its holder gets another by logging in again; report the handle to its member, or shut out a pairwise-id"
	}
}
