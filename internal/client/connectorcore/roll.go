package connectorcore

import (
	"slices"
	"strings"
)

// roll is the providers that can be named at one time. It is replaced, never changed.
//
// A short name belongs for good to the provider that was first seen with it, so that what was once
// given out under that name never leads to a namesake. Providers that were first seen together all
// hold it, and then it leads to none.
type roll struct {
	ids     []string            // in order of name
	names   map[string]string   // by ID: the short name, or name@member where that would be unclear
	holders map[string][]string // by short name: the IDs, on the roll or not, of those first seen with it
}

func newRoll(entries []*entry, present func(*entry) bool) *roll {
	r := &roll{names: map[string]string{}, holders: map[string][]string{}}
	full := make(map[string]string, len(entries))
	for _, e := range entries {
		full[e.ID] = fullName(e.ID)
	}
	slices.SortFunc(entries, func(a, b *entry) int { return strings.Compare(full[a.ID], full[b.ID]) })
	first, bearers := map[string]*entry{}, map[string]int{}
	for _, e := range entries {
		short := shortName(e.ID)
		switch earliest := first[short]; {
		case earliest == nil || e.FirstSeen.Before(earliest.FirstSeen):
			first[short], r.holders[short] = e, []string{e.ID}
		case e.FirstSeen.Equal(earliest.FirstSeen):
			r.holders[short] = append(r.holders[short], e.ID)
		}
		if present(e) {
			r.ids = append(r.ids, e.ID)
			bearers[short]++
		}
	}
	for _, id := range r.ids {
		if r.names[id] = r.short(id); bearers[r.names[id]] != 1 {
			r.names[id] = full[id]
		}
	}
	return r
}

// short returns a provider's short name, or "" unless that leads to it alone.
func (r *roll) short(id string) string {
	if name := shortName(id); slices.Equal(r.holders[name], []string{id}) {
		return name
	}
	return ""
}

func (r *roll) has(id string) bool { return r.names[id] != "" }

// name returns what to call a provider, which need not be on the roll.
func (r *roll) name(id string) string {
	if r.has(id) {
		return r.names[id]
	}
	return fullName(id)
}

// find returns the providers that a person could mean by a name, on the roll or not.
func (r *roll) find(name string) []string {
	if id := providerID(name); id != "" {
		return []string{id}
	}
	return r.holders[strings.ToLower(strings.TrimSpace(name))]
}
