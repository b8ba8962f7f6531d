//go:build interop

package portal

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	app "ecl.example/ecl/apps/portal"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/services/ca"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/peers/simplesaml"
	"ecl.example/ecl/test/portal"
	"ecl.example/ecl/test/testkit"
)

func write(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

func firstCertificate(t *testing.T, path string) *x509.Certificate {
	certificates, err := pki.LoadCertificates(path)
	must(t, err)
	return certificates[0]
}

// startSite has HTTPS and the identity provider has not, so to the browser they are different sites.
func startSite(t *testing.T) *portal.Site {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	s, address := portal.New(t), "https://"+listener.Addr().String()+"/"
	keys := s.Internal(mtls.App + "/portal")
	s.Config.SOAP.URL, s.Config.SOAP.TLS = address, daemon.TLS{Certificate: keys.Certificate, Key: keys.Key}
	s.Config.Limits.Package = limits.MiB
	s.Config.Host.Listen = func(string) (net.Listener, error) { return listener, nil }

	idp := simplesaml.Start(t, map[string]map[string][]string{
		"carol":    {"eduPersonPrincipalName": {"carol@north.example"}, "eduPersonScopedAffiliation": {"student@north.example"}},
		"nameless": {"eduPersonScopedAffiliation": {"student@north.example"}},
	}, simplesaml.ServiceProvider{EntityID: address, Recipient: address + "sign-on"})
	published := samlmeta.Config{File: config.Path(write(t, "idp.xml", s.Get(idp.MetadataURL)))}
	s.CAConfig.SignOn = &ca.SignOn{IdentityProvider: simplesaml.EntityID, Metadata: published, Audience: address, Recipient: address + "sign-on"}
	s.Config.SignOn = &app.SignOn{IdentityProvider: simplesaml.EntityID, Metadata: published}
	return s.Start()
}

func TestInChromium(t *testing.T) {
	s := startSite(t)
	browser := chromium(t, firstCertificate(t, s.Config.SOAP.TLS.Certificate.String()))
	for _, c := range []struct {
		name string
		test func(*tab, *portal.Site)
	}{
		{"campus sign-on", campusSignOn}, {"keyboard", keyboard}, {"narrow screen", narrowScreen}, {"markup", markup},
		{"the keyboard keeps its place", keyboardKeepsItsPlace}, {"a file that is too large", fileTooLarge},
		{"without JavaScript", withoutJavaScript},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(open(t, browser, s.Portal.URL), s) })
	}
	t.Run("the audit can fail", func(t *testing.T) { auditFindsFaults(t, browser) })
}

func campusSignOn(b *tab, _ *portal.Site) {
	signOn := func(user string) {
		b.follow("Sign in through your campus").fill("username", user).fill("password", simplesaml.Password).enter()
		b.await(`location.protocol === "https:" && document.readyState === "complete"`)
	}
	b.visit("/sign-in").examine("sign-in-campus")
	signOn("nameless")
	b.shows("You could not be signed in", "eduPersonPrincipalName")

	_, err := chromedp.Call(b.ctx, network.ClearBrowserCookies, cdp.Empty{})
	must(b.t, err)
	b.visit("/search?q=tides").hides("Course Library").follow("Sign in to search more")
	signOn("carol")
	equal(b.t, evaluate[string](b, `location.pathname + location.search + document.cookie`), "/search?q=tides")
	b.shows("carol@north.example", "Course Library 1 result")
	b.visit("/repository?provider=library").shows("student@north.example")
	b.follow("Sign out").shows("To sign out of your campus too").hides("carol")
}

// tabTo presses Tab until the element that matches has the focus, which must be drawn at each stop.
func tabTo(b *tab, selector string) *tab {
	b.t.Helper()
	for range 100 {
		run(b, chromedp.KeyEvent(kb.Tab))
		state := evaluate[[2]bool](b, `(e => [e.matches(%q), getComputedStyle(e).outlineStyle === "solid" && e.offsetWidth > 1])(document.activeElement)`, selector)
		if !state[1] {
			b.t.Fatalf("the focus cannot be seen on %.100s", evaluate[string](b, `document.activeElement.outerHTML`))
		}
		if state[0] {
			return b
		}
	}
	b.t.Fatalf("Tab never reaches %s", selector)
	return nil
}

func keyboard(b *tab, _ *portal.Site) {
	tabTo(b.visit("/"), ".skip")
	run(b, chromedp.KeyEvent(kb.Enter+kb.Tab+"tides"))
	b.enter().shows("25 results")
	tabTo(b, `[data-field=sort] a[href*="sort=title"]`).enter()
	tabTo(b, `[data-field=language] a[href*="language=en"]`).enter().shows("20 results", "lesson 01")
	tabTo(b, `a[rel=next]`).enter().shows("lesson 13", "lesson 24").hides("lesson 12")
	tabTo(b, `.hit h3 a`).enter().shows("Tides, lesson 13", "Credit the author")
	tabTo(b, `main a[href^="/search"]`).enter().shows("20 results", "lesson 24")
}

func narrowScreen(b *tab, _ *portal.Site) {
	b.resize(narrow)
	b.visit("/").fill("q", "tides").follow("Search").shows("25 results").hides("Best match")
	run(b, b.click("Sort and filter"))
	b.examine("facets-open").resize(narrow)
	b.follow("French").shows("5 results").follow("Remove the filter French").shows("25 results")
	b.follow("Français").shows("25 résultats").follow("Suivante").shows("Précédente")
}

