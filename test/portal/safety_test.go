package portal

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	app "ecl.example/ecl/apps/portal"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

func headers(t *testing.T, s *Site) {
	v := visit(t, s.Portal.URL)
	style := regexp.MustCompile(`/assets/portal.css\?v=\w+`).FindString(v.get("/").body)
	for _, address := range []string{"/", "/search?q=tides", "/search.csv", "/sign-in", "/submit", "/no/such/page", style} {
		h := v.get(address).header
		equal(t, h.Get("Content-Security-Policy"),
			"default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		equal(t, h.Get("X-Content-Type-Options"), "nosniff")
		equal(t, h.Get("Referrer-Policy"), "same-origin")
		equal(t, h.Get("Cache-Control") == "no-store", address != style)
	}
}

func forgedForms(t *testing.T, s *Site) {
	v, stranger := visit(t, s.Portal.URL).signIn("alice"), visit(t, s.Portal.URL)
	token := v.token()
	for _, address := range []string{"/repository?provider=open", "/submit?provider=library", "/withdraw?provider=library&id=lesson-1", "/sign-in", "/sign-out"} {
		form := url.Values{
			"change": {"drop"}, "title": {"Forged"}, "link": {"https://forged.example/"}, "revision": {"1"},
			"username": {"bob"}, "password": {institution.Password},
		}
		for _, forged := range []string{"", stranger.token()} {
			form.Set("token", forged)
			v.send(address, form).is(http.StatusForbidden)
		}
		form.Set("token", token)
		for name, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://other.example"} {
			v.header.Set(name, value)
			v.send(address, form).is(http.StatusForbidden)
			v.upload("library", token, "a.csv", []byte("title\nForged\n")).is(http.StatusForbidden)
			v.header.Del(name)
		}
	}
	v.upload("library", stranger.token(), "a.csv", []byte("title\nForged\n")).is(http.StatusForbidden)
	visit(t, s.Portal.URL).send("/sign-in", url.Values{"username": {"bob"}, "password": {institution.Password}}).is(http.StatusForbidden)
	v.get("/sign-out").is(http.StatusNotFound)
	v.get("/search?q=forged").says("No results", "alice", "Open Shelf 0 results")

	v.header.Set("Sec-Fetch-Site", "same-origin")
	v.post("/sign-out", "padding", strings.Repeat("x", 64<<10)).is(http.StatusRequestEntityTooLarge).says("more than 64 KB")
	v.post("/sign-out", "padding", strings.Repeat("x", 63<<10)).leadsTo("/")
}

func openRedirects(t *testing.T, s *Site) {
	v := visit(t, s.Portal.URL)
	v.post("/sign-in?next="+url.QueryEscape("/search?q=a b"), "username", " alice ", "password", institution.Password).leadsTo("/search?q=a+b")
	for _, next := range []string{
		"https://other.example/", "//other.example/search", `/\other.example`, "/\t/other.example", "/search/..//other.example",
		"javascript:alert(1)", "/search@other.example", "/sign-in?next=//other.example", "/sign-on",
	} {
		v.get("/sign-in?next=" + url.QueryEscape(next)).leadsTo("/")
	}
	v.post("/repository?provider=open", "change", "select", "here", "//other.example").leadsTo("/")
	v.get("/sign-in?next=" + url.QueryEscape("/search?q=\r\nSet-Cookie: a")).leadsTo("/search?q=%0D%0ASet-Cookie%3A+a")
}

