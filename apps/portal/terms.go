package portal

import (
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language"
)

// term returns the reader's word for a value of a field. A value that has none is shown as it is.
func (l *locale) term(field, value string) string {
	if word := l.messages[field+"."+value]; word != "" {
		return word
	}
	if field == "language" {
		if tag, err := language.Parse(value); err == nil && l.languages.Name(tag) != "" {
			value = l.languages.Name(tag)
		}
	}
	first, size := utf8.DecodeRuneInString(value)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + value[size:]
}

func (l *locale) terms(field string, values ...string) []string {
	var words []string
	for _, value := range values {
		if word := l.term(field, value); word != "" && !slices.Contains(words, word) {
			words = append(words, word)
		}
	}
	return words
}

// attributeList gives each name as well as its meaning, since a help desk will ask for it.
func (l *locale) attributeList(names []string) string {
	var all []string
	for _, name := range names {
		if label := l.messages["attribute."+name]; label != "" {
			name = label + " (" + name + ")"
		}
		all = append(all, name)
	}
	return strings.Join(all, ", ")
}

func (l *locale) date(iso string) string {
	month := func(t time.Time) string { return strings.Fields(l.text("months"))[t.Month()-1] }
	if t, err := time.Parse(time.DateOnly, iso); err == nil {
		return strconv.Itoa(t.Day()) + " " + month(t) + " " + strconv.Itoa(t.Year())
	}
	if t, err := time.Parse("2006-01", iso); err == nil {
		return month(t) + " " + strconv.Itoa(t.Year())
	}
	return iso
}

var isoDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$`)

func (l *locale) duration(iso string) string {
	match := isoDuration.FindStringSubmatch(iso)
	if match == nil {
		return iso
	}
	var parts []string
	for i, unit := range strings.Fields(l.text("units.time")) {
		if n := strings.TrimLeft(match[i+1], "0"); n != "" {
			parts = append(parts, n+"\u00a0"+unit)
		}
	}
	return strings.Join(parts, " ")
}

func (l *locale) size(bytes int64) string {
	units, amount := strings.Fields(l.text("units.size")), float64(bytes)
	for ; amount >= 1024 && len(units) > 1; units = units[1:] {
		amount /= 1024
	}
	if amount >= 10 || amount == float64(int(amount)) {
		return l.numbers.Sprintf("%.0f\u00a0%s", amount, units[0])
	}
	return l.numbers.Sprintf("%.1f\u00a0%s", amount, units[0])
}

// languageOf returns what a lang attribute may hold, so that a screen reader pronounces a record well.
func languageOf(code string) string {
	if tag, err := language.Parse(code); err == nil {
		return tag.String()
	}
	return ""
}

// webLink returns a link to an address that someone else wrote, labelled with its host, or nil
// unless it is on the web: any other scheme might run a script or open a program.
func webLink(address string) *choice {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" {
		return nil
	}
	return &choice{Label: u.Hostname(), Address: u.String()}
}
