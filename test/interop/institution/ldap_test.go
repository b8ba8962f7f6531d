//go:build interop

package institution_test

import (
	"crypto"
	"errors"
	"slices"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/peers/slapd"
)

func TestLDAPUsers(t *testing.T) {
	server := slapd.Start(t, slapd.Person{UID: "dana", Password: institution.Password, Attributes: map[string][]string{"eduPersonAffiliation": {"staff"}}})
	north := institution.New(t)
	north.CAConfig.Directory, north.LAAConfig.Directory = directory.Config{LDAP: server.Config()}, directory.Config{LDAP: server.Config()}
	north.Start()
	for _, client := range []issuance.Authority{north.GRPC(), north.SOAP()} {
		dana := institution.Login(t, client, "Dana")
		if got := institution.Released(t, client, dana, saml.ScopedAffiliation); !slices.Equal(got[saml.ScopedAffiliation], []string{"staff@north.example"}) {
			t.Errorf("released %v", got)
		}
		wrong := issuance.Credentials{User: "dana", Password: "wrong"}
		_, err := client.Login(t.Context(), wrong, pkitest.ECKey(t))
		institution.Refused(t, "a wrong password", err, fault.FailedAuthentication)

		server.Stop()
		_, err = client.Login(t.Context(), wrong, pkitest.ECKey(t))
		institution.Refused(t, "a login while LDAP is down", err, fault.Unavailable)
		_, err = client.Assert(t.Context(), dana, issuance.AssertionRequest{Provider: institution.Library})
		institution.Refused(t, "an assertion while LDAP is down", err, fault.Unavailable)
		server.Resume(t)
	}
}

func TestChangesInLDAPEndLogins(t *testing.T) {
	server := slapd.Start(t, slapd.Person{UID: "dana", Password: "her first"})
	users := directory.Config{LDAP: server.Config()}
	users.LDAP.Filter = "(!(employeeType=disabled))"
	north := institution.New(t)
	north.CAConfig.Directory, north.LAAConfig.Directory = users, users
	client := north.Start().GRPC()
	login := func(password string) pki.Identity {
		key := pkitest.ECKey(t)
		grant, err := client.LoginWithNewKey(t.Context(), issuance.Credentials{User: "dana", Password: password}, func() (crypto.Signer, error) { return key, nil })
		must(t, err)
		return pki.Identity{Certificate: grant.Certificate, Key: key}
	}
	assert := func(holder pki.Identity) error {
		_, err := client.Assert(t.Context(), holder, issuance.AssertionRequest{Provider: institution.Library})
		return err
	}
	renew := func(holder pki.Identity) error {
		_, err := client.Renew(t.Context(), holder, pkitest.ECKey(t), false)
		return err
	}

	one, another := login("her first"), login("her first")
	server.Replace(t, 0, "mail", "dana@north.example")
	_, err := client.Login(t.Context(), issuance.Credentials{User: "dana", Password: "a stranger's guess"}, pkitest.ECKey(t))
	institution.Refused(t, "a guess", err, fault.FailedAuthentication)
	server.Stop()
	institution.Refused(t, "a renewal while LDAP is down", renew(one), fault.Unavailable)
	server.Resume(t)
	must(t, errors.Join(assert(one), renew(another)))

	// The entry has no pwdChangedTime until its first change, and after that it counts in seconds.
	for _, password := range []string{"her second", "her third"} {
		time.Sleep(time.Second)
		server.Replace(t, 0, "userPassword", password)
		institution.Refused(t, "an assertion before "+password, assert(one), fault.InvalidToken)
		institution.Refused(t, "a renewal before "+password, renew(another), fault.InvalidToken)
		one, another = login(password), login(password)
		must(t, errors.Join(assert(one), renew(another)))
	}

	// As after too many wrong passwords, and then as an administrator does it.
	server.Replace(t, 0, "pwdAccountLockedTime", time.Now().UTC().Format("20060102150405Z"))
	must(t, errors.Join(assert(one), renew(another)))
	server.Replace(t, 0, "pwdAccountLockedTime", "000001010000Z")
	institution.Refused(t, "a locked user's assertion", assert(one), fault.InvalidToken)
	institution.Refused(t, "a locked user's renewal", renew(another), fault.InvalidToken)

	server.Replace(t, 0, "pwdAccountLockedTime", "20000101000000Z")
	one, another = login("her third"), login("her third")
	server.Replace(t, 0, "employeeType", "disabled")
	institution.Refused(t, "a disabled user's assertion", assert(one), fault.InvalidToken)
	institution.Refused(t, "a disabled user's renewal", renew(another), fault.InvalidToken)
}
