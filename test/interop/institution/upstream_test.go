//go:build interop

package institution_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/peers/simplesaml"
	"ecl.example/ecl/test/testkit"
)

func TestUpstreamAttributeAuthority(t *testing.T) {
	north, signer, address := institution.New(t), selfSigned(t, 1), testkit.FreeAddress(t)
	_, key := pkitest.WriteIdentity(t, signer)
	php := exec.Command(testkit.Tool(t, "php"), "-d", "display_errors=0", "-S", address, "testdata/authority.php")
	php.Env = append(os.Environ(), "AUTHORITY_KEY="+key, "REQUESTER_CERTIFICATE="+pkitest.WriteCertificates(t, selfSigned(t, 0).Certificate))
	server := testkit.Start(t, php)
	server.AwaitListener(address)

	entity := &samlmeta.Entity{ID: simplesaml.EntityID, Scopes: samlmeta.Scopes{{Value: "north.example"}}, AA: samlmeta.AttributeAuthority("http://"+address+"/", signer.Certificate)}
	described, err := samlmeta.Sign(&samlmeta.Document{ValidUntil: time.Now().Add(time.Hour), Entities: []*samlmeta.Entity{entity}}, signer)
	must(t, err)
	north.LAAConfig.Upstream = &laa.Upstream{Authority: simplesaml.EntityID, Metadata: samlmeta.Config{File: config.Path(write(t, described))}}
	north.LAAConfig.Release = []laa.Rule{{Attribute: saml.ScopedAffiliation}, {Attribute: saml.PairwiseID}}
	client := north.Start().GRPC()
	login := func(user string) pki.Identity {
		must(t, directory.Edit(north.Users, func(r *directory.Roster) error {
			return r.Add(user, institution.Password, directory.Entry{Role: "guest"})
		}))
		return institution.Login(t, client, user)
	}

	for user, want := range map[string]string{"erin": "staff@north.example", "encrypted": "staff@north.example", "unknown": "guest@north.example"} {
		got := institution.Released(t, client, login(user), saml.ScopedAffiliation, saml.PairwiseID)
		if !slices.Equal(got[saml.ScopedAffiliation], []string{want}) || strings.Contains(strings.Join(got[saml.PairwiseID], " "), "forthelaa") {
			t.Errorf("%s: released %v", user, got)
		}
	}
	for _, user := range []string{"unsigned", "mistaken", "misaddressed", "stale", "down"} {
		if user == "down" {
			server.Kill()
		}
		_, err := client.Assert(t.Context(), login(user), issuance.AssertionRequest{Provider: institution.Library, Required: []string{saml.ScopedAffiliation}})
		institution.Refused(t, user, err, fault.Unavailable)
	}
	validate(t, north.Get(north.LAA.URL+"?metadata"))
}
