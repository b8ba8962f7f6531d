//go:build compat

package compat

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"testing"

	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

func TestPortalAndGatewayWithTheOtherVersionsClientEdge(t *testing.T) {
	bothWays(t, "portal and gateway", func(t *testing.T, apps, services string) {
		d := operator.FoundWith(t, services, "--provider", "library")
		d.Start(append(operator.Centre(), "provider-library")...)
		d.Import("library", "geo-1,Plate tectonics\n")
		d.Await("Plate tectonics", d.As("alice", "search", "tectonics")...)
		configureApps(d)
		d.With(t, apps).Start("portal", "sru-gateway")

		browser := signIn(t, d)
		testkit.Holds(t, browser.get("search?q=plate"), "tectonics")
		testkit.Holds(t, browser.get("record?provider=library&id=geo-1"), "Plate tectonics")
		gateway := "http://alice:" + operator.Password + "@" + d.SpareAddress(1) + "/"
		testkit.Holds(t, d.Get(gateway+"?query=plate"), "numberOfRecords>1<", "Plate tectonics")
	})
}

func configureApps(d *operator.Deployment) {
	d.Write("portal.secret", rand.Text()+rand.Text())
	const common = "soap: {listen: %q, url: 'http://%[1]s/'}\nedge: %s\n"
	d.Write("portal.yaml", fmt.Sprintf(common+"secret: portal.secret\n", d.SpareAddress(0), d.URL("client-edge")))
	d.Write("sru-gateway.yaml", fmt.Sprintf(common, d.SpareAddress(1), d.URL("client-edge")))
}

type browser struct {
	t      *testing.T
	portal string
	client *http.Client
}

// signIn returns alice's browser at the portal.
func signIn(t *testing.T, d *operator.Deployment) browser {
	jar, err := cookiejar.New(nil)
	testkit.Must(t, err)
	b := browser{t, d.URL("portal"), &http.Client{Jar: jar}}
	token := regexp.MustCompile(`name="token" value="([^"]+)"`).FindStringSubmatch(b.get("sign-in"))
	if token == nil {
		t.Fatal("the sign-in page has no form")
	}
	b.read(b.client.PostForm(b.portal+"sign-in", url.Values{"token": {token[1]}, "username": {"alice"}, "password": {operator.Password}}))
	return b
}

func (b browser) get(page string) string {
	b.t.Helper()
	return b.read(b.client.Get(b.portal + page))
}

func (b browser) read(response *http.Response, err error) string {
	b.t.Helper()
	testkit.Must(b.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	testkit.Must(b.t, err)
	if response.StatusCode != http.StatusOK {
		b.t.Fatalf("%s: %s\n%s", response.Request.URL, response.Status, page)
	}
	return string(page)
}
