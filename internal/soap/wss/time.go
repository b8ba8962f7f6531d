package wss

import (
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

func formatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// readTime takes any precision, and takes a time with no zone for UTC, which is what the standard demands of it.
func readTime(e *xmltree.Element) (time.Time, error) {
	text := e.Trimmed()
	if len(text) > 100 { // the parser's error would copy it all
		text = text[:100] + "…"
	}
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse("2006-01-02T15:04:05", text)
	}
	if err != nil {
		return t, unsound("%.40q is not a time; give one wsu:Created, written like 2030-01-31T12:00:00Z", text)
	}
	return t, nil
}

// period is when a message may be accepted, before any allowance for skew.
type period struct{ created, expires time.Time }

// readPeriod reads the times of a Timestamp or a UsernameToken, and checks that now lies within them.
func readPeriod(parent *xmltree.Element, now time.Time) (period, error) {
	created, err := readTime(parent.Only(UtilityURI, "Created"))
	if err != nil {
		return period{}, err
	}
	p := period{created, created.Add(Lifetime)}
	for _, e := range parent.Children(UtilityURI, "Expires") {
		expires, err := readTime(e)
		if err != nil {
			return period{}, err
		}
		if expires.Before(p.expires) {
			p.expires = expires
		}
	}
	const remedy = "a difference of %s is allowed, so check the clocks at both ends"
	if ahead := created.Sub(now); ahead > Skew {
		return period{}, fault.New(fault.MessageExpired, "the message is dated %s in the future; "+remedy, ahead.Round(time.Second), Skew)
	}
	if late := now.Sub(p.expires); late > Skew {
		return period{}, fault.New(fault.MessageExpired, "the message expired %s ago; "+remedy, late.Round(time.Second), Skew)
	}
	return p, nil
}