func cookiesAndReplicas(t *testing.T, s *Site) {
	cfg := s.Config
	cfg.SOAP.URL = "https://portal.north.example/"
	replica := func(cfg app.Config, cookie *http.Cookie) *visitor {
		v := visit(t, "http://"+StartPortal(t, cfg).SOAP) // as a proxy reaches it
		v.client.Jar = nil
		v.header.Set("Cookie", cookie.Name+"="+cookie.Value)
		return v
	}
	setBy := func(p page) *http.Cookie {
		cookie, err := http.ParseSetCookie(p.header.Get("Set-Cookie"))
		must(t, err)
		return cookie
	}
	form := replica(cfg, &http.Cookie{}).get("/sign-in")
	equal(t, form.header.Get("Strict-Transport-Security"), "max-age=31536000")
	before := replica(cfg, setBy(form))
	cookie := setBy(before.trySignIn("alice", institution.Password))
	equal(t, strings.Replace(cookie.String(), cookie.Value, "", 1), "__Host-ecl-login=; Path=/; HttpOnly; Secure; SameSite=Lax")
	sealed, err := base64.RawURLEncoding.DecodeString(cookie.Value)
	must(t, err)
	equal(t, bytes.Contains(sealed, []byte("alice")) || bytes.Contains(sealed, []byte("ecl1_")), false)
	before.get("/").omits("alice") // a cookie that was planted before the sign-in gains nothing

	second := replica(cfg, cookie)
	second.get("/record?provider=library&id=lesson-1").is(http.StatusOK).says("alice")
	equal(t, second.token() == before.token(), false)
	sealed[len(sealed)/2] ^= 1
	replica(cfg, &http.Cookie{Name: cookie.Name, Value: base64.RawURLEncoding.EncodeToString(sealed)}).get("/").is(http.StatusOK).omits("alice")
	other := cfg
	other.Secret = s.write("secret", strings.Repeat("another ", 8))
	replica(other, cookie).get("/").is(http.StatusOK).omits("alice")

	// Signing out kills every copy of the cookie.
	equal(t, setBy(second.post("/sign-out")).MaxAge, -1)
	for _, address := range []string{"/search?q=tides", "/record?id=lesson-1&provider=library%40south.example", "/"} {
		ended := second.get(address)
		ended.leadsTo(address)
		equal(t, ended.header.Values("Set-Cookie"), []string{
			"__Host-ecl-login=; Path=/; Max-Age=0; HttpOnly; Secure; SameSite=Lax",
			"__Host-ecl-notice=ended; Path=/; Max-Age=60; HttpOnly; Secure; SameSite=Lax",
		})
	}
}

func from(t *testing.T, base, address string) *visitor {
	v := visit(t, base)
	v.header.Set("X-Forwarded-For", address)
	return v
}

func TestEachVisitorIsThrottledApart(t *testing.T) {
	t.Parallel()
	s, loopback := New(t), []throttle.Network{{Prefix: netip.MustParsePrefix("127.0.0.0/8")}}
	s.CAConfig.Throttle.AddressFailures = 2
	s.EdgeConfig.Throttle.TrustedProxies, s.Config.Throttle.TrustedProxies = loopback, loopback
	s.Start()
	guess := func(v *visitor, n int) page { return v.trySignIn(fmt.Sprint("user", n), "a guess") }

	for n := range 2 {
		guess(from(t, s.Portal.URL, "192.0.2.1"), n).is(http.StatusForbidden).says("The user name or the password is wrong")
	}
	// What comes before the proxy's own entry is the client's word.
	locked := from(t, s.Portal.URL, "192.0.2.99, 192.0.2.1").trySignIn("alice", institution.Password)
	locked.is(http.StatusTooManyRequests).says("too many attempts. Try again in")
	equal(t, locked.header.Get("Retry-After") != "", true)
	from(t, s.Portal.URL, "192.0.2.2").signIn("alice")

	// With no proxy in front, the header buys no more guesses.
	var log bytes.Buffer
	direct := s.Config
	direct.Throttle.TrustedProxies, direct.Host.Log = nil, slog.New(slog.NewTextHandler(&log, nil))
	replica := StartPortal(t, direct)
	for n, want := range []int{http.StatusForbidden, http.StatusForbidden, http.StatusTooManyRequests} {
		guess(from(t, replica.URL, fmt.Sprint("198.51.100.", n)), n).is(want)
	}
	replica.Stop()
	equal(t, strings.Count(log.String(), "list it in throttle.trusted_proxies"), 1)

	frozen, now := s.Config, time.Now()
	frozen.Throttle.Requests, frozen.Host.Now = 1, func() time.Time { return now }
	base := StartPortal(t, frozen).URL
	for _, want := range []int{http.StatusOK, http.StatusOK, http.StatusTooManyRequests} {
		from(t, base, "192.0.2.3").get("/").is(want)
	}
	from(t, base, "192.0.2.4").get("/").is(http.StatusOK)
}

