package portal

import (
	"compress/flate"
	"encoding/base64"
	"encoding/xml"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	app "ecl.example/ecl/apps/portal"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/samlmeta"
)

const identityProvider = "https://idp.north.example/"

// withSignOn names an identity provider that is never called. A real one is in test/interop/portal.
func withSignOn(t *testing.T, binding string) app.Config {
	file := filepath.Join(t.TempDir(), "idp.xml")
	must(t, os.WriteFile(file, []byte(`<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="`+identityProvider+`">
  <IDPSSODescriptor protocolSupportEnumeration="`+samlmeta.Protocol20+`">
    <SingleSignOnService Binding="`+binding+`" Location="`+identityProvider+`sso"/>
  </IDPSSODescriptor></EntityDescriptor>`), 0o600))
	cfg := alone(t, hangUp)
	cfg.SOAP.URL = "https://portal.north.example/"
	cfg.SignOn = &app.SignOn{IdentityProvider: identityProvider, Metadata: samlmeta.Config{File: config.Path(file)}}
	return cfg
}

func TestSignOnTakesOnlyTheResponseThatItAskedFor(t *testing.T) {
	t.Parallel()
	cfg := withSignOn(t, samlmeta.Redirect)
	cfg.SignOn.Only, cfg.SignOn.Certificate = true, config.Path(pkitest.WriteCertificates(t, pkitest.New(t).South.PNC("a", identityProvider).Certificate))
	v := visit(t, "http://"+StartPortal(t, cfg).SOAP)
	v.client.Jar = nil
	v.get("/sign-in").says("Sign in through your campus").omits("Password")
	published := v.get("/sign-on/metadata").body
	for _, want := range []string{`entityID="https://portal.north.example/"`, `Location="https://portal.north.example/sign-on"`, `use="encryption"`} {
		if !strings.Contains(published, want) {
			t.Errorf("%s is not in\n%s", want, published)
		}
	}

	start := func() (cookie *http.Cookie, request string) {
		p := v.get("/sign-on").is(http.StatusSeeOther)
		cookie, err := http.ParseSetCookie(p.header.Get("Set-Cookie"))
		must(t, err)
		return cookie, requestID(t, p.header.Get("Location"))
	}
	answer := func(request string) page {
		return v.send("/sign-on", url.Values{"SAMLResponse": {base64.StdEncoding.EncodeToString([]byte(`<Response InResponseTo="` + request + `"/>`))}})
	}
	cookie, ours := start()
	_, theirs := start()
	equal(t, cookie.SameSite, http.SameSiteNoneMode)
	answer(ours).is(http.StatusForbidden).says("not started in this browser")
	v.header.Set("Cookie", cookie.Name+"="+cookie.Value)
	for _, request := range []string{theirs, "", `"><`} {
		refused := answer(request).is(http.StatusForbidden).says("not started in this browser")
		equal(t, refused.header.Values("Set-Cookie"), nil)
	}
	answer(ours).is(http.StatusServiceUnavailable).says("the client-edge did not answer")
}

func requestID(t *testing.T, location string) string {
	address, err := url.Parse(location)
	must(t, err)
	equal(t, address.Host+address.Path, "idp.north.example/sso")
	var request struct {
		ID string `xml:",attr"`
	}
	deflated := base64.NewDecoder(base64.StdEncoding, strings.NewReader(address.Query().Get("SAMLRequest")))
	must(t, xml.NewDecoder(flate.NewReader(deflated)).Decode(&request))
	return request.ID
}

func TestCheckNamesEachMistake(t *testing.T) {
	t.Parallel()
	for want, spoil := range map[string]func(*app.Config){
		"":                       func(*app.Config) {},
		"secret: name a file":    func(c *app.Config) { c.Secret = "" },
		"shorter than 32 bytes":  func(c *app.Config) { must(t, os.WriteFile(c.Secret.String(), []byte("short\n"), 0o600)) },
		"edge: give":             func(c *app.Config) { c.Edge = "http://edge.north.example/" },
		"people sign in here":    func(c *app.Config) { c.SOAP.URL = "http://portal.north.example/" },
		"so give soap.tls":       func(c *app.Config) { c.SOAP.URL, c.SOAP.Listen, c.SignOn = "", ":8080", nil },
		"a host of its own":      func(c *app.Config) { c.SOAP.URL += "portal/" },
		"give soap.url too":      func(c *app.Config) { c.SOAP.URL = "" },
		"https://other.example/": func(c *app.Config) { c.SignOn.IdentityProvider = "https://other.example/" },
		"HTTP-Redirect binding":  func(c *app.Config) { c.SignOn = withSignOn(t, samlmeta.POST).SignOn },
	} {
		cfg := withSignOn(t, samlmeta.Redirect)
		cfg.Host.CheckOnly = true
		spoil(&cfg)
		if err := app.Run(t.Context(), cfg); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
