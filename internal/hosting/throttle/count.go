package throttle

import "time"

// count is the failed logins that have yet to be forgiven.
type count struct {
	Failures int       `json:"failures"`
	Since    time.Time `json:"since"` // when the present window began
	Last     time.Time `json:"last"`
}

// rule says what a count leads to. From the failure that reaches the limit, each brings twice the
// wait of the one before, so in the long run failures come no faster than they are forgiven.
type rule struct {
	limit    int
	forgiven int // at the end of each window
	window   time.Duration
	refusal  string
}

const (
	// firstWaits is how many of the first wait make a window: it is a minute, by default.
	firstWaits = 15
	// maxDoublings keeps a wait from overflowing. Forgiveness ends one long before.
	maxDoublings = 16
)

// at returns what is left of a count at a later time.
func (r rule) at(c count, now time.Time) count {
	if c.Failures == 0 {
		return count{}
	}
	windows := int(max(now.Sub(c.Since)/r.window, 0))
	if windows > (c.Failures-1)/r.forgiven {
		return count{}
	}
	c.Failures -= windows * r.forgiven
	c.Since = c.Since.Add(time.Duration(windows) * r.window)
	return c
}

func (r rule) add(c count, now time.Time) count {
	if c = r.at(c, now); c.Failures == 0 {
		c.Since = now
	}
	c.Failures++
	c.Last = now
	return c
}

// wait returns how long it is until another password may be judged.
func (r rule) wait(c count, now time.Time) time.Duration {
	for from := now; ; from = c.Since.Add(r.window) {
		if c = r.at(c, from); c.Failures < r.limit {
			return from.Sub(now)
		}
		end := c.Last.Add(r.window / firstWaits << min(c.Failures-r.limit, maxDoublings))
		if end.Before(c.Since.Add(r.window)) {
			return max(end.Sub(now), from.Sub(now))
		}
	}
}
