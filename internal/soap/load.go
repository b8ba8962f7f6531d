package soap

import (
	"cmp"
	"context"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/limits"
)

const (
	// DefaultMaxRequests is how many requests a public listener handles at once, unless it is told otherwise.
	DefaultMaxRequests = 512
	// How many envelopes of the greatest size a listener holds at once, of requests and of replies.
	largeRequests, largeReplies = 4, 8
)

// Load is what the requests to one listener share.
type Load struct {
	// Requests has a place for each that is at work. One takes its place only once it has arrived.
	Requests *fair.Pool
	// Received holds the bytes of requests, and Replies those that wait for a client to read them.
	Received, Replies *fair.Pool
}

// NewLoad returns room for maxRequests, or for zero the default. A refusal names the owner, like "the portal".
func NewLoad(owner string, maxRequests int, lim limits.Limits) *Load {
	envelope := int64(lim.OrDefault().Envelope)
	return &Load{
		Requests: fair.NewPool("requests", cmp.Or(maxRequests, DefaultMaxRequests), owner, "too many requests at once, limit soap.max_requests"),
		Received: fair.NewBytePool("request_bytes", largeRequests*envelope, owner, "too many large requests at once"),
		Replies:  fair.NewBytePool("reply_bytes", largeReplies*envelope, owner, "too many large replies at once"),
	}
}

// NewReading returns room for a [Client] to read that many replies of the greatest size at once.
func NewReading(owner string, replies int, lim limits.Limits) *fair.Pool {
	return fair.NewBytePool("reading_bytes", int64(replies)*int64(lim.OrDefault().Envelope), owner, "too many large replies are being read at once")
}

// share is one request's part of the load.
type share struct{ place, received, reply *fair.Hold }

func (l *Load) open(ctx context.Context) share {
	return share{l.Requests.Open(ctx), l.Received.Open(ctx), l.Replies.Open(ctx)}
}

func (s share) release() {
	s.place.Release()
	s.received.Release()
	s.reply.Release()
}