func markup(b *tab, _ *portal.Site) {
	for name, address := range map[string]string{"markup-search": "/search?q=hostile", "markup-record": "/record?provider=open&id=hostile"} {
		b.visit(address).shows(portal.Markup).examine(name)
		equal(b.t, evaluate[int](b, `document.querySelectorAll("main :is(img, script, [href^=javascript])").length`), 0)
	}
}

// searchSlowly returns when the first results can be seen, and the archive has yet to answer.
func searchSlowly(b *tab, s *portal.Site) (finish func()) {
	testkit.Eventually(b.t, "results while a provider is awaited", func() error {
		b.visit("/").fill("q", "tides")
		resume := s.Stall()
		b.t.Cleanup(resume)
		finish = func() {
			resume()
			b.await(`document.readyState === "complete"`).hides("searching…")
		}
		run(b, chromedp.KeyEvent(kb.Enter))
		b.await(`document.querySelector(".pending [data-state=waiting]")?.checkVisibility()`)
		if evaluate[bool](b, `!document.querySelector(".pending .export")`) {
			finish()
			return errors.New("on this busy machine no provider answered in time for the first stage")
		}
		b.await(`document.querySelector(".pending .hit")`)
		return nil
	})
	return finish
}

func keyboardKeepsItsPlace(b *tab, s *portal.Site) {
	finish := searchSlowly(b.signIn("bob", institution.Password), s)
	b.shows("so far", "Harbour Archive searching…", "lesson").examine("search-pending")
	address := evaluate[string](tabTo(b, ".hit h3 a"), `document.activeElement.href`)
	finish()
	equal(b.t, evaluate[string](b, `document.activeElement.href ?? ""`), address)
	equal(b.t, evaluate[int](b, `document.querySelectorAll(".stage").length`), 1)
}

func fileTooLarge(b *tab, s *portal.Site) {
	b.signIn("alice", institution.Password).visit("/submit?provider=library")
	for size, want := range map[limits.Bytes]string{s.Config.Limits.Package: "", s.Config.Limits.Package + 1: "The file is larger than"} {
		run(b, chromedp.SetUploadFiles(chromedp.ID("file"), []string{write(b.t, "large.zip", make([]byte, size))}))
		b.await(fmt.Sprintf(`(file => file.files[0].size === %d && file.validationMessage.slice(0, 23) === %q)(document.getElementById("file"))`, size, want))
	}
}

func withoutJavaScript(b *tab, s *portal.Site) {
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	must(b.t, err)
	b.signIn("alice", "a wrong password").shows("The user name or the password is wrong")
	b.fill("password", institution.Password).enter().shows("alice", "You are searching 4 repositories")

	finish := searchSlowly(b, s)
	b.shows("Harbour Archive searching…")
	finish()
	equal(b.t, evaluate[bool](b, `document.querySelectorAll(".stage").length > 1`), true) // so no script has run
	equal(b.t, strings.Count(b.text(), "Export as CSV"), 1)
	b.shows("it was not given: Your email address (mail)").hides("Tables of tides")

	b.follow("See what it learns about you").shows("Not sent unless you agree").hides("alice@north.example").examine("consent-asked")
	b.follow("Agree to send").shows("alice@north.example").examine("consent-given")
	b.visit("/search?q=tables").shows("Tables of tides")
	b.visit("/repository?provider=archive").follow("Withdraw consent").shows("You have withdrawn").hides("alice@north.example")
	b.visit("/search?q=tables").hides("Tables of tides")

	b.follow("Enter your account")
	equal(b.t, evaluate[string](b, `document.getElementById("register").href`), portal.SignupURL)
	b.fill("username", portal.Account).fill("password", "a wrong password").enter().shows("does not accept").examine("account-refused")
	b.fill("password", portal.AccountPassword).enter().shows("Your account works")
	b.visit("/search?q=tides&sort=oldest").shows("In Course Library, Members' Exchange, Open Shelf")

	b.visit("/repositories").fill("q", "shelf").enter().follow("Remove Open Shelf").shows("no longer in your searches")
	b.visit("/search?q=tides").hides("Open Shelf")

	b.visit("/submit").follow("Share here Members").fill("title", "Rip currents").fill("link", "https://currents.example/").enter()
	b.shows("has been saved", "Rip currents", "currents.example").follow("Withdraw this resource").follow("Withdraw it").shows("has been withdrawn")
	content, _ := repositorytest.Package(b.t, "Waves, a course", "index.html", []byte("<p>Waves"))
	b.follow("Share here Course Library").shows("only until you sign out").examine("submit-by-handle")
	run(b, chromedp.SetUploadFiles(chromedp.ID("file"), []string{write(b.t, "waves.zip", content)}))
	b.follow("Upload the file").shows("Waves, a course", "Download the package").examine("record-package")
}

func auditFindsFaults(t *testing.T, browser context.Context) {
	b := open(t, browser, "data:text/html,")
	b.visit(`<body style="background:white"><p style="color:silver;width:9999px">Faint<input><a href=x id=a></a><b id=a></b>`)
	faults := strings.Join(run(b, chromedp.Evaluate[[]string](audit)), "\n")
	for _, want := range []string{"wide in a window", "not one h1", "lacks a language", "low contrast", "no label", "no name", "repeated id"} {
		if !strings.Contains(faults, want) {
			t.Errorf("%q is not in:\n%s", want, faults)
		}
	}
}
