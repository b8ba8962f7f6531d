//go:build interop

package trust_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

const metadataURI = "urn:oasis:names:tc:SAML:2.0:metadata"

// validate checks a file against the schemas that Debian's Shibboleth uses.
func validate(t *testing.T, path string) {
	t.Helper()
	schema := `<schema xmlns="http://www.w3.org/2001/XMLSchema">`
	for _, imported := range [][2]string{
		{"http://www.w3.org/XML/1998/namespace", "xmltooling/xml.xsd"},
		{xmlsig.URI, "xmltooling/xmldsig-core-schema.xsd"},
		{"http://www.w3.org/2001/04/xmlenc#", "xmltooling/xenc-schema.xsd"},
		{saml.URI20, "opensaml/saml-schema-assertion-2.0.xsd"},
		{saml.URI11, "opensaml/cs-sstc-schema-assertion-1.1.xsd"},
		{metadataURI, "opensaml/saml-schema-metadata-2.0.xsd"},
		{"urn:oasis:names:tc:SAML:metadata:rpi", "opensaml/saml-metadata-rpi-v1.0.xsd"},
		{"urn:oasis:names:tc:SAML:metadata:algsupport", "opensaml/sstc-saml-metadata-algsupport-v1.0.xsd"},
		{"urn:mace:shibboleth:metadata:1.0", "shibboleth/shibboleth-metadata-1.0.xsd"},
	} {
		location := "/usr/share/xml/" + imported[1]
		_, err := os.Stat(location) // xmllint would only warn
		ok(t, err)
		schema += fmt.Sprintf(`<import namespace=%q schemaLocation=%q/>`, imported[0], location)
	}
	testkit.Output(t, "xmllint", "--nonet", "--noout", "--schema", write(t, []byte(schema+"</schema>")), path)
}

func TestAssertionsBothWaysWithXmlsec(t *testing.T) {
	f := pkitest.New(t)
	cnc, laac := f.North.CNC("faculty").Certificate, f.North.LAAC()
	laacPath, laacKey := pkitest.WriteIdentity(t, laac)
	verifier := saml.NewVerifier(trusttest.Store(t, f), "urn:provider", xmlsig.Policy{})
	attributes := []*eclv1.Attribute{{Name: saml.ScopedAffiliation, Values: []string{"faculty@north.example"}}, {Name: "ou", Values: []string{"Géo\r<&>"}}}
	for version, id := range map[saml.Version][]string{
		saml.V20: {"--id-attr:ID", saml.URI20 + ":Assertion"},
		saml.V11: {"--id-attr:AssertionID", saml.URI11 + ":Assertion"},
	} {
		for _, attributes := range [][]*eclv1.Attribute{attributes, nil} {
			assertion, err := saml.Issue(saml.Assertion{
				Version: version, Issuer: trust.DefaultEntityID("north.example"), Subject: saml.NameID{Value: pki.HolderOf(cnc).Handle},
				Audience: "urn:provider", Holder: cnc, Issued: f.Now, Expires: f.Now.Add(time.Hour), Attributes: attributes,
			}, laac)
			ok(t, err)
			validate(t, write(t, assertion))

			embedded := slices.Concat([]byte(`<Security xmlns="urn:other" xmlns:saml2="urn:a" xmlns:xsi="urn:b" xml:lang="fr">`), assertion, []byte(`</Security>`))
			verify := slices.Concat([]string{"--verify", "--enabled-key-data", "x509", "--trusted-pem", pkitest.WriteCertificates(t, f.Root.Certificate),
				"--untrusted-pem", pkitest.WriteCertificates(t, f.North.CA.Certificate)}, id)
			testkit.Output(t, "xmlsec1", append(verify, write(t, embedded))...)
			refused(t, "FAIL", "xmlsec1", append(verify, write(t, bytes.Replace(embedded, []byte("urn:provider"), []byte("urn:another"), 1)))...)

			// Indented, and so no longer signed, it is a template for xmlsec1 to sign.
			template := write(t, bytes.ReplaceAll(assertion, []byte("><saml"), []byte(">\n  <saml")))
			theirs := testkit.Output(t, "xmlsec1", slices.Concat([]string{"--sign", "--privkey-pem", laacKey + "," + laacPath}, id, []string{template})...)
			element, err := xmltree.Parse([]byte(theirs), 100)
			ok(t, err)
			if got, err := verifier.Verify(element, cnc, f.Now); err != nil || len(got.Attributes) != len(attributes) {
				t.Errorf("signed by xmlsec1: got %v, %v", got, err)
			}
		}
	}
}

