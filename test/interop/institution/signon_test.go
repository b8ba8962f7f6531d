//go:build interop

package institution_test

import (
	"bytes"
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/services/ca"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/peers/simplesaml"
)

const (
	portal    = "https://portal.north.example/"
	recipient = portal + "sign-on"
)

// campus is a member with no directory, whose users all come from SimpleSAMLphp.
func campus(t *testing.T, providers ...simplesaml.ServiceProvider) (*institution.Institution, *simplesaml.Server) {
	idp := simplesaml.Start(t, map[string]map[string][]string{
		"carol": {
			"eduPersonPrincipalName": {"Carol@north.example"}, "eduPersonEntitlement": {"urn:example:géologie"},
			"eduPersonScopedAffiliation": {"student@north.example", "faculty@south.example"}, "mail": {"carol@north.example"},
		},
		"foreign": {"eduPersonPrincipalName": {"dean@south.example"}},
	}, providers...)
	north := institution.New(t)
	north.CAConfig.Directory, north.LAAConfig.Directory = directory.Config{}, directory.Config{}
	north.CAConfig.SignOn = &ca.SignOn{
		IdentityProvider: simplesaml.EntityID, Audience: portal, Recipient: recipient,
		Metadata: samlmeta.Config{File: config.Path(write(t, north.Get(idp.MetadataURL)))},
	}
	north.LAAConfig.Release = []laa.Rule{{Attribute: saml.ScopedAffiliation}, {Attribute: "eduPersonEntitlement"}, {Attribute: "mail"}}
	return north, idp
}

func trySignOn(t *testing.T, client issuance.Authority, response []byte) error {
	_, err := client.Login(t.Context(), issuance.Credentials{SAMLResponse: response}, pkitest.ECKey(t))
	return err
}

func TestSignOnIsALoginWhoseAttributesAreReleased(t *testing.T) {
	north, idp := campus(t, simplesaml.ServiceProvider{EntityID: portal, Recipient: recipient})
	for _, client := range []issuance.Authority{north.Start().GRPC(), north.Start().SOAP()} {
		response, key := idp.SignOn(t, "carol", portal), pkitest.ECKey(t)
		grant, err := client.Login(t.Context(), issuance.Credentials{SAMLResponse: response}, key)
		must(t, err)
		if role := pki.HolderOf(grant.Certificate).Role; grant.User != "carol@north.example" || role != "student" {
			t.Errorf("logged in as %s, %s", grant.User, role)
		}
		cnc, err := client.Renew(t.Context(), pki.Identity{Certificate: grant.Certificate, Key: key}, key, false)
		must(t, err)
		got := institution.Released(t, client, pki.Identity{Certificate: cnc, Key: key}, saml.ScopedAffiliation, "eduPersonEntitlement", "mail")
		want := map[string][]string{saml.ScopedAffiliation: {"student@north.example"}, "eduPersonEntitlement": {"urn:example:géologie"}}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
		institution.Refused(t, "a second use, at the last replica", trySignOn(t, north.GRPC(), response), fault.Replay)
	}
}

func TestASignOnFollowsItsEntryInTheDirectoryIfItHasOne(t *testing.T) {
	north, idp := campus(t, simplesaml.ServiceProvider{EntityID: portal, Recipient: recipient})
	north.CAConfig.Directory.File = config.Path(north.Users)
	client := north.Start().GRPC()
	signOn := func() pki.Identity {
		return institution.LoginWith(t, client, issuance.Credentials{SAMLResponse: idp.SignOn(t, "carol", portal)})
	}
	without := signOn()
	must(t, directory.Edit(north.Users, func(r *directory.Roster) error { return r.Add("carol@north.example", "", directory.Entry{}) }))
	with := signOn()
	institution.Released(t, client, with)

	must(t, directory.Edit(north.Users, func(r *directory.Roster) error {
		r.Users["carol@north.example"].Disabled = true
		return nil
	}))
	_, err := client.Assert(t.Context(), with, issuance.AssertionRequest{Provider: institution.Library})
	institution.Refused(t, "a disabled entry", err, fault.InvalidToken)
	must(t, os.Remove(north.Users))
	institution.Released(t, client, without)
	institution.Released(t, client, signOn())
}

func TestSignOnRefusals(t *testing.T) {
	const other = "https://wiki.north.example/"
	north, idp := campus(t,
		simplesaml.ServiceProvider{EntityID: portal, Recipient: recipient, UnsignedResponse: true},
		simplesaml.ServiceProvider{EntityID: other, Recipient: recipient})
	client, good := north.Start().GRPC(), idp.SignOn(t, "carol", portal)
	replace := func(pattern, with string) []byte { return regexp.MustCompile(pattern).ReplaceAll(good, []byte(with)) }
	assertion := regexp.MustCompile(`(?s)<saml:Assertion .*</saml:Assertion>`).Find(good)
	forged := bytes.ReplaceAll(assertion, []byte("Carol@"), []byte("alice@"))
	for name, c := range map[string]struct {
		response []byte
		want     fault.Code
	}{
		"for another audience":      {idp.SignOn(t, "carol", other), fault.InvalidToken},
		"a name in a foreign scope": {idp.SignOn(t, "foreign", portal), fault.InvalidToken},
		"altered":                   {replace("student@", "faculty@"), fault.FailedCheck},
		"unsigned":                  {replace(`(?s)<ds:Signature .*</ds:Signature>`, ""), fault.InvalidSecurity},
		"beside a forged assertion": {bytes.Replace(good, assertion, append(forged, assertion...), 1), fault.InvalidToken},
		"passed off as a reply":     {replace(` Destination=`, ` InResponseTo="_1" Destination=`), fault.InvalidToken},
		"sent elsewhere":            {replace(`Destination="`, `Destination="x`), fault.InvalidToken},
		"a report of failure":       {replace(`status:Success`, `status:Responder`), fault.InvalidToken},
		"base64 in place of XML":    {[]byte("PHNhbWxwOlJlc3BvbnNl"), fault.BadRequest},
	} {
		institution.Refused(t, name, trySignOn(t, client, c.response), c.want)
	}
	north.CAConfig.SignOn = &ca.SignOn{IdentityProvider: simplesaml.EntityID, Metadata: north.CAConfig.SignOn.Metadata, Audience: portal, Recipient: other}
	institution.Refused(t, "for another recipient", trySignOn(t, north.Start().GRPC(), replace(` Destination="[^"]*"`, "")), fault.InvalidToken)
	must(t, trySignOn(t, client, good))

	late := idp.SignOn(t, "carol", portal)
	north.Advance(10 * time.Minute)
	institution.Refused(t, "expired", trySignOn(t, client, late), fault.InvalidToken)
}

// SimpleSAMLphp encrypts with AES-CBC, which is accepted only under a signature.
func TestEncryptedSignOn(t *testing.T) {
	identity := selfSigned(t, 1)
	_, key := pkitest.WriteIdentity(t, identity)
	for _, unsigned := range []bool{false, true} {
		north, idp := campus(t, simplesaml.ServiceProvider{EntityID: portal, Recipient: recipient, EncryptTo: identity.Certificate, UnsignedResponse: unsigned})
		north.CAConfig.SignOn.Key = config.Path(key)
		response := idp.SignOn(t, "carol", portal)
		if err := trySignOn(t, north.Start().GRPC(), response); (err != nil) != unsigned || bytes.Contains(response, []byte("Carol")) {
			t.Errorf("with the response unsigned: %t, got %v", unsigned, err)
		}
	}
}
