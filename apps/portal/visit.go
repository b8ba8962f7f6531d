package portal

import (
	"bytes"
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/soap"
)

// visit is one request.
type visit struct {
	*server
	*locale
	ctx     context.Context
	w       http.ResponseWriter
	r       *http.Request
	query   url.Values
	form    url.Values
	login   login
	session edgeclient.Session
	// here is the page to come back to: this one, or the one whose form was sent.
	here string

	out     io.Writer
	abandon func()
	status  int // zero until the response has begun
}

func (s *server) newVisit(w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{server: s, ctx: r.Context(), w: w, r: r, query: lenientQuery(r.URL.RawQuery)}
	v.out, v.abandon = soap.Paced(w, r, 0)
	v.here = ownPage(r.URL.Path + "?" + v.query.Encode())
	v.locale = v.chooseLocale()
	v.resume()
	return v
}

// lenientQuery keeps a semicolon or a lone percent sign that someone typed into the address. Package
// url would drop the whole parameter, and a search for nothing finds everything.
func lenientQuery(raw string) url.Values {
	values := url.Values{}
	for pair := range strings.SplitSeq(raw, "&") {
		name, value, _ := strings.Cut(pair, "=")
		if unescaped, err := url.QueryUnescape(value); err == nil {
			value = unescaped
		}
		if name != "" {
			values.Add(name, strings.ToValidUTF8(value, "\uFFFD"))
		}
	}
	return values
}

// ownPage returns address if it is one of our pages, and else the home page. It builds the address
// anew, so that nothing a browser reads differently can lead to another site.
func ownPage(address string) string {
	path, query, _ := strings.Cut(address, "?")
	if !slices.Contains([]string{"/search", "/record", "/repositories", "/repository", "/submit", "/withdraw", "/sign-in"}, path) {
		return "/"
	}
	values := lenientQuery(query)
	values.Del(languageParameter)
	return link(path, values)
}

func link(path string, values url.Values) string {
	if len(values) == 0 {
		return path
	}
	return path + "?" + values.Encode()
}

func (v *visit) readForm(most limits.Bytes) error {
	body, err := io.ReadAll(io.LimitReader(v.r.Body, int64(most)+1))
	if err != nil {
		return cutShort(err)
	}
	if len(body) > int(most) {
		return &refusal{status: http.StatusRequestEntityTooLarge, key: "error.form-size", args: []any{v.size(int64(most))}}
	}
	if v.form, err = url.ParseQuery(string(body)); err != nil {
		return errStaleForm
	}
	if v.form.Has("here") {
		v.here = ownPage(v.form.Get("here"))
	}
	return nil
}

// cutShort explains a failure to read a request's body.
func cutShort(err error) error {
	if f, ok := errors.AsType[*fault.Error](err); ok && f.Code == fault.Timeout {
		return &refusal{status: http.StatusRequestTimeout, key: "error.slow"}
	}
	return &refusal{status: http.StatusBadRequest, key: "error.cut-short"}
}

// checkOrigin is the first defence against forged requests, and needs a browser that names their origin.
func (v *visit) checkOrigin() error {
	if v.origins.Check(v.r) != nil {
		return errStaleForm
	}
	return nil
}

// checkFormToken is the second, and holds in any browser.
func (v *visit) checkFormToken() error {
	if v.login.FormToken == "" || subtle.ConstantTimeCompare([]byte(v.form.Get("token")), []byte(v.login.FormToken)) != 1 {
		return errStaleForm
	}
	return nil
}

// frame is what every page has around it.
type frame struct {
	Site, Title, Section string
	Language             string
	OtherLanguages       []choice
	User, FormToken      string
	Here, SignIn         string
	Notice               string
}

// choice is one of several links, of which one may be in force.
type choice struct {
	Label, Address string
	Value          string
	Count          int64
	Chosen         bool
}

func (v *visit) frame(section, title string) frame {
	f := frame{
		Site: cmp.Or(v.title, v.text("site")), Title: title, Section: section, Language: v.tag.String(),
		User: v.login.User, FormToken: v.login.FormToken, Here: v.here, SignIn: signInAddress(v.here), Notice: v.takeNotice(),
	}
	path, query, _ := strings.Cut(v.here, "?")
	for _, l := range v.locales {
		if l != v.locale {
			values := lenientQuery(query)
			values.Set(languageParameter, l.tag.String())
			f.OtherLanguages = append(f.OtherLanguages, choice{Label: l.text("language"), Value: l.tag.String(), Address: link(path, values)})
		}
	}
	return f
}

// begin sends the response's header, unless that has been done.
func (v *visit) begin(status int, contentType string) {
	if v.status != 0 {
		return
	}
	v.abandon()
	if contentType != "" {
		v.w.Header().Set("Content-Type", contentType)
	}
	v.status = status
	v.w.WriteHeader(status)
}

func (v *visit) send(status int, contentType string, body []byte) error {
	held := v.load.Replies.Open(v.ctx)
	defer held.Release()
	if err := held.Grow(len(body)); err != nil {
		if v.status != 0 {
			panic(http.ErrAbortHandler) // a page that has begun must not pass for whole
		}
		v.w.Header().Del("Content-Disposition")
		return err
	}
	v.begin(status, contentType)
	_, _ = v.out.Write(body) // fails only if the client has gone
	return nil
}

// render sends a page, or one more part of it.
func (v *visit) render(status int, name string, data any) error {
	var html bytes.Buffer
	if err := v.templates.ExecuteTemplate(&html, name, data); err != nil {
		return err
	}
	return v.send(status, "text/html; charset=utf-8", bytes.Map(legible, html.Bytes()))
}

func (v *visit) redirect(address string) error {
	v.w.Header().Set("Location", address)
	v.begin(http.StatusSeeOther, "")
	return nil
}
