package portal

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	app "ecl.example/ecl/apps/portal"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/repository/repositorytest"
)

// These share one site, and each leaves the users' choices as it found them.
func TestPages(t *testing.T) {
	t.Parallel()
	s := New(t)
	s.Config.Throttle.Off, s.EdgeConfig.Throttle.Off = true, true
	s.Start()
	for _, c := range []struct {
		name string
		test func(*testing.T, *Site)
	}{
		{"searching", searching}, {"limits of a search", searchLimits}, {"languages", languages}, {"markup stays text", markupStaysText},
		{"export", export}, {"refusals", refusals}, {"results come in stages", stages}, {"accounts", accounts}, {"choosing", choosing},
		{"describing", describing}, {"uploading", uploading}, {"withdrawing", withdrawing},
		{"headers", headers}, {"forged forms", forgedForms}, {"open redirects", openRedirects}, {"cookies and replicas", cookiesAndReplicas},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(t, s) })
	}
}

func searching(t *testing.T, s *Site) {
	v := visit(t, s.Portal.URL)
	v.get("/").is(http.StatusOK).says("You are searching 1 repository", "Open Shelf", "3 more repositories")
	first := v.get("/search?q=tide&sort=title").is(http.StatusOK).says("25 results", "lesson 01", "lesson 10", "French 5", "Sign in to search more").omits("lesson 11")
	equal(t, strings.Contains(first.body, "<mark>Tides</mark>, lesson 01"), true)
	v.get("/search?q=tide&sort=title&page=3").says("lesson 21", "lesson 25", "Previous").omits("Next")
	v.get("/search?q=tide&page=4").says("There are no more results")
	v.get("/search?q=tide&language=fr&sort=newest").says("5 results", "Remove the filter French", "lesson 25")
	v.get("/search?q=tide&language=de").says("No results", "Remove one above")
	v.get("/search?q=volcano").says("No results", "Check the spelling")
	// Neither may be dropped, which would search for everything.
	v.get("/search?q=tides;07").says("1 result")
	v.get("/search?q=07%").says("1 result")
	v.get("/search?q=tide&provider=gone").is(http.StatusNotFound).says("no longer listed")
	v.get("/search?q=tide&provider=library").says("No repository could be searched", "You need to be signed in")

	v.get("/record?provider=open&id=lesson-3").is(http.StatusOK).
		says("Tides, lesson 03", "Open the resource", "lessons.example", "CC BY-NC 4.0", "Do not use it commercially")
	v.get("/record?provider=open&id=none").is(http.StatusNotFound).says("may have been withdrawn")
	v.get("/record?provider=library&id=lesson-1").is(http.StatusForbidden).says("You need to be signed in")
	v.get("/record/package?provider=open&id=lesson-3").is(http.StatusNotFound)
}

func searchLimits(t *testing.T, s *Site) {
	v, most := visit(t, s.Portal.URL), limits.Default()
	for _, c := range []struct{ within, beyond, message string }{
		{"q=" + strings.Repeat("a", int(most.Query)), "q=" + strings.Repeat("a", int(most.Query)+1), "limit query)"},
		{"q=" + strings.Repeat("a+", most.QueryClauses/2), "q=" + strings.Repeat("a+b+", most.QueryClauses), "limit query_clauses)"},
		{"page=1000", "page=1001", "limit paging_depth)"},
		{"page=-4", "page=99999999999999999999999", "limit paging_depth)"},
	} {
		v.get("/search?" + c.within).is(http.StatusOK)
		v.get("/search?" + c.beyond).is(http.StatusBadRequest).says(c.message)
	}
}

func languages(t *testing.T, s *Site) {
	v := visit(t, s.Portal.URL)
	v.header.Set("Accept-Language", "de, fr-CA;q=0.8, en;q=0.5")
	french := v.get("/search?q=tide").says("25 résultats", "Anglais 20", "Leçon")
	equal(t, strings.Contains(french.body, `<html lang="fr">`), true)
	equal(t, strings.Contains(french.body, `href="/search?lang=en&amp;q=tide"`), true)
	v.get("/search?lang=en&q=tide").says("25 results")
	v.get("/").says("What are you teaching")
}

