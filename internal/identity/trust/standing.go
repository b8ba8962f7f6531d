package trust

import "slices"

// CheckStanding refuses a member that is denied or suspended, or that the trust file lists and the
// federation's later metadata does not. An ID that is no member's passes.
func (s *Store) CheckStanding(id string) error {
	if slices.Contains(s.config.Deny, id) {
		return refusal("the member %s is refused here, by trust.deny", id)
	}
	if (s.roster().Member(id) != nil || s.file.Get().Member(id) != nil) && s.Member(id) == nil {
		return refusal("the member %s is suspended, or has left the federation", id)
	}
	return nil
}
