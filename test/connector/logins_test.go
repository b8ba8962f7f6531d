package connector

import (
	"bytes"
	"errors"
	"fmt"
	"testing"
	"time"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

func trySearch(t *testing.T, session *connector.Session) error {
	_, err := session.Search(t.Context(), &eclv1.SearchRequest{Query: "tides"})
	return err
}

func handle(t *testing.T, session *connector.Session) string {
	disclosed, err := session.Disclose(t.Context())
	must(t, err)
	return disclosed[0].GetCaller().GetHandle()
}

func (w *world) sharedLogins() (values [][]byte) {
	bucket, err := bus.OpenBucket[[]byte](w.t.Context(), w.Bus(mtls.ClientEdge), bus.Logins)
	must(w.t, err)
	for entry, err := range bucket.All(w.t.Context(), "") {
		must(w.t, err)
		values = append(values, append([]byte(entry.Key), entry.Value...))
	}
	return values
}

func TestALoginIsSharedSealedAndEndsEverywhere(t *testing.T) {
	w := newWorld(t)
	w.Start()
	library := w.addProvider("library", "federated", "")
	first, second := w.startEdge(), w.startEdge()
	alice := first.login("alice")
	for _, session := range []*connector.Session{alice, alice, second.resume(alice)} {
		answered(t, search(t, session), "ok")
	}
	equal(t, "assertions issued", len(w.Audited(audit.Release)), 1)

	shared := w.sharedLogins()
	equal(t, "entries: the user's roll, the login and one assertion", len(shared), 3)
	for _, secret := range []string{"alice", alice.Token()[5:], "library", "certificate"} {
		equal(t, "NATS holds "+secret, bytes.Contains(bytes.Join(shared, nil), []byte(secret)), false)
	}
	forged, err := first.Resume("alice", alice.Token()+"A")
	must(t, err)
	institution.Refused(t, "an altered token", trySearch(t, forged), fault.NeedsCredentials)

	must(t, second.resume(alice).Logout(t.Context()))
	institution.Refused(t, "at the other replica", trySearch(t, alice), fault.NeedsCredentials)
	equal(t, "entries left", len(w.sharedLogins()), 0)
	must(t, alice.Logout(t.Context()))
	testkit.Eventually(t, "both replicas to end their security contexts", func() error {
		library.mu.Lock()
		defer library.mu.Unlock()
		if n := bytes.Count(bytes.Join(library.received, nil), []byte("SCT/Cancel</")); n != 2 {
			return fmt.Errorf("%d cancelled", n)
		}
		return nil
	})
}

func TestALoginOutlivesItsReplicaAndTheCentre(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("library", "federated", "")
	first, second := w.startEdge(), w.startEdge()
	alice := first.login("alice")
	answered(t, search(t, alice), "ok")

	first.Stop()
	w.LAA.Stop()
	w.CA.Stop()
	alice = second.resume(alice)
	answered(t, search(t, alice), "ok")
	w.Advance(50 * time.Minute) // the assertion is due, but holds
	answered(t, search(t, alice), "ok")
	must(t, alice.Logout(t.Context()))
	institution.Refused(t, "after a logout without the ca", trySearch(t, alice), fault.NeedsCredentials)
}

func TestACNCRenewsItselfWhileItIsUsed(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("library", "federated", "")
	first, second := w.startEdge(), w.startEdge()
	alice, idle := first.login("alice"), first.login("bob")
	before := handle(t, alice)

	w.Advance(7*time.Hour + 45*time.Minute)
	testkit.Eventually(t, "a new CNC", func() error {
		if now := handle(t, alice); now == before || now == "" {
			return errors.New("not yet")
		}
		return nil
	})
	w.Advance(time.Hour)
	answered(t, search(t, alice), "ok")
	answered(t, search(t, second.resume(alice)), "ok")
	institution.Refused(t, "a login left unused", trySearch(t, idle), fault.NeedsCredentials)
}

func TestARevokedUserLosesTheLogin(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("museum", "anonymous", "")
	e := w.startEdge()
	alice, bob := e.login("alice"), e.login("bob")
	answered(t, search(t, alice), "ok")

	_, err := w.As(mtls.Admin).Revoke(t.Context(), &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_User{User: "alice"}})
	must(t, err)
	testkit.Eventually(t, "the refusal", func() error {
		if err := trySearch(t, alice); !fault.Is(err, fault.NeedsCredentials) {
			return fmt.Errorf("got %w", err)
		}
		return nil
	})
	answered(t, search(t, bob), "ok")
}