func markupStaysText(t *testing.T, s *Site) {
	v, markup := visit(t, s.Portal.URL), url.QueryEscape(Markup)
	for _, address := range []string{
		"/search?q=hostile", "/record?provider=open&id=hostile", "/repositories", "/repository?provider=archive",
		"/search?q=" + markup + "&type=" + markup,
	} {
		p := v.get(address).is(http.StatusOK).says(Markup)
		for _, node := range p.nodes() {
			for _, a := range node.Attr {
				isLink := a.Key == "href" || a.Key == "src" || a.Key == "action"
				if strings.HasPrefix(a.Key, "on") || a.Key == "style" || isLink && !strings.HasPrefix(a.Val, "/") && a.Val != "#main" {
					t.Errorf("%s has <%s %s=%q>", address, node.Data, a.Key, a.Val)
				}
			}
		}
		equal(t, strings.Count(p.body, "<script"), 1)
	}
	v.get("/record?provider=open&id=hostile").says("javascript:document.title").omits("Open the resource")
	original := v.get("/record/metadata?provider=open&id=hostile").is(http.StatusOK)
	equal(t, original.body, Markup)
	equal(t, original.header.Get("Content-Type"), "application/octet-stream")
	equal(t, strings.HasPrefix(original.header.Get("Content-Disposition"), "attachment; filename=1-1-hostile-"), true)
}

func table(t *testing.T, p page, separator rune) [][]string {
	text, marked := strings.CutPrefix(p.is(http.StatusOK).body, "\ufeff")
	equal(t, marked, true)
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = separator
	rows, err := reader.ReadAll()
	must(t, err)
	return rows
}

// behind returns a portal that gets the client-edge's replies to one operation altered.
func behind(t *testing.T, s *Site, operation string, alter func(reply []byte) []byte) app.Config {
	edge := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.Edge.SOAP})
	return alone(t, func(w http.ResponseWriter, r *http.Request) {
		genuine := httptest.NewRecorder()
		edge.ServeHTTP(genuine, r)
		reply := genuine.Body.Bytes()
		if strings.Contains(r.Header.Get("Soapaction"), operation) {
			reply = alter(reply)
		}
		w.Header().Set("Content-Type", genuine.Header().Get("Content-Type"))
		w.WriteHeader(genuine.Code)
		_, _ = w.Write(reply)
	})
}

func export(t *testing.T, s *Site) {
	cfg := s.Config
	cfg.Limits.PageSize = 7
	v := visit(t, StartPortal(t, cfg).URL)
	rows := table(t, v.get("/search.csv?q=tides&sort=oldest"), ',')
	equal(t, len(rows), 1+Lessons)
	equal(t, rows[Lessons], []string{
		"Tides, lesson 25", "", "", "2025", "Lesson", "", "French", "CC BY-NC 4.0", "oceans", "How the Moon raises tides.",
		"https://lessons.example/25", "Open Shelf", v.base + "/record?id=lesson-25&provider=open%40south.example",
	})
	hostile := table(t, v.get("/search.csv?q=hostile"), ',')
	equal(t, hostile[1][0], "'=1+1 hostile "+Markup)
	equal(t, hostile[1][slices.Index(hostile[0], "Description")], "'@hostile "+Markup)

	v.get("/search.csv?q=tides&provider=library").is(http.StatusServiceUnavailable).says("no file was made")
	for failing, want := range map[int32]int{0: http.StatusOK, 1: http.StatusServiceUnavailable} {
		var pages atomic.Int32
		cfg := behind(t, s, "Search", func(reply []byte) []byte {
			if pages.Add(1) <= failing {
				return reply
			}
			return regexp.MustCompile(`(name="library"[^>]* status=)"ok"`).ReplaceAll(reply, []byte(`$1"timeout"`))
		})
		cfg.Limits.PageSize = 20
		file := visit(t, StartPortal(t, cfg).URL).signIn("alice").get("/search.csv?q=tides").is(want)
		equal(t, strings.HasSuffix(file.header.Get("Content-Disposition"), "results-incomplete.csv"), want == http.StatusOK)
	}
	french := table(t, v.get("/search.csv?q=tides&language=fr&lang=fr"), ';')
	equal(t, [2]any{french[0][0], len(french)}, [2]any{"Titre", 1 + Lessons/5})
}

