package portal

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/identity/saml"
)

func bothLocales(t *testing.T) (english, french *locale) {
	all, err := loadLocales()
	if err != nil {
		t.Fatal(err)
	}
	return all[0], all[1]
}

func TestBothLanguagesHaveEveryMessage(t *testing.T) {
	verbs := func(l *locale) map[string][]string {
		found := map[string][]string{}
		for key, text := range l.messages {
			if found[key] = regexp.MustCompile(`%.`).FindAllString(text, -1); text == "" {
				t.Errorf("%s is empty in %s", key, l.tag)
			}
		}
		return found
	}
	english, french := bothLocales(t)
	if diff := cmp.Diff(verbs(english), verbs(french)); diff != "" {
		t.Errorf("(-English +French)\n%s", diff)
	}
	for _, attribute := range saml.Definitions() {
		if english.messages["attribute."+attribute.Name] == "" {
			t.Errorf("the attribute %s has no label", attribute.Name)
		}
	}
}

func source(t *testing.T) string {
	code, _ := filepath.Glob("*.go")
	templates, _ := filepath.Glob("templates/*")
	var all strings.Builder
	for _, name := range slices.Concat(code, templates) {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		if !strings.HasSuffix(name, "_test.go") {
			all.Write(text)
		}
	}
	return all.String()
}

func TestTheMessagesAreThoseThatAreUsed(t *testing.T) {
	english, _ := bothLocales(t)
	code := source(t)
	for pattern, key := range map[string]string{
		`(?:\{\{t |\.text\(|key: )"([^"]*[^".])"`: "$1",
		`(?:\{\{count |\.count\()"([^"]+)"`:       "$1.one",
		`(?:leaveNotice\(|notice :?= )"([^"]+)"`:  "notice.$1",
		`\badd\("([^"]+)"`:                        "field.$1",
	} {
		use := regexp.MustCompile(pattern)
		matches := use.FindAllString(code, -1)
		if len(matches) == 0 {
			t.Errorf("nothing matches %s", pattern)
		}
		for _, match := range matches {
			if key := use.ReplaceAllString(match, key); english.messages[key] == "" {
				t.Errorf("there is no message %s", key)
			}
		}
	}
	// In these groups, data chooses the message.
	chosen := regexp.MustCompile(`^(access|allows|attribute|audience|difficulty|interactivity|level|licence|limit|type|withheld)\.`)
	affixes := regexp.MustCompile(`^(notice|field|sort)\.|\.(one|other)$`)
	for _, key := range slices.Sorted(maps.Keys(english.messages)) {
		if !chosen.MatchString(key) && !strings.Contains(code, `"`+affixes.ReplaceAllString(key, "")+`"`) {
			t.Errorf("the message %s is not used", key)
		}
	}
}

func TestValuesAreWrittenAsEachLanguageWritesThem(t *testing.T) {
	english, french := bothLocales(t)
	for _, c := range []struct {
		write           func(*locale) string
		english, french string
	}{
		{func(l *locale) string { return l.count("search.total", 0) }, "0 results", "0 résultat"},
		{func(l *locale) string { return l.count("search.total", 1) }, "1 result", "1 résultat"},
		{func(l *locale) string { return l.count("search.total", 12001) }, "12,001 results", "12 001 résultats"},
		{func(l *locale) string { return l.size(1536) }, "1.5 KB", "1,5 Ko"},
		{func(l *locale) string { return l.size(1 << 30) }, "1 GB", "1 Go"},
		{func(l *locale) string { return l.date("2024-08-02") }, "2 August 2024", "2 août 2024"},
		{func(l *locale) string { return l.duration("P1DT0H30M") }, "1 d 30 min", "1 j 30 min"},
		{func(l *locale) string { return l.term("language", "de") }, "German", "Allemand"},
		{func(l *locale) string { return l.term("type", "étude") }, "Étude", "Étude"},
	} {
		got := [2]string{strings.Join(strings.Fields(c.write(english)), " "), strings.Join(strings.Fields(c.write(french)), " ")}
		if want := [2]string{c.english, c.french}; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestOnlyWebAddressesBecomeLinks(t *testing.T) {
	for address, want := range map[string]bool{
		"https://a.example/x y": true, " HTTP://a.example ": true,
		"javascript:alert(1)": false, "JaVaScRiPt://a.example/%0Aalert(1)": false, "java\tscript:alert(1)": false,
		"data:text/html,a": false, "//a.example": false, "https:/sign-out": false, "index.html": false, "file:///etc": false,
	} {
		if got := webLink(address) != nil; got != want {
			t.Errorf("%q is a link: %t", address, got)
		}
	}
}