// alone returns a portal whose client-edge is a stand-in.
func alone(t *testing.T, edge http.HandlerFunc) app.Config {
	server, secret := httptest.NewServer(edge), filepath.Join(t.TempDir(), "secret")
	t.Cleanup(server.Close)
	must(t, os.WriteFile(secret, []byte(strings.Repeat("secret", 8)), 0o600))
	return app.Config{
		Config: daemon.Config{SOAP: daemon.SOAP{Listen: "127.0.0.1:0"}, Host: daemon.Host{Log: slog.New(slog.DiscardHandler)}},
		Edge:   server.URL, Secret: config.Path(secret),
	}
}

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

func TestAFailureIsLoggedWithoutWhatWasTyped(t *testing.T) {
	t.Parallel()
	var log bytes.Buffer
	cfg := alone(t, hangUp)
	cfg.Host.Log = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	portal := StartPortal(t, cfg)
	v := visit(t, portal.URL)
	v.get("/search?q=private").is(http.StatusServiceUnavailable).says("not answering just now", "private")
	v.get("/record?provider=open&id=private").is(http.StatusServiceUnavailable)
	v.trySignIn("private", "private").is(http.StatusServiceUnavailable).says("not answering just now")
	portal.Stop()
	equal(t, [2]int{strings.Count(log.String(), "a request failed"), strings.Count(log.String(), "private")}, [2]int{3, 0})
}

func TestRepliesAreReadUnderThePortalsLimits(t *testing.T) {
	t.Parallel()
	cfg := alone(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.Contains(r.Header.Get("Soapaction"), "Request") {
			hangUp(w, r)
		}
		record := protocol.Request.WriteResponse(&eclv1.RequestResponse{Record: &eclv1.Record{Id: "a", Title: "A long reply"}})
		w.Header().Set("Content-Type", "text/xml")
		_, _ = w.Write(soap.V11.Envelope(nil, append(record, bytes.Repeat([]byte(" "), 9<<20)...)))
	})
	visit(t, StartPortal(t, cfg).URL).get("/record?provider=open&id=a").says("larger than 8MiB").omits("A long reply")
	cfg.Limits.Envelope = 16 * limits.MiB
	visit(t, StartPortal(t, cfg).URL).get("/record?provider=open&id=a").is(http.StatusOK).says("A long reply")
}

func TestSlowSendersAreCutOffAndHoldNoPlace(t *testing.T) {
	t.Parallel()
	arrived, release := make(chan struct{}, 1), make(chan struct{})
	cfg := alone(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.Header.Get("Soapaction"), "Request") {
			arrived <- struct{}{}
			<-release
		}
		hangUp(w, r)
	})
	cfg.SOAP.MaxRequests = 1
	portal := StartPortal(t, cfg)
	var senders []net.Conn
	for address, contentType := range map[string]string{"/sign-in": "application/x-www-form-urlencoded", "/submit/file": "multipart/form-data; boundary=b"} {
		conn, err := net.Dial("tcp", portal.SOAP)
		must(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: portal\r\nContent-Type: %s\r\nContent-Length: 1000\r\n\r\n--b", address, contentType)
		senders = append(senders, conn)
	}

	done := make(chan page)
	go func() { done <- visit(t, portal.URL).get("/record?provider=open&id=a") }()
	<-arrived
	visit(t, portal.URL).get("/").is(http.StatusServiceUnavailable).says("the portal is overloaded")
	close(release)
	(<-done).omits("overloaded")

	for _, conn := range senders {
		must(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		must(t, err)
		body, err := io.ReadAll(response.Body)
		must(t, err)
		must(t, response.Body.Close())
		page{t: t, status: response.StatusCode, body: string(body)}.is(http.StatusRequestTimeout).says("too slowly")
	}
}
