package portal

import (
	"net/http"
	"testing"

	"ecl.example/ecl/test/institution"
)

func TestABrowserThatHasSignedInGetsPastAGuesserAtItsAddress(t *testing.T) {
	t.Parallel()
	s := New(t)
	s.CAConfig.Throttle.Off, s.CAConfig.Throttle.AccountFailures, s.CAConfig.Throttle.AddressFailures = false, 2, 2
	s.Start()
	owner, guesser := visit(t, s.Portal.URL).signIn("alice"), visit(t, s.Portal.URL).signIn("bob")
	owner.post("/sign-out").leadsTo("/")
	guesser.post("/sign-out").leadsTo("/")
	for range 2 {
		guesser.trySignIn("alice", "a guess").is(http.StatusForbidden)
	}
	guesser.trySignIn("alice", institution.Password).is(http.StatusTooManyRequests).says("Try again in 1 minute")
	owner.signIn("alice")
}
