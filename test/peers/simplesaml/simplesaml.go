//go:build interop

// Package simplesaml runs Debian's SimpleSAMLphp as the identity provider of north.example.
package simplesaml

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/testkit"
)

// EntityID is the identity provider's.
const EntityID = "https://idp.north.example/"

// Password is every user's.
const Password = "campus"

// ServiceProvider is a relying party, and how the identity provider treats it.
type ServiceProvider struct {
	EntityID, Recipient                 string
	UnsignedResponse, UnsignedAssertion bool
	EncryptTo                           *x509.Certificate
}

// Server is a running identity provider.
type Server struct {
	MetadataURL, SignOnURL string
}

type settings = map[string]any

// Start runs an identity provider on loopback until the test ends. Users have attributes by their
// friendly names.
func Start(t testing.TB, users map[string]map[string][]string, providers ...ServiceProvider) *Server {
	t.Helper()
	dir, address := t.TempDir(), testkit.FreeAddress(t)
	signer, err := pki.SelfSigned("idp", pkitest.RSAKey(t, 50), pki.ValidFor(time.Now(), time.Hour))
	must(t, err)
	certificate, key := pkitest.WriteIdentity(t, signer)
	accounts := settings{"0": "exampleauth:UserPass"}
	for name, attributes := range users {
		accounts[name+":"+Password] = attributes
	}
	write(t, dir, "authsources.php", "config", settings{"campus": accounts})
	write(t, dir, "saml20-sp-remote.php", "metadata", remotes(providers))
	write(t, dir, "saml20-idp-hosted.php", "metadata", settings{EntityID: settings{
		"host": "__DEFAULT__", "auth": "campus", "privatekey": key, "certificate": certificate, "scope": []string{"north.example"},
		"attributes.NameFormat": "urn:oasis:names:tc:SAML:2.0:attrname-format:uri",
		"authproc":              settings{"100": settings{"class": "core:AttributeMap", "0": "name2oid"}},
	}})
	write(t, dir, "config.php", "config", settings{
		"baseurlpath": "http://" + address + "/", "metadatadir": dir, "tempdir": dir, "session.phpsession.savepath": dir,
		"attributenamemapdir": "/etc/simplesamlphp/attributemap/", "secretsalt": "only for this test", "timezone": "UTC",
		"enable.saml20-idp": true, "module.enable": settings{"exampleauth": true}, "logging.handler": "stderr", "session.cookie.secure": false,
	})
	php := exec.Command(testkit.Tool(t, "php"), "-d", "display_errors=0", "-S", address, "-t", "/usr/share/simplesamlphp/www")
	php.Env = append(os.Environ(), "SIMPLESAMLPHP_CONFIG_DIR="+dir)
	testkit.Start(t, php).AwaitListener(address)
	return &Server{MetadataURL: "http://" + address + "/saml2/idp/metadata.php", SignOnURL: "http://" + address + "/saml2/idp/SSOService.php"}
}

func remotes(providers []ServiceProvider) settings {
	all := settings{}
	for _, p := range providers {
		remote := settings{"AssertionConsumerService": p.Recipient, "saml20.sign.response": !p.UnsignedResponse, "saml20.sign.assertion": !p.UnsignedAssertion}
		if p.EncryptTo != nil {
			remote["assertion.encryption"], remote["certData"] = true, p.EncryptTo.Raw
		}
		all[p.EntityID] = remote
	}
	return all
}

// write makes a PHP file that sets a variable to the settings.
func write(t testing.TB, dir, name, variable string, value settings) {
	data, err := json.Marshal(value)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, name), []byte("<?php $"+variable+" = json_decode(<<<'JSON'\n"+string(data)+"\nJSON, true);"), 0o600))
}

// SignOn fills in the login form, and returns the Response that a browser would post on.
func (s *Server) SignOn(t testing.TB, user, provider string) []byte {
	t.Helper()
	jar, err := cookiejar.New(nil)
	must(t, err)
	browser := &http.Client{Jar: jar}
	form, err := browser.Get(s.SignOnURL + "?spentityid=" + url.QueryEscape(provider))
	must(t, err)
	defer form.Body.Close()
	page, err := browser.PostForm(form.Request.URL.String(), url.Values{"username": {user}, "password": {Password}, "AuthState": {field(t, form, "AuthState")}})
	must(t, err)
	defer page.Body.Close()
	response, err := base64.StdEncoding.DecodeString(field(t, page, "SAMLResponse"))
	must(t, err)
	return response
}

func field(t testing.TB, page *http.Response, name string) string {
	t.Helper()
	body, err := io.ReadAll(page.Body)
	must(t, err)
	match := regexp.MustCompile(`name="` + name + `"\s+value="([^"]*)"`).FindSubmatch(body)
	if match == nil {
		t.Fatalf("the page has no field %s:\n%s", name, body)
	}
	return html.UnescapeString(string(match[1]))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