func refusals(t *testing.T, s *Site) {
	alice := visit(t, s.Portal.URL).signIn("alice")
	alice.get("/search?q=tides&sort=oldest").says(
		"Harbour Archive It refuses you, because it was not given: Your email address (mail).",
		"Members' Exchange It needs a valid account of its own. Enter your account · Register at members.south.example",
		"Course Library 1 result", "In Course Library, Open Shelf")
	alice.get("/record?provider=archive&id=tables").is(http.StatusForbidden).says("Your email address (mail)")
	alice.get("/record?provider=members&id=lesson-1").is(http.StatusForbidden).says("Enter your account", "Sign out")

	const archive = "/repository?provider=archive"
	alice.get(archive).says("Not sent unless you agree", "north.example", "faculty").omits("alice@north.example")
	alice.follow(alice.post(archive, "change", "allow", "attribute", "mail", "here", archive)).says("You have given your consent", "alice@north.example")
	alice.get("/record?provider=archive&id=tables").is(http.StatusOK).omits("You have given your consent")
	alice.follow(alice.post(archive, "change", "withdraw", "attribute", "mail", "here", archive)).says("You have withdrawn").omits("alice@north.example")
	alice.get("/record?provider=archive&id=tables").is(http.StatusForbidden)

	bob := visit(t, s.Portal.URL).signIn("bob")
	bob.get(archive).says("your institution has none for you").omits("Agree to send")
	bob.get("/submit").says("Course Library Its rules do not admit you. It asks for: Your status at your institution").omits("Share here")
	bob.get("/submit?provider=library").is(http.StatusForbidden)
	bob.post("/submit?provider=library", "title", "Neap tides", "link", "https://a.example/").is(http.StatusForbidden)
	bob.upload("library", bob.token(), "a.xml", repositorytest.DublinCore("a", "Neap tides").GetContent()).is(http.StatusForbidden)
}

func stages(t *testing.T, s *Site) {
	v := visit(t, s.Portal.URL).signIn("alice")
	resume := s.Stall()
	defer resume()
	response, err := v.client.Get(v.base + "/search?q=tides")
	must(t, err)
	defer response.Body.Close()
	var sent bytes.Buffer
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if sent.WriteString(lines.Text() + "\n"); strings.Contains(lines.Text(), "Harbour Archive") {
			resume() // the page has come this far while the provider could not answer
		}
	}
	pending, _, found := strings.Cut(sent.String(), `<div class="stage">`)
	equal(t, found, true)
	page{t: t, body: pending}.says("Harbour Archive searching…")
	page{t: t, body: sent.String()}.says("Harbour Archive It refuses you", "25 results").omits("searching…")
}

func accounts(t *testing.T, s *Site) {
	const members = "/repository?provider=members"
	v := visit(t, s.Portal.URL).signIn("bob")
	give := func(password string) page {
		return v.post(members, "change", "account", "username", Account, "password", password, "here", members)
	}
	v.get(members).says("Enter yours once", "Register at members.south.example")
	wrong := give("a wrong password").is(http.StatusForbidden).says("does not accept that user name and password")
	equal(t, [2]bool{strings.Contains(wrong.body, `value="reader"`), strings.Contains(wrong.body, "a wrong password")}, [2]bool{true, false})
	v.get(members).omits("Your searches use the account")
	v.follow(give(AccountPassword)).says("Your account works", "Your searches use the account “reader”")
	v.get("/search?q=tides").says("Members' Exchange 1 result")
	v.follow(v.post(members, "change", "forget", "here", members)).says("Enter yours once")
}

func choosing(t *testing.T, s *Site) {
	v := visit(t, s.Portal.URL).signIn("bob")
	v.get("/repositories?q=harbour").says("Harbour Archive").omits("Open Shelf")
	names := []string{"open", "library", "archive", "members"}
	for _, name := range names {
		v.post("/repository?provider="+name, "change", "drop", "here", "/repositories").leadsTo("/repositories")
	}
	v.get("/search?q=tides").says("No repository is in your searches", "Choose repositories")
	for _, name := range names[:3] {
		v.post("/repository?provider="+name, "change", "select", "here", "/repositories").leadsTo("/repositories")
	}
	v.follow(v.post("/repository?provider=members", "change", "select", "here", "/repositories")).says("once you enter your account", "Register at")
}

