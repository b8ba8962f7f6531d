package connectorcore

import (
	"slices"
	"strings"
)

// roll is the providers that can be named at one time. It is replaced, never changed.
type roll struct {
	ids   []string            // in order of name
	names map[string]string   // by ID: the short name, or name@member where two share one
	named map[string][]string // IDs by short name, by name@member and by themselves
}

func newRoll(ids []string) *roll {
	r := &roll{ids: ids, names: make(map[string]string, len(ids)), named: map[string][]string{}}
	for _, id := range ids {
		r.names[id] = fullName(id)
	}
	slices.SortFunc(r.ids, func(a, b string) int { return strings.Compare(r.names[a], r.names[b]) })
	for _, id := range r.ids {
		short, _, _ := strings.Cut(r.names[id], "@")
		for _, name := range []string{short, r.names[id], id} {
			r.named[name] = append(r.named[name], id)
		}
	}
	for id, full := range r.names {
		if short, _, _ := strings.Cut(full, "@"); len(r.named[short]) == 1 {
			r.names[id] = short
		}
	}
	return r
}

// find returns the providers that a person could mean by a name.
func (r *roll) find(name string) []string { return r.named[strings.ToLower(strings.TrimSpace(name))] }
