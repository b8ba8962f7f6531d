package vocabulary

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/text/unicode/norm"

	"ecl.example/ecl/internal/records/plain"
)

// The orders of [OrderedDate].
const (
	DayFirst   = "day-first"
	MonthFirst = "month-first"
)

var (
	yearFirst = regexp.MustCompile(`^(\d{4})(?:[-/.年] ?(\d{1,2})(?:[-/.月] ?(\d{1,2}))?)?(?:$|\D)`)
	compact   = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)(?:$|T)`)
	yearLast  = regexp.MustCompile(`^(?:(\d{1,2})([-/.]) ?)?(\d{1,2})[-/.] ?(\d{4})(?:$|\D)`)
	anyYear   = regexp.MustCompile(`(?:^|\D)(1[4-9]\d\d|20\d\d)(?:$|\D)`)
	anyDay    = regexp.MustCompile(`(?:^|[^\d:])(\d{1,2})(?:$|[^\d:])`)
)

var months = newTerms(map[string]string{
	"1": "january jan janvier janv januar enero", "2": "february feb février févr februar febrero",
	"3": "march mar mars märz marzo", "4": "april apr avril avr abril", "5": "may mai mayo",
	"6": "june jun juin juni junio", "7": "july jul juillet juil juli julio", "8": "august aug août agosto",
	"9": "september sep sept septembre septiembre", "10": "october oct octobre oktober octubre",
	"11": "november nov novembre noviembre", "12": "december dec décembre dezember diciembre",
})

// Date returns as much of a date as is certain, in ISO 8601. Of 01/02/2024 that is the year.
func Date(text string) string {
	text = norm.NFKC.String(text[:min(len(text), plain.MaxName)])
	if match := compact.FindStringSubmatch(text); match != nil {
		return isoDate(number(match[1]), number(match[2]), number(match[3]))
	}
	if match := yearLast.FindStringSubmatch(text); match != nil {
		first, second, year := number(match[1]), number(match[3]), number(match[4])
		switch {
		case first == 0, first > 12, first == second, match[2] == "." && second <= 12: // only day-first countries use dots
			return isoDate(year, second, first)
		case second > 12:
			return isoDate(year, first, second)
		}
		return isoDate(year, 0, 0)
	}
	if match := yearFirst.FindStringSubmatch(text); match != nil && (match[2] != "" || len(text) == 4) {
		return isoDate(number(match[1]), number(match[2]), number(match[3]))
	}
	return spelledDate(text)
}

// AmbiguousDate reports whether Date could not tell the day from the month.
func AmbiguousDate(text string) bool {
	return yearLast.MatchString(text) && len(Date(text)) == len("2006")
}

// OrderedDate applies what only a file's owner could know: the order of day and month.
func OrderedDate(text, order string) string {
	match := yearLast.FindStringSubmatch(text)
	if match == nil || match[1] == "" || order == "" {
		return text
	}
	day, month := number(match[1]), number(match[3])
	if order == MonthFirst {
		day, month = month, day
	}
	if month > 12 {
		return text
	}
	return isoDate(number(match[4]), month, day)
}

// spelledDate reads "3 March 2024", "March 2024" and "c. 1998".
func spelledDate(text string) string {
	year := anyYear.FindStringSubmatch(text)
	if year == nil {
		return ""
	}
	var month, day int
	for _, word := range plain.Words(text) {
		if number(word) == 0 {
			month = cmp.Or(month, number(months[word]))
		}
	}
	if match := anyDay.FindStringSubmatch(text); match != nil {
		day = number(match[1])
	}
	return isoDate(number(year[1]), month, day)
}

// isoDate leaves out a month or day that does not exist, and the years that tools write for "none".
func isoDate(year, month, day int) string {
	switch {
	case year < 1000 || year > 2999:
		return ""
	case month < 1 || month > 12:
		return strconv.Itoa(year)
	case time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() != day:
		return fmt.Sprintf("%d-%02d", year, month)
	}
	return fmt.Sprintf("%d-%02d-%02d", year, month, day)
}

// number is zero for anything but a number.
func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}
