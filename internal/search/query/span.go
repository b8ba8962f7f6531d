package query

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Span is an inclusive range of numbers. A date is counted as yyyymmdd, an age in years and a
// learning time in seconds.
type Span struct{ Min, Max int }

// unbounded is the Max of a span with no upper end.
const unbounded = 1 << 30

var (
	datePattern     = regexp.MustCompile(`^(\d{4})(?:-(0[1-9]|1[0-2])(?:-(0[1-9]|[12]\d|3[01])(?:T.*)?)?)?$`)
	agePattern      = regexp.MustCompile(`^(\d{1,3}) *(?:([-–+]) *(\d{1,3})?)?(?:\D|$)`)
	durationPattern = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d{1,3})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,6})M)?(?:(\d{1,8})(?:\.\d+)?S)?)?$`)
)

// Span returns a record's value of a numeric field, if it has one that can be read.
func (f Field) Span(record *eclv1.Record) (Span, bool) {
	switch f {
	case Date:
		return dateSpan(record.GetDate())
	case Age:
		return ageSpan(record.GetAgeRange())
	default:
		return durationSpan(record.GetLearningTime())
	}
}

func (f Field) parseSpan(text string) (Span, bool) {
	return f.Span(&eclv1.Record{Date: text, AgeRange: text, LearningTime: text})
}

// dateSpan covers a whole year or month. Every month is given 31 days, which keeps the order.
func dateSpan(text string) (Span, bool) {
	parts := datePattern.FindStringSubmatch(text)
	if parts == nil {
		return Span{}, false
	}
	year, month, day := number(parts[1])*10000, number(parts[2]), number(parts[3])
	return Span{year + max(month, 1)*100 + max(day, 1), year + cmp.Or(month, 12)*100 + cmp.Or(day, 31)}, true
}

// ageSpan reads "12", "12-15", and "18-" or "18+" for no upper end (LOM 5.7).
func ageSpan(text string) (Span, bool) {
	parts := agePattern.FindStringSubmatch(text)
	if parts == nil {
		return Span{}, false
	}
	from := number(parts[1])
	if parts[2] != "" && parts[3] == "" {
		return Span{from, unbounded}, true
	}
	return Span{from, max(from, number(parts[3]))}, true
}

func durationSpan(text string) (Span, bool) {
	parts := durationPattern.FindStringSubmatch(strings.ToUpper(text))
	if parts == nil || !strings.ContainsAny(text, "0123456789") {
		return Span{}, false
	}
	seconds := ((number(parts[1])*24+number(parts[2]))*60+number(parts[3]))*60 + number(parts[4])
	return Span{seconds, seconds}, true
}

// number reads digits that a pattern has matched; an absent group is zero.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// formatBound writes the lower or upper bound of a span as a CQL term. A date that is the first or
// last of its year or month is written as that year or month.
func (f Field) formatBound(n int, upper bool) string {
	switch f {
	case Date:
		edge := 101
		if upper {
			edge = 1231
		}
		date := fmt.Sprintf("%04d-%02d-%02d", n/10000, n/100%100, n%100)
		if n%10000 == edge {
			return date[:4]
		}
		if n%100 == edge%100 {
			return date[:7]
		}
		return date
	case LearningTime:
		return fmt.Sprintf("PT%dS", n)
	default:
		return strconv.Itoa(n)
	}
}

// step returns the value next to n, in the direction of by, which is 1 or -1.
func (f Field) step(n, by int) int {
	n += by
	for f == Date && n > 0 && (n%100 < 1 || n%100 > 31 || n/100%100 < 1 || n/100%100 > 12) {
		n += by
	}
	return n
}
