//go:build interop

package institution_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/template"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

const wiki = "https://wiki.south.example/shibboleth"

const wikiMetadata = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="` + wiki + `">
  <SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol urn:oasis:names:tc:SAML:1.1:protocol">
    <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>%s</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
    <AssertionConsumerService index="1" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://wiki.south.example/acs"/>
  </SPSSODescriptor>
</EntityDescriptor>`

// serviceProvider is Debian's Shibboleth SP, with its stock attribute map, filter and security policy.
type serviceProvider struct {
	EntityID, Settings, Metadata, Signer, Certificate, Key string
}

// resolve returns what resolvertest prints. It exits 0 even when it gets nothing.
func (sp serviceProvider) resolve(t *testing.T, version, handle string) string {
	t.Helper()
	var configuration bytes.Buffer
	must(t, template.Must(template.ParseFiles("testdata/shibboleth2.xml")).Execute(&configuration, sp))
	format := map[string]string{"-saml2": saml.FormatTransient, "-saml11": saml.FormatHandle}[version]
	command := exec.CommandContext(t.Context(), testkit.Tool(t, "resolvertest"), "-n", handle, "-i", trust.DefaultEntityID("north.example"), "-f", format, version)
	command.Env = append(os.Environ(), "SHIBSP_CONFIG="+write(t, configuration.Bytes()))
	output, _ := command.CombinedOutput()
	return string(output)
}

func TestShibbolethGetsAttributes(t *testing.T) {
	north, identity := institution.New(t), selfSigned(t, 1)
	north.LAAConfig.SOAP.TLS = daemon.TLS(institution.KeyPair(t, north.Federation.Internal("laa")))
	north.LAAConfig.ServiceProviders = []samlmeta.Config{
		{File: config.Path(write(t, fmt.Appendf(nil, wikiMetadata, base64.StdEncoding.EncodeToString(identity.Certificate.Raw))))},
	}
	north.LAAConfig.Release = []laa.Rule{
		{Attribute: saml.ScopedAffiliation}, {Attribute: saml.PrincipalName}, {Attribute: saml.PairwiseID, Providers: []string{wiki}},
		{Attribute: "eduPersonEntitlement", Providers: []string{wiki}, Values: []string{"urn:example:library"}},
	}
	alice := institution.Login(t, north.Start().GRPC(), "alice")
	handle := pki.HolderOf(alice.Certificate).Handle
	published := north.Get(north.LAA.URL + "?metadata")
	parsed, err := samlmeta.Parse(published, limits.Default())
	must(t, err)
	sp := serviceProvider{EntityID: wiki, Metadata: write(t, published), Signer: pkitest.WriteCertificates(t, parsed.ClaimedSigners()...)}
	sp.Certificate, sp.Key = pkitest.WriteIdentity(t, identity)
	time.Sleep(time.Second) // Shibboleth's times are whole seconds, and a new replay cache refuses any before its start

	for name, settings := range map[string]string{
		"TLS client certificate":           `signing="false"`,
		"signed query":                     `authType="none" signing="true" requireSignedAssertions="true"`,
		"signed query with encrypted name": `authType="none" signing="true" encryption="true"`,
	} {
		for _, version := range []string{"-saml2", "-saml11"} {
			t.Run(name+version, func(t *testing.T) {
				sp := sp
				sp.Settings = settings
				got := sp.resolve(t, version, handle)
				for _, want := range []string{`affiliation: faculty@north.example;member@north.example`, `entitlement: urn:example:library`, `pairwise-id: \w{32}@north.example`} {
					if !regexp.MustCompile(`(?m)^` + want + `$`).MatchString(got) {
						t.Errorf("no line %q in:\n%s", want, got)
					}
				}
				if strings.Contains(got, "alice") {
					t.Errorf("the user's name was released without her consent:\n%s", got)
				}
				sp.Certificate, sp.Key = pkitest.WriteIdentity(t, selfSigned(t, 2))
				expectRefusal(t, north, fault.FailedAuthentication, func() string { return sp.resolve(t, version, handle) })
			})
		}
	}

	anonymous, stranger := sp, sp
	anonymous.Settings, stranger.EntityID = `authType="none" signing="false"`, "https://stranger.example/"
	expectRefusal(t, north, fault.FailedAuthentication, func() string { return anonymous.resolve(t, "-saml2", handle) })
	expectRefusal(t, north, fault.FailedAuthentication, func() string { return stranger.resolve(t, "-saml2", handle) })
	must(t, north.GRPC().Logout(t.Context(), alice))
	expectRefusal(t, north, fault.InvalidToken, func() string { return sp.resolve(t, "-saml2", handle) })
}

// expectRefusal asks the audit stream why nothing came, since resolvertest aborts without saying.
func expectRefusal(t *testing.T, north *institution.Institution, code fault.Code, resolve func() string) {
	t.Helper()
	refusals := func() int {
		return len(slices.DeleteFunc(north.Audited(audit.Release), func(e audit.Event) bool { return e.Refused != string(code) }))
	}
	before := refusals()
	if output := resolve(); strings.Contains(output, "affiliation:") {
		t.Fatalf("want a refusal, got:\n%s", output)
	}
	testkit.Eventually(t, "the refusal is audited", func() error {
		if refusals() == before {
			return fmt.Errorf("no new refusal with %s", code)
		}
		return nil
	})
}
