package bus

import (
	"context"
	"errors"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/share"
)

const (
	// A message can be claimed from maxAhead before its time of creation until maxAge after.
	maxAhead, maxAge = 90 * time.Second, 390 * time.Second
	replayMemory     = maxAhead + maxAge

	// birthKey holds the time up to which the cache cannot know what was seen. It lives among the
	// entries, so it is lost when they are.
	birthKey = "birth"
	// birthTrust is how long a replica relies on its last reading of birthKey, if nothing was amiss.
	birthTrust = time.Second
	// horizonKey holds, on disk, a time no earlier than any accepted message that came from the future.
	horizonKey  = "horizon"
	horizonStep = time.Second
	// markKey holds, on disk, how far the cache has come.
	markKey = "mark"
)

// Replay remembers which messages any replica of a service has seen. Its memory can be lost; it
// then refuses every message old enough to have been seen before.
type Replay struct {
	seen    *Bucket[time.Time]
	claims  *Shared[time.Time] // seen, as senders write to it
	horizon *Bucket[time.Time]
	marks   *Bucket[mark]
	now     func() time.Time

	raising chan struct{} // full while the horizon is written

	mu    sync.Mutex
	known replayState
}

// mark reveals a cache that has lost only its latest entries. That happens when the servers that had
// them restart, and NATS elects one that had fallen behind.
type mark struct {
	Birth    time.Time `json:"birth"`
	Revision uint64    `json:"revision"` // that birthKey has reached
}

// replayState is what one replica has learned about the shared cache.
type replayState struct {
	birth      time.Time
	horizon    time.Time
	readAt     time.Time // when birth was read
	connection uint64    // how often the bus had reconnected by then
	revision   uint64    // the highest since then
	unmarked   bool      // whether a message has been claimed since the last mark
}

// OpenReplay opens the service's replay cache, waiting for NATS if need be.
func (b *Bus) OpenReplay(ctx context.Context) (*Replay, error) {
	seen, err := OpenBucket[time.Time](ctx, b, seenMessages)
	if err != nil {
		return nil, err
	}
	horizon, err := OpenBucket[time.Time](ctx, b, replayHorizon)
	if err != nil {
		return nil, err
	}
	r := &Replay{seen: seen, horizon: horizon, marks: &Bucket[mark]{h: horizon.h}, now: b.options.Now, raising: make(chan struct{}, 1)}
	if err := b.await(ctx, func() error { _, _, err := r.readBirth(ctx); return err }); err != nil {
		return nil, err
	}
	r.claims = seen.Shared(replayMemory)
	b.background(r.tend)
	return r, nil
}

// Claim succeeds the first time that it is given an id, at any replica. It takes one round trip.
// Created is when the message was made, by its sender's signed word. A sender past its share is
// refused, since to make room would be to forget a message that could still be replayed.
func (r *Replay) Claim(ctx context.Context, id string, created time.Time, sender ...share.Holder) error {
	now := r.now()
	if age := now.Sub(created); age > maxAge || age < -maxAhead {
		return fault.New(fault.MessageExpired, "the message's time is %s from ours, too far to rule out a replay; check the clock and send a new one", age.Abs().Round(time.Second))
	}
	before := r.state()
	if created.After(now) && created.After(before.horizon) {
		if err := r.raiseHorizon(ctx, created); err != nil {
			return err
		}
	}
	revision, err := r.claims.writeFor(ctx, Digest(id), write{conditional: true}, sender)
	if errors.Is(err, ErrConflict) {
		return fault.New(fault.Replay, "this message has been received before; send each message once, with a new ID")
	} else if err != nil {
		return err
	}
	// The birth is judged after the write, so that a loss just before the write cannot be missed.
	birth := before.birth
	if revision <= before.revision || time.Since(before.readAt) > birthTrust || r.connection() != before.connection {
		if birth, _, err = r.readBirth(ctx); err != nil {
			return err
		}
		r.update(func(s *replayState) { s.revision, s.unmarked = revision, true })
	} else {
		r.update(func(s *replayState) { s.revision, s.unmarked = max(s.revision, revision), true })
	}
	if !created.After(birth) {
		f := fault.New(fault.Unavailable, "the service has restarted and cannot tell whether it has seen this message; send a new one")
		f.RetryAfter = max(birth.Sub(created), time.Second)
		return f
	}
	return nil
}

