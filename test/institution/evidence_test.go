package institution

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/xml/xmlsig"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestOnlyAServiceProviderChoosesAmongValues(t *testing.T) {
	const wiki, onlyMember = "https://wiki.south.example/", "<saml2:AttributeValue>member</saml2:AttributeValue>"
	i := New(t)
	sp, err := pki.SelfSigned("wiki", pkitest.ECKey(t), pki.ValidFor(time.Now(), time.Hour))
	testkit.Must(t, err)
	role := &samlmeta.Role{Protocols: []string{samlmeta.Protocol20}}
	role.Signing = append(role.Signing, sp.Certificate)
	document, err := samlmeta.Sign(&samlmeta.Document{Entities: []*samlmeta.Entity{{ID: wiki, SP: role}}}, sp)
	testkit.Must(t, err)
	file := filepath.Join(t.TempDir(), "wiki.xml")
	testkit.Must(t, os.WriteFile(file, document, 0o600))
	i.LAAConfig.ServiceProviders = []samlmeta.Config{{File: config.Path(file)}}
	alice, all := Login(t, i.Start().GRPC(), "alice"), []string{"faculty", "member"}

	ask := func(signer pki.Identity, requester, values string) ([]string, error) {
		query := &samlp.Query{
			ID: saml.NewID(), Issued: i.Now(), Destination: i.LAA.URL, Requester: requester, Provider: Library,
			Subject: saml.NameID{Value: pki.HolderOf(alice.Certificate).Handle}, Attributes: []*eclv1.Attribute{{Name: saml.Affiliation}},
		}
		xml, err := query.Sign(signer)
		testkit.Must(t, err)
		xml = regexp.MustCompile(`<ds:Signature .*</ds:Signature>`).ReplaceAll(xml, nil)
		xml = bytes.Replace(xml, []byte("</saml2:Attribute>"), []byte(values+"</saml2:Attribute>"), 1)
		xml, err = xmlsig.SignEnveloped(xml, xmlsig.Enveloped{Key: signer.Key, Certificate: signer.Certificate, IDAttribute: "ID", Position: 1})
		testkit.Must(t, err)
		response, err := samlp.Post(t.Context(), i.SOAP().Client, i.LAA.URL, xml)
		testkit.Must(t, err)
		if err := query.CheckAnswer(response); err != nil {
			return nil, err
		}
		claims, err := saml.Read(response.Only(saml.URI20, "Assertion"))
		testkit.Must(t, err)
		return claims.Attributes[0].GetValues(), nil
	}
	values, err := ask(alice, "", "")
	testkit.Must(t, err)
	testkit.Equal(t, "the holder's values", values, all)
	_, err = ask(alice, "", onlyMember)
	Refused(t, "the holder's choice", err, fault.Denied)
	_, err = ask(alice, wiki, onlyMember)
	Refused(t, "the holder's choice, under a service provider's name", err, fault.Denied)
	values, err = ask(sp, wiki, onlyMember)
	testkit.Must(t, err)
	testkit.Equal(t, "a service provider's choice", values, []string{"member"})

	// The other way to ask has only names, and no spelling or repetition of one divides its values.
	definition, _ := saml.Lookup(saml.Affiliation)
	overBoth(t, i, func(t *testing.T, client issuance.Authority) {
		released := Released(t, client, alice, definition.URI11, definition.URI, "EDUPERSONAFFILIATION")
		testkit.Equal(t, "the values", released, map[string][]string{saml.Affiliation: all})
	})
}
