package connector

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/repository/repositorytest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

// newClub starts a provider with accounts of its own for alice and bob, and default limits.
func newClub(t *testing.T) *site {
	w := newWorld(t)
	w.Start()
	roster, err := directory.ReadRoster(w.Users)
	must(t, err)
	accounts := w.Users + ".club"
	must(t, roster.Write(accounts))
	return w.addProvider("club", "username", "none", func(c *provider.Config) { c.Accounts.File = config.Path(accounts) })
}

func (s *site) enter(session *connector.Session, account, password string) {
	s.t.Helper()
	_, err := session.UpdateProvider(s.t.Context(), &eclv1.UpdateProviderRequest{
		Provider: s.cfg.Name, Selected: new(true), Account: &eclv1.Account{Username: account, Password: password},
	})
	must(s.t, err)
}

func (s *site) changePassword(account, password string) {
	must(s.t, directory.Edit(s.cfg.Accounts.File.String(), func(r *directory.Roster) error { return r.SetPassword(account, password) }))
}

func (s *site) fetch(ctx context.Context, session *connector.Session) error {
	_, _, err := session.Request(ctx, &eclv1.RequestRequest{Provider: s.cfg.Name, Id: s.cfg.Name})
	return err
}

// fetchTogether makes a dozen requests at once.
func (s *site) fetchTogether(session *connector.Session) error {
	failures := make([]error, 12)
	var group sync.WaitGroup
	for i := range failures {
		group.Go(func() { failures[i] = s.fetch(s.t.Context(), session) })
	}
	group.Wait()
	return errors.Join(failures...)
}

func TestOneUserCannotSpendAColleaguesFailuresAtAProvider(t *testing.T) {
	club := newClub(t)
	first, second := club.startEdge(), club.startEdge()
	alice, bob := first.login("alice"), []*connector.Session{first.login("bob"), second.login("bob")}
	club.enter(alice, "alice", institution.Password)
	guess := func(times int) (sent int, last error) {
		club.requests("Request")
		for n := range times {
			// Neither a good account of his own nor dropping the provider gives him a new start.
			club.enter(bob[n%2], "bob", institution.Password)
			_, err := bob[n%2].Search(t.Context(), &eclv1.SearchRequest{Query: "tides"})
			must(t, err)
			_, err = bob[n%2].UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "club", Selected: new(false)})
			must(t, err)
			club.enter(bob[n%2], "alice", fmt.Sprint("guess ", n))
			last = club.fetch(t.Context(), bob[n%2])
		}
		return len(club.requests("Request")), last
	}
	sent, last := guess(12)
	equal(t, "guesses that reached the provider", sent, 5)
	institution.Refused(t, "a further guess", last, fault.Throttled)
	testkit.Holds(t, last.Error(), "too many of your passwords", "throttle.account_failures", "try again in")
	must(t, club.fetch(t.Context(), alice))

	for range 12 {
		club.Advance(20 * time.Minute)
		sent, _ = guess(2)
		equal(t, "guesses in twenty minutes", sent, 1)
		must(t, club.fetch(t.Context(), alice))
	}
}

func TestAGuessWhoseAnswerIsHiddenCostsATry(t *testing.T) {
	for name, guess := range map[string]func(*site, *connector.Session) error{
		"by hanging up": func(club *site, bob *connector.Session) error {
			ctx, hangUp := context.WithCancel(club.t.Context())
			defer hangUp()
			club.answerWith(func(w http.ResponseWriter, r *http.Request) {
				club.forward(httptest.NewRecorder(), r)
				hangUp()
				<-r.Context().Done()
			})
			return club.fetch(ctx, bob)
		},
		"by a package that fails": func(club *site, bob *connector.Session) error {
			club.answerWith(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				w.WriteHeader(http.StatusBadGateway)
			})
			content, description := repositorytest.Package(club.t, "A course", "index.html", nil)
			request := &eclv1.SubmitRequest{Provider: "club", Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Package: description}
			_, err := bob.Submit(club.t.Context(), request, bytes.NewReader(content))
			return err
		},
		"by a wait": func(club *site, bob *connector.Session) error {
			club.answerWith(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
			return club.fetch(club.t.Context(), bob)
		},
	} {
		t.Run(name, func(t *testing.T) {
			club := newClub(t)
			bob := club.startEdge().login("bob")
			club.enter(bob, "alice", "a guess")
			for range 5 {
				if err := guess(club, bob); err == nil {
					t.Fatal("a guess was accepted")
				}
			}
			club.answerWith(nil)
			testkit.Holds(t, fmt.Sprint(club.fetch(t.Context(), bob)), "too many of your passwords")
		})
	}
}

func TestAnHonestUserIsNotShortOfTries(t *testing.T) {
	club := newClub(t)
	edge := club.startEdge()
	alice := edge.login("alice")
	club.enter(alice, "alice", institution.Password)
	club.answerWith(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
	for range 8 {
		institution.Refused(t, "a provider that is down", club.fetch(t.Context(), alice), fault.Unavailable)
	}
	club.answerWith(nil)
	must(t, club.fetchTogether(alice))

	// Once the password is accepted, a provider that is busy costs nothing either.
	club.answerWith(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
	institution.Refused(t, "a busy provider", club.fetchTogether(alice), fault.Throttled)
	club.answerWith(nil)

	club.changePassword("alice", "her second")
	institution.Refused(t, "the old password", club.fetch(t.Context(), alice), fault.NeedsCredentials)
	club.requests("Request")
	testkit.Holds(t, club.fetchTogether(alice).Error(), "did not accept the stored account")
	equal(t, "repeats of a refused password", len(club.requests("Request")), 0)

	club.enter(alice, "alice", "a slip")
	institution.Refused(t, "a slip", club.fetchTogether(alice), fault.NeedsCredentials)
	equal(t, "slips that were sent", len(club.requests("Request")), 1)
	club.enter(alice, "alice", "her second")
	must(t, club.fetchTogether(alice))

	// The provider's manager undoes a mistake, and she need do nothing.
	club.changePassword("alice", "a mistake")
	institution.Refused(t, "a password that was reset", club.fetch(t.Context(), alice), fault.NeedsCredentials)
	club.changePassword("alice", "her second")
	club.Advance(24 * time.Hour)
	must(t, club.fetch(t.Context(), edge.login("alice")))
}

func TestAnAcceptedPasswordThatIsThenRefusedCostsATry(t *testing.T) {
	club := newClub(t)
	bob := club.startEdge().login("bob")
	for n := range 5 {
		club.changePassword("bob", fmt.Sprint("password ", n))
		club.enter(bob, "bob", fmt.Sprint("password ", n))
		must(t, club.fetch(t.Context(), bob))
		club.changePassword("bob", "another")
		institution.Refused(t, "the old password", club.fetch(t.Context(), bob), fault.NeedsCredentials)
	}
	club.enter(bob, "bob", "another")
	institution.Refused(t, "a sixth password", club.fetch(t.Context(), bob), fault.Throttled)
}

func TestAGuessDoesNotInheritTheVerdictOnAnotherPassword(t *testing.T) {
	club := newClub(t)
	bob := club.startEdge().login("bob")
	club.enter(bob, "bob", institution.Password)
	club.answerWith(func(w http.ResponseWriter, r *http.Request) {
		club.enter(bob, "alice", "a guess")
		club.forward(w, r)
	})
	must(t, club.fetch(t.Context(), bob))
	club.answerWith(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
	club.requests("Request")
	institution.Refused(t, "guesses", club.fetchTogether(bob), fault.Throttled)
	equal(t, "guesses that were sent", len(club.requests("Request")), 5)
}
