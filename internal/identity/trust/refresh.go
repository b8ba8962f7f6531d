package trust

import (
	"context"
	"errors"
	"sync"
	"time"

	"ecl.example/ecl/internal/identity/signeddoc"
)

// Refresh fetches the federation's metadata and then the members' CRLs. Whatever cannot be
// fetched leaves the last good copy in use.
func (s *Store) Refresh(ctx context.Context) error {
	return errors.Join(s.RefreshMetadata(ctx), s.refreshCRLs(ctx))
}

// Run keeps the store current until the context ends.
func (s *Store) Run(ctx context.Context) error {
	poll := func(refresh func(context.Context) error) {
		signeddoc.Poll(ctx, s.config.Refresh, refresh, func(err error) {
			s.options.Log.Warn("trust was not refreshed; the last good copy stays in use", "error", err)
		})
	}
	// Apart, so that a member whose CRL hangs cannot put off the news of its own removal.
	var polls sync.WaitGroup
	polls.Go(func() {
		poll(func(ctx context.Context) error { return errors.Join(s.Reload(), s.RefreshMetadata(ctx)) })
	})
	polls.Go(func() {
		poll(func(ctx context.Context) error {
			s.revoked.forgetExpired(s.options.Now())
			return s.refreshCRLs(ctx)
		})
	})
	polls.Wait()
	return nil
}

// CRLDeadlines returns, for each member whose CRL has been asked for, when it will be refused
// unless a newer CRL comes.
func (s *Store) CRLDeadlines() map[string]time.Time {
	deadlines := map[string]time.Time{}
	for _, member := range s.Members() {
		if due := s.crls.due(member, nil); !due.IsZero() {
			deadlines[member.ID] = due.Add(s.config.CRLGrace)
		}
	}
	return deadlines
}
