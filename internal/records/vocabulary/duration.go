package vocabulary

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	isoDuration   = regexp.MustCompile(`^P(\d+[YMWD])*(T(\d+(\.\d+)?[HMS])+)?$`)
	clockDuration = regexp.MustCompile(`^(?:0000-00-00T)?(\d{1,4}):(\d\d):(\d\d)`)
	wordDuration  = regexp.MustCompile(`^(?:(\d{1,4}) ?(?:H|HRS?|HOURS?|HEURES?))? ?(?:(\d{1,4}) ?(?:MINS?|MINUTES?))?$`)
)

// Duration returns an ISO 8601 duration. A bare number has no unit, and is dropped.
func Duration(text string) string {
	text = strings.ToUpper(text)
	if len(text) > 2 && isoDuration.MatchString(text) {
		return text
	}
	match := clockDuration.FindStringSubmatch(text)
	if match == nil {
		match = wordDuration.FindStringSubmatch(text)
	}
	var parts []string
	for i := 1; i < len(match); i++ {
		if n := number(match[i]); n > 0 {
			parts = append(parts, strconv.Itoa(n)+"HMS"[i-1:i])
		}
	}
	if parts == nil {
		return ""
	}
	return "PT" + strings.Join(parts, "")
}
