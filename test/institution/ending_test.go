package institution

import (
	"bytes"
	"encoding/json"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/test/testkit"
)

func setPassword(t *testing.T, i *Institution, user, password string) {
	testkit.Must(t, directory.Edit(i.Users, func(r *directory.Roster) error { return r.SetPassword(user, password) }))
}

func setDisabled(t *testing.T, i *Institution, user string, disabled bool) {
	testkit.Must(t, directory.Edit(i.Users, func(r *directory.Roster) error {
		r.Users[user].Disabled = disabled
		return nil
	}))
}

func TestAChangedPasswordOrADisabledAccountEndsLogins(t *testing.T) {
	i := New(t).Start()
	uses := map[string]func(*testing.T, issuance.Authority, pki.Identity) error{
		"an assertion": tryAssert,
		"a renewal":    tryRenew,
		"an unlinkable CNC": func(t *testing.T, client issuance.Authority, holder pki.Identity) error {
			_, err := client.Renew(t.Context(), holder, pkitest.ECKey(t), true)
			return err
		},
	}
	overBoth(t, i, func(t *testing.T, client issuance.Authority) {
		bob := Login(t, client, "bob")
		for name, use := range uses {
			alice := Login(t, client, "alice")
			unlinkable := renewed(t, client, Login(t, client, "alice"), true)
			testkit.Must(t, use(t, client, alice))
			setPassword(t, i, "alice", Password) // set again, which is a change all the same
			Refused(t, name+" after a change of password", use(t, client, alice), fault.InvalidToken)
			Refused(t, "an assertion for an unlinkable CNC", tryAssert(t, client, unlinkable), fault.InvalidToken)

			alice = Login(t, client, "alice")
			setDisabled(t, i, "alice", true)
			Refused(t, name+" for a disabled account", use(t, client, alice), fault.InvalidToken)
			setDisabled(t, i, "alice", false)
			Refused(t, name+" once the account is back", use(t, client, alice), fault.InvalidToken)
			testkit.Must(t, use(t, client, bob))
		}
	})
	i.CA.Stop() // which writes what it has noted
	reasons := map[string]bool{}
	for _, event := range i.Audited(audit.Logout) {
		reasons[event.Details["reason"]] = true
	}
	if !reasons["the password has changed"] || !reasons["the account is gone or disabled"] {
		t.Errorf("audited the reasons %v", reasons)
	}
}

func TestADirectoryThatIsDownEndsNoLogin(t *testing.T) {
	i := New(t)
	roster, err := directory.ReadRoster(i.Users)
	testkit.Must(t, err)
	overBoth(t, i.Start(), func(t *testing.T, client issuance.Authority) {
		alice := Login(t, client, "alice")
		testkit.Must(t, pki.WriteFile(i.Users, nil, 0o600))
		Refused(t, "a renewal", tryRenew(t, client, alice), fault.Unavailable)
		Refused(t, "an assertion", tryAssert(t, client, alice), fault.Unavailable)
		testkit.Must(t, roster.Write(i.Users))
		testkit.Must(t, tryRenew(t, client, alice))
		testkit.Must(t, tryAssert(t, client, alice))
	})
}

func TestStampsTellNothingAndALoginWithoutOneGoesOn(t *testing.T) {
	i := New(t).Start()
	client := i.GRPC()
	alice, _ := Login(t, client, "alice"), Login(t, client, "alice")
	state, err := bus.OpenBucket[map[string]json.RawMessage](t.Context(), i.Bus(mtls.CA), bus.State)
	testkit.Must(t, err)
	logins := map[string]map[string]json.RawMessage{}
	for entry, err := range state.All(t.Context(), "logins") {
		testkit.Must(t, err)
		logins[entry.Key] = entry.Value
	}
	var stamps [][]byte
	for key, login := range logins {
		stamps = append(stamps, login["stamp"])
		delete(login, "stamp") // as the first release wrote it
		_, err := state.Put(t.Context(), key, login)
		testkit.Must(t, err)
	}
	if len(stamps) != 2 || bytes.Equal(stamps[0], stamps[1]) {
		t.Errorf("two logins with one password have the stamps %s", stamps)
	}

	setPassword(t, i, "alice", "another")
	testkit.Must(t, tryRenew(t, client, alice))
	testkit.Must(t, tryAssert(t, client, alice))
	setDisabled(t, i, "alice", true)
	Refused(t, "a disabled account", tryRenew(t, client, alice), fault.InvalidToken)
}
