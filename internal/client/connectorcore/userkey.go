package connectorcore

import "ecl.example/ecl/internal/base/seal"

// UserKey returns a key that each of the user's logins has, and nobody else. The session must not be anonymous.
func (s *Session) UserKey(purpose string) (*seal.Key, error) { return seal.NewKey(s.secret, purpose) }

// LoginCredential is the name under which [Shared] is given the login's renewed CNC. Unlike the
// others it cannot be obtained again once the first has expired.
const LoginCredential = cncSlot