func TestXmlsecAndTheSchemasAcceptOurMetadata(t *testing.T) {
	f := pkitest.New(t)
	key := pkitest.ECKey(t)
	cert, err := f.Root.MetadataSigner(key.Public(), pki.ValidFor(f.Now, time.Hour))
	ok(t, err)
	list := trusttest.Federation(f)
	north := list.Members[0]
	north.Name, north.CRL, north.Authority = "Université & <Nord>", "https://ca.north.example/?crl", "https://laa.north.example/"
	north.CAs = append(north.CAs, f.NewMember(north.ID).CA.Certificate)
	ofFederation, err := list.SignMetadata(pki.Identity{Certificate: cert, Key: key}, f.Now, time.Hour)
	ok(t, err)

	laac, entity := f.North.LAAC(), north.Entity()
	entity.AA = samlmeta.AttributeAuthority(north.Authority, laac.Certificate, f.North.LAAC().Certificate)
	ofMember, err := samlmeta.Sign(&samlmeta.Document{ValidUntil: f.Now.Add(time.Hour), Entities: []*samlmeta.Entity{entity}}, laac)
	ok(t, err)

	for signer, document := range map[string][]byte{pkitest.WriteCertificates(t, cert): ofFederation, pkitest.WriteCertificates(t, laac.Certificate): ofMember} {
		path := write(t, document)
		validate(t, path)
		verify := []string{"--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", signer, "--id-attr:ID", metadataURI + ":EntitiesDescriptor"}
		testkit.Output(t, "xmlsec1", append(verify, path)...)
		refused(t, "FAIL", "xmlsec1", append(verify, write(t, bytes.Replace(document, []byte(">north.example<"), []byte(">west.example<"), 1)))...)
	}
}

type entity struct {
	EntityID string `json:"entity_id"`
	Scopes   []string
	Expired  bool
}

func inspect(t *testing.T, args ...string) (entities []entity) {
	t.Helper()
	for line := range strings.Lines(testkit.Output(t, testkit.Binary(t), append([]string{"metadata", "inspect"}, args...)...)) {
		var e entity
		ok(t, json.Unmarshal([]byte(line), &e))
		entities = append(entities, e)
	}
	return entities
}

func xpath(t *testing.T, path, expression string) string {
	return strings.TrimSpace(testkit.Output(t, "xmllint", "--nonet", "--xpath", expression, path))
}

func TestInspectReadsRealFederations(t *testing.T) {
	stranger := pkitest.WriteCertificates(t, pkitest.New(t).MetadataSigner().Certificate)
	for _, file := range []struct {
		folder, name     string
		entities         int
		legacy, verifies bool
	}{
		{"swamid", "swamid-1.0.xml", 175, true, true},
		{"switch-aai", "metadata.aaitest.xml", 172, true, false},
		{"edugain-entity", "edugain.xml", 1, true, true},
		{"microsoft", "wsfederation_metadata.xml", 1, false, true},
	} {
		t.Run(file.folder, func(t *testing.T) {
			path, ecl := testkit.Data(t, "saml-metadata", file.folder, file.name), testkit.Binary(t)
			entities := inspect(t, path)
			if len(entities) != file.entities {
				t.Fatalf("%d entities, want %d", len(entities), file.entities)
			}
			compareScopes(t, path, entities)

			embedded := xpath(t, path, `string(/*/*[local-name()="Signature"]//*[local-name()="X509Certificate"])`)
			signer := write(t, []byte("-----BEGIN CERTIFICATE-----\n"+embedded+"\n-----END CERTIFICATE-----\n"))
			refused(t, "signature is not accepted", ecl, "metadata", "inspect", path, "--legacy", "--signer", stranger)
			if !file.verifies {
				refused(t, "signature is not accepted", ecl, "metadata", "inspect", path, "--legacy", "--signer", signer)
				return
			}
			if got := inspect(t, path, "--legacy", "--signer", signer); len(got) != file.entities {
				t.Errorf("%d entities once verified", len(got))
			}
			if file.legacy {
				refused(t, "legacy", ecl, "metadata", "inspect", path, "--signer", signer)
			} else {
				inspect(t, path, "--signer", signer)
			}
			original, err := os.ReadFile(path)
			ok(t, err)
			altered := regexp.MustCompile(`entityID="`).ReplaceAll(original, []byte(`${0}x`))
			refused(t, "signature is not accepted", ecl, "metadata", "inspect", write(t, altered), "--legacy", "--signer", signer)
		})
	}
}

// compareScopes has xmllint say which entities have scopes, and what those are.
func compareScopes(t *testing.T, path string, entities []entity) {
	var scopes []string
	scoped := 0
	for _, e := range entities {
		scopes = append(scopes, e.Scopes...)
		scoped += min(len(e.Scopes), 1)
	}
	if want := xpath(t, path, `count(//*[@entityID][.//*[local-name()="Scope"]])`); fmt.Sprint(scoped) != want {
		t.Errorf("%d entities have scopes, want %s", scoped, want)
	}
	if scoped == 0 {
		return
	}
	set := func(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }
	if want := set(strings.Fields(xpath(t, path, `//*[local-name()="Scope"]/text()`))); !slices.Equal(set(scopes), want) {
		t.Errorf("scopes = %v, want %v", set(scopes), want)
	}
}
