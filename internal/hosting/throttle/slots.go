package throttle

import "ecl.example/ecl/internal/base/fault"

// Slots bounds how many requests are at work together.
type Slots struct {
	owner string
	held  chan struct{}
}

// NewSlots returns room for most requests. A refusal names the owner, like "the portal".
func NewSlots(owner string, most int) Slots { return Slots{owner, make(chan struct{}, most)} }

// Hold runs work if there is room for it, and otherwise refuses at once.
func (s Slots) Hold(work func() error) error {
	select {
	case s.held <- struct{}{}:
		defer func() { <-s.held }()
		return work()
	default:
		return fault.Overloaded(s.owner)
	}
}