func describing(t *testing.T, s *Site) {
	const form = "/submit?provider=library%40south.example"
	visit(t, s.Portal.URL).get(form).leadsTo("/sign-in?next=" + url.QueryEscape(form))
	v := visit(t, s.Portal.URL).signIn("alice")
	v.get("/submit").says("Share here Course Library").omits("Open Shelf")
	describe := func(submission, link string) page {
		return v.post(form, "submission", submission, "title", "Eddies & <b>whirls</b>", "link", link, "description", "If a < b,\r\nuse <i>this</i>.",
			"creators", "Example, A.; Example, B.", "subjects", "fluids, flow", "type", "lesson plan", "level", "training", "language", "fr", "licence", "CC BY-SA 4.0")
	}
	describe("one", "javascript:alert(1)").is(http.StatusBadRequest).says("whole web address", "use <i>this</i>.")
	saved := describe("one", "https://eddies.example/")
	v.follow(saved).says("has been saved", "Eddies & <b>whirls</b>", "If a < b, use <i>this</i>.", "Example, A. · Example, B.", "fluidsflow",
		"Lesson plan", "Training", "French", "CC BY-SA 4.0", "under the same licence")
	record := saved.header.Get("Location")
	describe("one", "https://eddies.example/").leadsTo(record)
	v.post(form, "title", "Another", "link", "https://eddies.example/").is(http.StatusConflict).says("already has this resource")

	withdraw := strings.Replace(record, "/record", "/withdraw", 1)
	v.get(withdraw).says("It will be deleted from Course Library")
	v.post(withdraw, "revision", "7").is(http.StatusConflict)
	v.post(withdraw, "revision", "1").leadsTo("/submit")
	v.get(record).is(http.StatusNotFound)

	// What was typed outlasts the sign-in.
	token := v.token()
	v.post("/sign-out").leadsTo("/")
	typed := url.Values{"token": {token}, "title": {"Eddies"}, "link": {"https://eddies.example/"}, "description": {"An hour's work"}}
	v.send(form, typed).is(http.StatusForbidden).says("You are not signed in", "An hour's work")
	v.signIn("alice").send(form, typed).is(http.StatusForbidden).says("send it again", "An hour's work")
}

func uploading(t *testing.T, s *Site) {
	content, _ := repositorytest.Package(t, "Currents, a course", "index.html", []byte("<p>Currents"))
	cfg := s.Config
	cfg.Limits.Package, cfg.Limits.Record = limits.Bytes(len(content)), limits.KiB
	v := visit(t, StartPortal(t, cfg).URL).signIn("alice")
	token := v.token()

	saved := v.upload("library", token, "../courants é.exe", content)
	v.follow(saved).says("Currents, a course", "Download the package")
	download := v.get(strings.Replace(saved.header.Get("Location"), "/record", "/record/package", 1)).is(http.StatusOK)
	equal(t, download.body, string(content))
	equal(t, download.header.Get("Content-Disposition"), "attachment; filename*=utf-8''courants-%C3%A9.zip")
	spoilt := visit(t, StartPortal(t, behind(t, s, "Request", func(reply []byte) []byte { return reply[:len(reply)-100] })).URL).signIn("alice")
	response, err := spoilt.client.Get(spoilt.base + strings.Replace(saved.header.Get("Location"), "/record", "/record/package", 1))
	if err == nil {
		defer response.Body.Close()
		_, err = io.ReadAll(response.Body)
	}
	if err == nil {
		t.Errorf("a package that was cut short was delivered with status %d", response.StatusCode)
	}

	record := repositorytest.DublinCore("waves", "Waves").GetContent()
	v.follow(v.upload("library", token, "waves.xml", record)).says("Waves", "has been saved")

	for _, c := range []struct {
		content string
		status  int
		message string
	}{
		{string(content) + "x", http.StatusRequestEntityTooLarge, "The file is larger than"},
		{string(content) + strings.Repeat("x", 100_000), http.StatusRequestEntityTooLarge, "The file is larger than"},
		{string(record) + strings.Repeat(" ", 1024), http.StatusRequestEntityTooLarge, "larger than 1 KB"},
		{string(content[:100]), http.StatusBadRequest, "That was not accepted"},
		{"%PDF-1.7", http.StatusBadRequest, "neither a package nor a record"},
		{"", http.StatusBadRequest, "Choose a file"},
	} {
		v.upload("library", token, "file", []byte(c.content)).is(c.status).says(c.message, "Upload the file")
	}
}
