package registry

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	defaultExplainInterval = 5 * time.Minute
	explainWait            = 5 * time.Second
	concurrentProbes       = 16
	// firstRetry is short because a provider often publishes just before it begins to serve.
	firstRetry = 250 * time.Millisecond
)

// target is a provider at one endpoint.
type target struct{ id, endpoint string }

func targetOf(d *eclv1.ProviderDescription) target { return target{d.GetId(), d.GetEndpoint()} }

// prober notes which providers answer Explain. Each replica asks for itself.
type prober struct {
	catalogue *catalogue
	client    *soap.Client
	interval  time.Duration
	log       *slog.Logger
	slots     chan struct{}
}

func newProber(c *catalogue, client *soap.Client, interval time.Duration, log *slog.Logger) *prober {
	client.Limits.Envelope = min(client.Limits.Envelope, 4*providerQuota) // a description is no larger in Explain
	return &prober{c, client, cmp.Or(interval, defaultExplainInterval), log, make(chan struct{}, concurrentProbes)}
}

// run follows each provider for as long as it is listed.
func (p *prober) run(ctx context.Context) error {
	var followers sync.WaitGroup
	defer followers.Wait()
	following := map[target]context.CancelFunc{}
	for {
		v, changed := p.catalogue.watch()
		listed := map[target]context.CancelFunc{}
		for _, r := range v.providers {
			t := targetOf(r.GetDescription())
			if listed[t] = following[t]; listed[t] == nil {
				ctx, stop := context.WithCancel(ctx)
				listed[t] = stop
				followers.Go(func() { p.follow(ctx, t) })
			}
		}
		for t, stop := range following {
			if listed[t] == nil {
				stop()
			}
		}
		following = listed
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-time.After(5 * time.Second):
		}
	}
}

func (p *prober) follow(ctx context.Context, t target) {
	defer p.catalogue.forget(t)
	for retry := firstRetry; ; {
		err := p.ask(ctx, t)
		if ctx.Err() != nil {
			return
		}
		wait := p.interval
		if err == nil {
			retry = firstRetry
		} else {
			wait, retry = min(retry, p.interval), min(2*retry, p.interval)
		}
		if p.catalogue.note(t, err == nil) && err != nil {
			p.log.Info("a provider does not answer Explain", "provider", t.id, "cause", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (p *prober) ask(ctx context.Context, t target) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	}
	ctx, cancel := context.WithTimeout(ctx, explainWait)
	defer cancel()
	request := soap.V11.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{}))
	reply, err := p.client.Post(ctx, t.endpoint, soap.V11, protocol.Explain.Action(), request, nil)
	if err != nil {
		return err
	}
	if reply.Attachment != nil {
		_ = reply.Attachment.Close() // Explain has none
	}
	explained, err := protocol.Explain.ReadResponse(reply.Envelope.Payload())
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(explained.Providers, func(d *eclv1.ProviderDescription) bool { return d.GetId() == t.id }) {
		return fault.New(fault.NotFound, "the endpoint answers as another provider")
	}
	return nil
}
