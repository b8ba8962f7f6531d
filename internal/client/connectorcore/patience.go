package connectorcore

import (
	"context"
	"errors"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol/security"
)

// timeoutsTolerated is how many calls in a row may time out before a provider is not waited for.
const timeoutsTolerated = 3

// patience keeps searches from waiting for a provider that keeps timing out. Such a provider is
// still sent one call at a time, which is waited for only briefly; the first answer, however
// late, restores it. Other failures come at once, so they need no such care.
type patience struct {
	wait time.Duration

	mu       sync.Mutex
	timeouts map[string]int
	probing  map[string]bool
}

type send func(context.Context) (*security.Reply, error)

func (p *patience) call(ctx context.Context, id string, send send) (*security.Reply, error) {
	p.mu.Lock()
	failing, probing := p.timeouts[id] >= timeoutsTolerated, p.probing[id]
	if failing {
		p.probing[id] = true
	}
	p.mu.Unlock()

	if !failing {
		return p.observe(ctx, id, send)
	}
	if !probing {
		if result, ok := p.probe(ctx, id, send); ok {
			return result.reply, result.err
		}
	}
	return nil, fault.New(fault.Timeout, "it keeps failing to answer in time, so it is not waited for until it does")
}

type outcome struct {
	reply *security.Reply
	err   error
}

func (p *patience) probe(ctx context.Context, id string, send send) (outcome, bool) {
	done := make(chan outcome, 1)
	go func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), p.wait)
		defer cancel()
		reply, err := p.observe(ctx, id, send)
		p.mu.Lock()
		delete(p.probing, id)
		p.mu.Unlock()
		done <- outcome{reply, err}
	}()
	select {
	case result := <-done:
		return result, true
	case <-time.After(p.wait / 10):
	case <-ctx.Done():
	}
	return outcome{}, false
}

func (p *patience) observe(ctx context.Context, id string, send send) (*security.Reply, error) {
	started := time.Now()
	reply, err := send(ctx)

	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case err == nil || ctx.Err() == nil && !fault.Is(err, fault.Timeout):
		delete(p.timeouts, id)
	case !errors.Is(ctx.Err(), context.Canceled) && time.Since(started) >= p.wait/2:
		// A caller who chose to wait less says nothing about the provider.
		p.timeouts[id]++
	}
	return reply, err
}
