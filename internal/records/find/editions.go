package find

import (
	"context"

	"ecl.example/ecl/internal/records/draft"
)

// editions picks one copy of each record that an import holds several times, as saved harvests do:
// the latest by datestamp, and of those the first. Importing the same files again then changes nothing.
type editions struct {
	latest   map[draft.Fingerprint]edition
	surveyed bool
}

type edition struct {
	datestamp int64
	taken     bool
}

// survey learns the latest datestamps beforehand, by reading everything once. That is worth its cost
// only for a set of files, since one response seldom repeats a record.
func (e *editions) survey(ctx context.Context, f Finder, walk func(Source)) {
	walk(f.source(func(item *Item, _ error) bool {
		if item != nil && item.ExactID {
			e.note(item)
		}
		return ctx.Err() == nil
	}))
	e.surveyed = true
}

func (e *editions) note(item *Item) draft.Fingerprint {
	if e.latest == nil {
		e.latest = map[draft.Fingerprint]edition{}
	}
	key := draft.FingerprintOf([]byte(item.Record.Id))
	if known, ok := e.latest[key]; !ok || item.datestamp.Unix() > known.datestamp {
		e.latest[key] = edition{datestamp: item.datestamp.Unix()}
	}
	return key
}

func (e *editions) superseded(item *Item) bool {
	key := e.note(item)
	known := e.latest[key]
	if known.taken || item.datestamp.Unix() < known.datestamp {
		return true
	}
	e.latest[key] = edition{known.datestamp, true}
	return false
}
