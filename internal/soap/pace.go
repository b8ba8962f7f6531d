package soap

import (
	"cmp"
	"errors"
	"io"
	"time"

	"ecl.example/ecl/internal/base/fault"
)

// A transfer has no overall deadline, since a package may take hours. Instead the peer must move
// each next stride within the stall time.
const (
	stride       = 32 << 10
	defaultStall = 15 * time.Second
)

// pace keeps account of how long a peer has made us wait. Time that we spend ourselves, between
// reads or writes, is not held against it.
type pace struct {
	stall  time.Duration
	waited time.Duration
	moved  int
}

func newPace(stall time.Duration) pace { return pace{stall: cmp.Or(stall, defaultStall)} }

func (p *pace) left() time.Duration { return p.stall - p.waited }

func (p *pace) record(n int, since time.Time) {
	p.waited += time.Since(since)
	if p.moved += n; p.moved >= stride {
		p.waited, p.moved = 0, 0
	}
}

func (p *pace) tooSlow(what string) *fault.Error {
	return fault.New(fault.Timeout, "the %s moved too slowly: less than %dKiB in %s", what, stride>>10, p.stall)
}

// replyBody is the body of a reply to the client, which has no deadlines to set: it gives up by
// cancelling the request.
type replyBody struct {
	pace
	src   io.Reader
	timer *time.Timer // cancels the request
	cause func(error) error
}

func (b *replyBody) Read(p []byte) (int, error) {
	start := time.Now()
	b.timer.Reset(b.left())
	n, err := b.src.Read(p)
	b.timer.Stop()
	b.record(n, start)
	if err != nil && !errors.Is(err, io.EOF) {
		err = b.cause(err)
	}
	return n, err
}

// upload is the body of a request with an attachment. The transport reads again once the peer has
// taken the last bytes, so here it is the time between reads that counts.
type upload struct {
	src   io.Reader
	stall time.Duration
	timer *time.Timer // cancels the request
	fail  func(error) // cancels the request, with the attachment's own error
}

func (u *upload) Read(p []byte) (int, error) {
	u.timer.Stop()
	n, err := u.src.Read(p)
	switch {
	case err == nil:
		u.timer.Reset(u.stall)
	case !errors.Is(err, io.EOF):
		u.fail(err)
	}
	return n, err
}

// Close is called by the transport when it wants no more.
func (u *upload) Close() error {
	u.timer.Stop()
	return nil
}
