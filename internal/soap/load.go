package soap

import (
	"sync/atomic"

	"ecl.example/ecl/internal/base/fault"
)

const (
	// DefaultMaxRequests is how many requests a public listener handles at once, unless it is told otherwise.
	DefaultMaxRequests = 512
	// largeEnvelopes is how many envelopes of the greatest size a server holds at once.
	largeEnvelopes = 4
	// freeBytes is what any request may use without asking: enough for a secured search.
	freeBytes = 64 << 10
)

// load is what a server's requests are using.
type load struct {
	requests atomic.Int64
	bytes    atomic.Int64
}

// share is one request's part of the load. A request takes its place only once its envelope has
// arrived, and pays only for bytes beyond freeBytes, so slow or large senders cannot shut out
// ordinary ones.
type share struct {
	load     *load
	maxBytes int64
	size     int
	charged  int64
	entered  bool
}

func (s *share) reserve(n int) error {
	s.size += n
	due := int64(s.size-freeBytes) - s.charged
	if due <= 0 {
		return nil
	}
	s.charged += due
	// A request that is alone is never shed: no retry would find more room.
	if total := s.load.bytes.Add(due); total > s.maxBytes && total > s.charged {
		s.release() // at once, so that the others are not refused for bytes that are being dropped
		return fault.Overloaded("the service")
	}
	return nil
}

func (s *share) enter(maxRequests int) error {
	if s.load.requests.Add(1) > int64(maxRequests) {
		s.load.requests.Add(-1)
		return fault.Overloaded("the service")
	}
	s.entered = true
	return nil
}

func (s *share) release() {
	if s.entered {
		s.load.requests.Add(-1)
	}
	s.load.bytes.Add(-s.charged)
	s.entered, s.charged = false, 0
}
