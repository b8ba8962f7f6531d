package portal

import (
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"time"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/feature/plural"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
	"golang.org/x/text/message"
)

//go:embed assets messages templates
var files embed.FS

// languageParameter, in any page's address, chooses the language from then on.
const languageParameter = "lang"

// locale is the portal in one language.
type locale struct {
	tag       language.Tag
	messages  map[string]string
	numbers   *message.Printer
	languages display.Namer
	templates *template.Template
}

// loadLocales returns the default first.
func loadLocales() ([]*locale, error) {
	all := []*locale{
		{tag: language.English, languages: display.English.Languages()},
		{tag: language.French, languages: display.French.Languages()},
	}
	for _, l := range all {
		data, err := files.ReadFile("messages/" + l.tag.String() + ".yaml")
		if err == nil {
			err = yaml.Unmarshal(data, &l.messages)
		}
		if err != nil {
			return nil, fmt.Errorf("the messages in %s: %w", l.tag, err)
		}
		l.numbers = message.NewPrinter(l.tag)
		functions := template.FuncMap{"t": l.text, "count": l.count, "number": l.number, "asset": assetAddress}
		if l.templates, err = template.New("").Funcs(functions).ParseFS(files, "templates/*.html"); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (v *visit) chooseLocale() *locale {
	if l := v.findLocale(v.query.Get(languageParameter)); l != nil {
		const year = 365 * 24 * time.Hour
		http.SetCookie(v.w, v.cookie(languageCookie, l.tag.String(), year))
		return l
	}
	if l := v.findLocale(v.readCookie(languageCookie)); l != nil {
		return l
	}
	const longestList = 512
	if accepted := v.r.Header.Get("Accept-Language"); len(accepted) <= longestList {
		tags, _, _ := language.ParseAcceptLanguage(accepted) // a list that cannot be read asks for nothing
		for _, tag := range tags {
			base, _ := tag.Base()
			if l := v.findLocale(base.String()); l != nil {
				return l
			}
		}
	}
	return v.locales[0]
}

func (s *server) findLocale(code string) *locale {
	for _, l := range s.locales {
		if l.tag.String() == code {
			return l
		}
	}
	return nil
}

// text returns a message. A test shows that every language has each key that is used.
func (l *locale) text(key string, args ...any) string {
	if len(args) == 0 {
		return l.messages[key]
	}
	return fmt.Sprintf(l.messages[key], args...)
}

// count returns the message about n things, under "key.one" or "key.other".
func (l *locale) count(key string, n int64) string {
	const many = 1000 // neither language has a singular beyond this
	if plural.Cardinal.MatchPlural(l.tag, int(min(n, many)), 0, 0, 0, 0) == plural.One {
		return l.text(key+".one", l.number(n))
	}
	return l.text(key+".other", l.number(n))
}

func (l *locale) number(n int64) string { return l.numbers.Sprint(n) }
