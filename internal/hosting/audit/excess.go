package audit

import (
	"iter"
	"strconv"
	"time"

	"ecl.example/ecl/internal/base/share"
)

const (
	// summaryInterval is how long events are counted before the count is recorded.
	summaryInterval = 5 * time.Minute
	// maxNamed is how many counts of each kind name their source. Further sources are counted together.
	maxNamed = 32
)

// excess counts the events that are not recorded singly. The zero value is empty.
type excess struct {
	since  time.Time
	counts map[likeness]*count
	named  [kinds]int
}

// likeness is what the events of one count have in common.
type likeness struct {
	kind            kind
	action          Action
	refused, member string
	source          source // zero for those that are counted together
}

type source struct{ caller, user, handle string }

type count struct {
	events   uint64
	provider string // if it is the same in all
}

func (x *excess) empty() bool { return x.counts == nil }

// add asks mayName before it begins a count that names a source.
func (x *excess) add(k kind, e Event, mayName func() bool) {
	if x.empty() {
		x.since, x.counts = e.Time, map[likeness]*count{}
	}
	like := likeness{kind: k, action: e.Action, refused: e.Refused, member: e.Details[memberDetail]}
	switch k {
	case strangers:
		like.source.caller = share.Site(e.Caller)
	case operator:
		like.source.caller = e.Caller
	default:
		like.source.user, like.source.handle = e.User, e.Handle
	}
	if x.counts[like] == nil {
		if x.named[k]++; x.named[k] > maxNamed || !mayName() {
			like.source = source{}
		}
	}
	if x.counts[like] == nil {
		x.counts[like] = &count{provider: e.Provider}
	}
	c := x.counts[like]
	if c.events++; c.provider != e.Provider {
		c.provider = ""
	}
}

// summaries are events like those that they stand for, so that any reader's filters find them.
func (x *excess) summaries() iter.Seq2[kind, Event] {
	return func(yield func(kind, Event) bool) {
		for like, c := range x.counts {
			details := map[string]string{"folded": strconv.FormatUint(c.events, 10), "since": x.since.Format(time.RFC3339)}
			if like.member != "" {
				details[memberDetail] = like.member
			}
			summary := Event{
				Action: like.action, Refused: like.refused, Provider: c.provider, Details: details,
				Caller: like.source.caller, User: like.source.user, Handle: like.source.handle,
			}
			if !yield(like.kind, summary) {
				return
			}
		}
	}
}