// readBirth learns the cache's birth, and declares it if the cache has just lost entries.
func (r *Replay) readBirth(ctx context.Context) (birth time.Time, revision uint64, err error) {
	readAt, connection := time.Now(), r.connection()
	reached, _, err := r.marks.Get(ctx, markKey) // first, since the cache can only have gone further
	if err != nil && !errors.Is(err, ErrNotFound) {
		return birth, 0, err
	}
	for err = ErrConflict; errors.Is(err, ErrConflict); {
		birth, revision, err = r.seen.Get(ctx, birthKey)
		if errors.Is(err, ErrNotFound) || err == nil && birth.Equal(reached.Birth) && revision < reached.Revision {
			birth, revision, err = r.declareBirth(ctx, revision)
		}
	}
	if err != nil {
		return birth, 0, err
	}
	r.update(func(s *replayState) {
		if readAt.After(s.readAt) {
			if !birth.Equal(s.birth) {
				s.revision = revision
			}
			s.birth, s.readAt, s.connection = birth, readAt, connection
		}
	})
	return birth, revision, nil
}

// declareBirth gives the very first cache no birth, since nothing can have been seen before it.
// Such a cache is marked on disk before any claim succeeds.
func (r *Replay) declareBirth(ctx context.Context, replaces uint64) (birth time.Time, revision uint64, err error) {
	switch _, err := r.horizon.Create(ctx, horizonKey, time.Time{}); {
	case errors.Is(err, ErrConflict):
		horizon, _, err := r.horizon.Get(ctx, horizonKey)
		if err != nil {
			return birth, 0, err
		}
		birth = latest(r.now(), horizon)
	case err != nil:
		return birth, 0, err
	}
	revision, err = r.seen.Update(ctx, birthKey, birth, replaces)
	return birth, revision, err
}

// raiseHorizon provides for a sender whose clock is ahead: were the cache lost now, the message
// would seem to have been made after the rebirth. Each write gains a whole step, so no
// number of senders makes a replica write more often than that.
func (r *Replay) raiseHorizon(ctx context.Context, created time.Time) error {
	select {
	case r.raising <- struct{}{}:
		defer func() { <-r.raising }()
	case <-ctx.Done():
		return fault.From(ctx.Err())
	}
	if !created.After(r.state().horizon) {
		return nil
	}
	// A sender who hangs up must not leave the write to be made again.
	ctx, to := context.WithoutCancel(ctx), created.Add(horizonStep)
	horizon, err := r.horizon.Modify(ctx, horizonKey, func(old time.Time, _ bool) (time.Time, error) { return latest(old, to), nil })
	if err == nil {
		r.update(func(s *replayState) { s.horizon = latest(s.horizon, horizon) })
	}
	return err
}

// tend notices a loss before a request has to, marks how far the cache has come, and keeps the birth
// from expiring like other entries.
func (r *Replay) tend(ctx context.Context) {
	var renewed time.Time
	for sleep(ctx, birthTrust/2) == nil {
		birth, revision, err := r.readBirth(ctx)
		if err != nil || !r.state().unmarked && time.Since(renewed) < replayMemory/8 {
			continue // a request that needs the birth reports the failure
		}
		r.update(func(s *replayState) { s.unmarked = false })
		if revision, err = r.seen.Update(ctx, birthKey, birth, revision); err == nil {
			_, err = r.marks.Put(ctx, markKey, mark{birth, revision})
		}
		if renewed = time.Now(); err != nil {
			renewed = time.Time{}
		}
	}
}

func (r *Replay) connection() uint64 { return r.seen.h.bus.conn.Stats().Reconnects }

func (r *Replay) state() replayState {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.known
}

func (r *Replay) update(change func(*replayState)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.known)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
