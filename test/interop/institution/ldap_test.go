//go:build interop

package institution_test

import (
	"slices"
	"testing"

	"ecl.example/ecl/internal/base/fault"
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
