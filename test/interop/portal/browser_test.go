//go:build interop

// Package portal uses the portal in Debian's Chromium, as a person would.
package portal

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	_ "embed"
	"encoding/base64"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/test/testkit"
)

var screenshots = flag.String("screenshots", "", "save a picture of each page that is examined in this `folder`")

//go:embed audit.js
var audit string

var must = testkit.Must

// The narrow window is the least that WCAG asks a page to fit.
const wide, narrow = 1200, 320

// chromium starts a browser that reaches only loopback, and trusts the key of one certificate.
func chromium(t *testing.T, trusted *x509.Certificate) context.Context {
	pin := sha256.Sum256(trusted.RawSubjectPublicKeyInfo)
	ctx, stop := chromedp.NewExecAllocator(context.Background(), slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(testkit.Tool(t, "chromium")), chromedp.DisableGPU, chromedp.WSURLReadTimeout(testkit.Patience),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("ignore-certificate-errors-spki-list", base64.StdEncoding.EncodeToString(pin[:])), chromedp.Flag("accept-lang", "en"),
		// Chromium drops HTTP/2 requests whenever the machine gains or loses an address, as when a container starts.
		chromedp.Flag("disable-http2", true),
	})...)
	t.Cleanup(stop)
	ctx, closeBrowser := chromedp.NewContext(ctx)
	t.Cleanup(closeBrowser)
	must(t, chromedp.Do(ctx))
	return ctx
}

// tab is a window with cookies of its own.
type tab struct {
	t    *testing.T
	ctx  context.Context
	base string
}

// open fails the test if a script of the portal throws, or a page breaks its security policy.
func open(t *testing.T, browser context.Context, base string) *tab {
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	console, failures := chromedp.Console(ctx), chromedp.Events(ctx, network.LoadingFailed)
	var reading sync.WaitGroup
	reading.Go(func() {
		for failure, err := range failures {
			if err != nil {
				return
			}
			t.Logf("a request failed in the browser: %s", failure.ErrorText)
		}
	})
	reading.Go(func() {
		for m, err := range console {
			if err != nil {
				return
			}
			if strings.HasPrefix(m.URL, base) && (m.Type == chromedp.ConsoleException || strings.Contains(m.Text, "Content Security Policy")) {
				t.Errorf("%s: %s", m.URL, m.Text)
			}
		}
	})
	t.Cleanup(func() { closeTab(); reading.Wait() })
	b := &tab{t, ctx, strings.TrimSuffix(base, "/")}
	b.resize(wide)
	return b
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testkit.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	must(b.t, err)
	return result
}

func evaluate[T any](b *tab, format string, args ...any) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](fmt.Sprintf(format, args...)))
}

func (b *tab) resize(width int64) { run(b, chromedp.EmulateViewport(width, 800)) }

func (b *tab) visit(address string) *tab {
	b.t.Helper()
	run(b, chromedp.Navigate(b.base+address))
	return b
}

// await polls from outside the page, so that it works without JavaScript and across navigations.
func (b *tab) await(condition string) *tab {
	b.t.Helper()
	testkit.Eventually(b.t, condition, func() error {
		ctx, cancel := context.WithTimeout(b.ctx, 10*time.Second)
		defer cancel()
		state, err := chromedp.Run(ctx, chromedp.Evaluate[string](`(`+condition+`) ? "" : location.href + "\n" + document.body.innerText`))
		if err == nil && state != "" {
			err = fmt.Errorf("the page is %s", state)
		}
		return err
	})
	return b
}

// navigate does something that leads to another page, and waits for that.
func (b *tab) navigate(action chromedp.Action[chromedp.Void]) *tab {
	b.t.Helper()
	evaluate[bool](b, `window.left = true`)
	run(b, action)
	return b.await(`!window.left && document.readyState === "complete"`)
}

// click uses the mouse on the first link or button in sight whose text starts so.
func (b *tab) click(label string) chromedp.Action[chromedp.Void] {
	b.t.Helper()
	at := evaluate[[]float64](b, `(() => {
		const all = [...document.querySelectorAll("main :is(a, button, summary)"), ...document.querySelectorAll("a, button")];
		const target = all.find(e => e.checkVisibility() && e.textContent.trim().replace(/\s+/g, " ").startsWith(%q));
		target?.scrollIntoView({block: "center"});
		const box = target?.getClientRects()[0];
		return box ? [box.x + box.width / 2, box.y + box.height / 2] : [];
	})()`, label)
	if len(at) == 0 {
		b.t.Fatalf("there is no %q to click in: %s", label, b.text())
	}
	return chromedp.MouseClickXY(at[0], at[1])
}

func (b *tab) follow(label string) *tab {
	b.t.Helper()
	return b.navigate(b.click(label))
}

// fill types over what a field holds.
func (b *tab) fill(id, text string) *tab {
	b.t.Helper()
	evaluate[bool](b, `(field => (field.focus(), field.select(), true))(document.getElementById(%q))`, id)
	_, err := chromedp.Call(b.ctx, input.InsertText, input.InsertTextParams{Text: text})
	must(b.t, err)
	return b
}

func (b *tab) enter() *tab {
	b.t.Helper()
	return b.navigate(chromedp.KeyEvent(kb.Enter))
}

func (b *tab) signIn(user, password string) *tab {
	b.t.Helper()
	return b.visit("/sign-in").fill("username", user).fill("password", password).enter()
}

func (b *tab) text() string {
	return strings.Join(strings.Fields(evaluate[string](b, `document.body.innerText`)), " ")
}

func (b *tab) shows(texts ...string) *tab {
	b.t.Helper()
	text := b.text()
	for _, want := range texts {
		if !strings.Contains(text, want) {
			b.t.Errorf("%q is not in: %s", want, text)
		}
	}
	return b
}

func (b *tab) hides(unwanted string) *tab {
	b.t.Helper()
	if text := b.text(); strings.Contains(text, unwanted) {
		b.t.Errorf("%q is in: %s", unwanted, text)
	}
	return b
}

// examine audits the page in a narrow window, a dark one and a wide one.
func (b *tab) examine(name string) *tab {
	b.t.Helper()
	for _, view := range []struct {
		name, scheme string
		width        int64
	}{{"narrow", "light", narrow}, {"dark", "dark", wide}, {"wide", "light", wide}} {
		b.resize(view.width)
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: view.scheme}},
		})
		must(b.t, err)
		for _, fault := range run(b, chromedp.Evaluate[[]string](audit)) {
			b.t.Errorf("%s, %s: %s", name, view.name, fault)
		}
		if *screenshots != "" {
			must(b.t, os.MkdirAll(*screenshots, 0o750))
			must(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+view.name+".png"), run(b, chromedp.FullScreenshot(100)), 0o600))
		}
	}
	return b
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}
