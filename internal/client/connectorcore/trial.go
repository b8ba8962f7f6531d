package connectorcore

import (
	"context"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// refusedFor is how long a refused password is not sent again, unless the user enters it anew.
	refusedFor = 24 * time.Hour
	// verdictWait bounds the recording of a verdict, which outlives the request.
	verdictWait = 5 * time.Second
)

// Tries is how many wrong passwords one user may send to one provider. A provider counts failed
// logins by address, and all the users of a client-edge have one. The zero value sets no limit.
type Tries struct {
	Most int
	// Every is the time in which a user earns one back.
	Every time.Duration
}

// verdict is what a provider has made of the stored password. The zero value is that of an untried one.
type verdict struct {
	Accepted bool      `json:"accepted,omitempty"`
	Refused  time.Time `json:"refused,omitzero"`
}

// mayTry says why the stored password may not be sent now.
func (s *Session) mayTry(d *eclv1.ProviderDescription, c choice) error {
	if c.Verdict.Accepted {
		return nil
	}
	now := s.now()
	if now.Before(c.Verdict.Refused.Add(refusedFor)) {
		return accountRefused(d)
	}
	wait := c.Restored.Sub(now)
	if spare := time.Duration(s.tries.Most-1) * s.tries.Every; wait > spare {
		wait = max((wait - spare).Round(time.Second), time.Second)
		f := fault.New(fault.Throttled, "too many of your passwords for this provider were refused or got no answer "+
			"(limit throttle.account_failures); try again in %s", wait)
		f.RetryAfter = wait
		return f
	}
	return nil
}

func accountRefused(d *eclv1.ProviderDescription) error {
	return needsAccount(d, "it did not accept the stored account")
}

// onTrial returns a send that keeps within the user's tries.
func (s *Session) onTrial(d *eclv1.ProviderDescription, sent choice, streamed bool, next send) send {
	return func(ctx context.Context) (*security.Reply, error) {
		if !sent.Verdict.Accepted {
			// In single file, or a page of requests would spend every try on one password.
			done, err := s.trials.Take(ctx, s.vault.ID()+d.GetId(), 1)
			if err != nil {
				return nil, err
			}
			paid, err := s.payForTry(ctx, d, sent)
			if paid {
				defer done()
				reply, err := next(ctx)
				free := !mayHaveCounted(ctx, err, streamed)
				s.record(ctx, d, func(c choice) choice {
					if free {
						c.Restored = c.Restored.Add(-s.tries.Every)
					}
					return c.answered(sent, err, s.now())
				})
				return reply, err
			}
			if done(); err != nil {
				return nil, err
			}
		}
		reply, err := next(ctx)
		if fault.Is(err, fault.FailedAuthentication) {
			s.record(ctx, d, func(c choice) choice {
				// Requests that are refused together cost one try between them.
				if c.hasAccountOf(sent) && c.Verdict.Accepted {
					c.Restored = s.afterOneMore(c.Restored)
				}
				return c.answered(sent, err, s.now())
			})
		}
		return reply, err
	}
}

// payForTry comes before the password is sent, so that hanging up does not make a guess free. There
// is nothing to pay if the password has been accepted meanwhile.
func (s *Session) payForTry(ctx context.Context, d *eclv1.ProviderDescription, sent choice) (paid bool, err error) {
	_, err = s.changeChoice(ctx, d.GetId(), func(c choice) (choice, error) {
		tried := c
		if !c.hasAccountOf(sent) {
			tried.Verdict = verdict{}
		}
		if paid = !tried.Verdict.Accepted; paid {
			c.Restored = s.afterOneMore(c.Restored)
		}
		return c, s.mayTry(d, tried)
	})
	return paid && err == nil, err
}

func (s *Session) afterOneMore(restored time.Time) time.Time {
	if now := s.now(); restored.Before(now) {
		restored = now
	}
	return restored.Add(s.tries.Every)
}

// mayHaveCounted reports whether the provider could have counted a failed login. It answers some
// wrong passwords with Throttled, and a user can hide its answer by hanging up or spoiling a package.
func mayHaveCounted(ctx context.Context, err error, streamed bool) bool {
	if err == nil || fault.Is(err, fault.Denied) {
		return false
	}
	code := fault.From(err).Code
	return streamed || ctx.Err() != nil || code == fault.FailedAuthentication || code == fault.Throttled || code == fault.Timeout
}

// record does not fail the request: a verdict that is lost leaves a try paid for, or is learnt again.
func (s *Session) record(ctx context.Context, d *eclv1.ProviderDescription, change func(choice) choice) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), verdictWait)
	defer cancel()
	if _, err := s.changeChoice(ctx, d.GetId(), func(c choice) (choice, error) { return change(c), nil }); err != nil {
		s.log.WarnContext(ctx, "what a provider made of a stored password is not recorded", "provider", d.GetId(), "error", err)
	}
}

// answered takes in the answer to a request, unless the account has been replaced since it was sent.
func (c choice) answered(sent choice, answer error, now time.Time) choice {
	switch {
	case !c.hasAccountOf(sent):
	case answer == nil:
		c.Verdict = verdict{Accepted: true}
	case fault.Is(answer, fault.FailedAuthentication):
		c.Verdict = verdict{Refused: now}
	}
	return c
}

func (c choice) hasAccountOf(other choice) bool {
	return c.Username == other.Username && c.Password == other.Password
}
