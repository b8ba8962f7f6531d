package store

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const cursorVersion = 1

// cursor is all that a resumption token holds. It speaks only of positions in the log, so it means
// the same at every replica and for ever.
type cursor struct {
	Version int `json:"v"`
	// The changes wanted lie after Start, up to and including End.
	Start     int64    `json:"s"`
	End       int64    `json:"e"`
	Requested []string `json:"r,omitempty"`
	// Caller is a digest of who was given the token.
	Caller []byte  `json:"c"`
	Groups []group `json:"g,omitempty"`

	progress map[string]progress
}

// progress is how far a harvester has come in one collection. Each has its own, so that one which
// the policy newly allows is sent from its start, and one which it newly hides is withdrawn.
type progress struct {
	// Sent is the position up to which changes have been sent.
	Sent int64 `json:"s"`
	// Seen is where the log ended when the harvester could last see the collection.
	Seen int64 `json:"n"`
	// Withdrawn is the position up to which deletions have been sent for a hidden collection.
	Withdrawn int64 `json:"w,omitempty"`
}

// group keeps a token short: most collections have the same progress.
type group struct {
	progress
	Collections []string `json:"c"`
}

func cursorFor(req *eclv1.GatherRequest) (*cursor, error) {
	c := &cursor{progress: map[string]progress{}}
	if req.GetToken() == "" {
		c.Version, c.Requested, c.End = cursorVersion, req.GetCollections(), math.MaxInt64
		if from := req.GetFrom(); from != nil {
			c.Start = startOfSecond(from, 0) - 1
		}
		if until := req.GetUntil(); until != nil {
			c.End = startOfSecond(until, 1) - 1
		}
		return c, nil
	}
	if err := json.Unmarshal([]byte(req.GetToken()), c); err != nil {
		return nil, repository.BadToken(err)
	}
	if c.Version != cursorVersion {
		return nil, fault.New(fault.BadToken, "the resumption token has format %d and this provider reads format %d; try again once it is upgraded", c.Version, cursorVersion)
	}
	for _, g := range c.Groups {
		for _, name := range g.Collections {
			c.progress[name] = g.progress
		}
	}
	return c, nil
}

// startOfSecond returns the position at which a second begins, some seconds after that of t.
func startOfSecond(t *timestamppb.Timestamp, later int64) int64 {
	const last = math.MaxInt64 / int64(time.Second)
	return min(max(t.GetSeconds()+later, 0), last) * int64(time.Second)
}

func (c *cursor) token() (string, error) {
	c.Groups = nil
	for _, name := range slices.Sorted(maps.Keys(c.progress)) {
		p := c.progress[name]
		i := slices.IndexFunc(c.Groups, func(g group) bool { return g.progress == p })
		if i < 0 {
			i, c.Groups = len(c.Groups), append(c.Groups, group{progress: p})
		}
		c.Groups[i].Collections = append(c.Groups[i].Collections, name)
	}
	token, err := json.Marshal(c)
	return string(token), err
}

// callerDigest leaves out the handle, which changes at every login.
func callerDigest(caller *eclv1.Caller) []byte {
	var facts []string
	for _, attribute := range caller.GetAttributes() {
		for _, value := range attribute.GetValues() {
			facts = append(facts, attribute.GetName()+"="+value)
		}
	}
	slices.Sort(facts)
	var text []byte
	for _, fact := range append(facts, caller.GetProfile().String(), caller.GetUsername(), caller.GetMember(), caller.GetRole()) {
		text = append(append(text, fact...), 0)
	}
	sum := digestOf(text)
	return sum[:]
}
