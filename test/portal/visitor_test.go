package portal

import (
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/net/html"

	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

var must = testkit.Must

// visitor is a browser that keeps cookies and follows no redirect.
type visitor struct {
	t      *testing.T
	base   string
	client *http.Client
	header http.Header
}

func visit(t *testing.T, base string) *visitor {
	jar, err := cookiejar.New(nil)
	must(t, err)
	client := &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return &visitor{t: t, base: strings.TrimSuffix(base, "/"), client: client, header: http.Header{}}
}

type page struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

func (v *visitor) do(method, address, contentType string, body io.Reader) page {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.base+address, body)
	must(v.t, err)
	maps.Copy(request.Header, v.header)
	request.Header.Set("Content-Type", contentType)
	response, err := v.client.Do(request)
	must(v.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	must(v.t, err)
	return page{v.t, response.StatusCode, response.Header, string(content)}
}

func (v *visitor) get(address string) page {
	v.t.Helper()
	return v.do(http.MethodGet, address, "", nil)
}

func (v *visitor) send(address string, form url.Values) page {
	v.t.Helper()
	return v.do(http.MethodPost, address, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

// post sends pairs of names and values, with the visitor's form token.
func (v *visitor) post(address string, pairs ...string) page {
	v.t.Helper()
	form := url.Values{"token": {v.token()}}
	for i := 0; i < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return v.send(address, form)
}

func (v *visitor) upload(provider, token, name string, content []byte) page {
	v.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(v.t, form.WriteField("token", token))
	file, err := form.CreateFormFile("file", name)
	must(v.t, err)
	_, err = file.Write(content)
	must(v.t, err)
	must(v.t, form.Close())
	return v.do(http.MethodPost, "/submit/file?provider="+provider, form.FormDataContentType(), &body)
}

var formToken = regexp.MustCompile(`name="token" value="(\w+)"`)

func (v *visitor) token() string {
	v.t.Helper()
	for _, address := range []string{"/sign-in", "/no-such-page"} {
		if match := formToken.FindStringSubmatch(v.get(address).body); match != nil {
			return match[1]
		}
	}
	v.t.Fatal("no page has a form")
	return ""
}

func (v *visitor) trySignIn(user, password string) page {
	v.t.Helper()
	return v.post("/sign-in", "username", user, "password", password)
}

func (v *visitor) signIn(user string) *visitor {
	v.t.Helper()
	v.trySignIn(user, institution.Password).leadsTo("/")
	return v
}

func (v *visitor) follow(p page) page {
	v.t.Helper()
	return v.get(p.is(http.StatusSeeOther).header.Get("Location"))
}

func (p page) is(status int) page {
	p.t.Helper()
	if p.status != status {
		p.t.Fatalf("got status %d, want %d: %s", p.status, status, p.text())
	}
	return p
}

func (p page) leadsTo(address string) {
	p.t.Helper()
	equal(p.t, p.is(http.StatusSeeOther).header.Get("Location"), address)
}

// nodes leaves out the stages of a search but the last, as the style sheet does.
func (p page) nodes() (all []*html.Node) {
	const stage = `<div class="stage`
	body := p.body
	if first := strings.Index(body, stage); first >= 0 {
		body = body[:first] + body[strings.LastIndex(body, stage):]
	}
	root, err := html.Parse(strings.NewReader(body))
	must(p.t, err)
	for node := range root.Descendants() {
		all = append(all, node)
	}
	return all
}

func (p page) text() string {
	var text strings.Builder
	for _, node := range p.nodes() {
		if node.Type == html.TextNode {
			text.WriteString(node.Data)
		}
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

func (p page) says(texts ...string) page {
	p.t.Helper()
	for _, want := range texts {
		if text := p.text(); !strings.Contains(text, want) {
			p.t.Errorf("%q is not in: %s", want, text)
		}
	}
	return p
}

func (p page) omits(unwanted string) page {
	p.t.Helper()
	if text := p.text(); strings.Contains(text, unwanted) {
		p.t.Errorf("%q is in: %s", unwanted, text)
	}
	return p
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}
