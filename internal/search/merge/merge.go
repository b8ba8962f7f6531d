// Package merge asks several providers at once and makes one ranked list of their answers.
//
// The list depends only on what the providers hold, never on the page that was asked for. Each
// provider's results are cut into fixed blocks, each block is put in the global order, and the
// providers' lists are then merged without reordering. So pages of any size fit together.
//
// Providers are not trusted to score. A result is scored here from the text that the searcher will
// see, and a provider's statistics have only a bounded say in the weights of the words.
package merge

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Source is one provider.
type Source struct {
	Name, FullName string
	// Fetch may be called several times in one search, but never twice at once. It owns the request.
	Fetch func(context.Context, *eclv1.SearchRequest) (*eclv1.SearchResponse, error)
}

// Options tune a search. The zero value is usable.
type Options struct {
	// Wait is how long the providers have to answer; a request may shorten it. The default is 5 s.
	// A page deeper than one fetch reaches has the same time again.
	Wait   time.Duration
	Limits limits.Limits
	// Progress, if set, is given the page as it stands while some providers have answered and others,
	// whose status is unspecified, have not. It is called on the goroutine of Search.
	Progress func(*eclv1.SearchResponse)
}

const defaultWait = 5 * time.Second

// Search returns one page of the merged list. It fails only if the request is bad or ctx is
// cancelled: a provider's failure is reported in its status, in the order of sources.
// Where providers hold the same resource, the earliest source's copy is shown, unless its link is its own word alone.
func Search(ctx context.Context, request *eclv1.SearchRequest, sources []Source, options Options) (*eclv1.SearchResponse, error) {
	plan, err := newPlan(request, options.Limits.OrDefault())
	if err != nil {
		return nil, err
	}
	s := &search{plan: plan, wait: cmp.Or(options.Wait, defaultWait)}
	if asked := request.GetWait().AsDuration(); asked > 0 {
		s.wait = min(s.wait, asked)
	}
	for _, source := range sources {
		if plan.asks(source.Name) {
			s.streams = append(s.streams, &stream{Source: source, pageSize: plan.limits.PageSize})
		}
	}

	first, cancel := context.WithTimeout(ctx, s.wait)
	defer cancel()
	s.fetch(first, s.streams, s.end(), options.Progress)

	deeper, cancel := context.WithTimeout(ctx, s.wait)
	defer cancel()
	merged := newList(s)
	merged.final = true
	for !merged.extend(s.end()) {
		s.fetch(deeper, merged.runningLow(), s.end()-len(merged.entries), nil)
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return nil, fault.From(ctx.Err())
	}
	return merged.respond(), nil
}

type search struct {
	*plan
	wait    time.Duration
	streams []*stream
}

// fetch reads more results from some streams in parallel, and fails those that outlast ctx.
// Each goroutine works on a copy of its stream, so one that is left behind disturbs nothing.
func (s *search) fetch(ctx context.Context, streams []*stream, wanted int, progress func(*eclv1.SearchResponse)) {
	type answer struct {
		stream *stream
		state  stream
	}
	answers := make(chan answer, len(streams))
	for _, original := range streams {
		state := original.clone()
		go func() {
			state.read(ctx, s.plan, wanted)
			answers <- answer{original, state}
		}()
	}
	for pending := slices.Clone(streams); len(pending) > 0; {
		select {
		case a := <-answers:
			*a.stream = a.state
			pending = slices.DeleteFunc(pending, func(p *stream) bool { return p == a.stream })
			if progress != nil && len(pending) > 0 && len(answers) == 0 {
				progress(newList(s).respond())
			}
		case <-ctx.Done():
			if len(answers) > 0 {
				continue
			}
			for _, late := range pending {
				late.failure = fault.New(fault.Timeout, `no answer within %s; try again, or raise the setting "wait"`, s.wait)
			}
			return
		}
	}
}
