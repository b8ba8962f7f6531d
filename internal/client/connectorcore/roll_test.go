package connectorcore

import (
	"slices"
	"testing"
	"time"
)

func TestAShortNameStaysWithItsFirstProvider(t *testing.T) {
	seen := func(name string, day int64, listed bool) *entry {
		return &entry{history: history{ID: providerID(name), FirstSeen: time.Unix(day*86400, 0), Listed: listed}}
	}
	r := newRoll([]*entry{
		seen("museum@south.example", 1, true),
		seen("library@south.example", 1, true), seen("library@north.example", 1, true),
		seen("maps@north.example", 2, true), seen("maps@south.example", 1, true),
		seen("archive@north.example", 2, true), seen("archive@south.example", 1, false),
		seen("films@north.example", 2, false), seen("films@south.example", 1, true),
	}, func(e *entry) bool { return e.Listed })

	var shown []string
	for _, id := range r.ids {
		shown = append(shown, r.name(id))
	}
	want := []string{
		"archive@north.example", "films", "library@north.example", "library@south.example", "maps@north.example", "maps@south.example", "museum",
	}
	if !slices.Equal(shown, want) {
		t.Errorf("names %q, want %q", shown, want)
	}
	for name, want := range map[string][]string{
		"library": {"library@north.example", "library@south.example"}, "Library@South.Example": {"library@south.example"},
		"Maps\t": {"maps@south.example"}, "archive": {"archive@south.example"}, "museum": {"museum@south.example"},
		providerID("museum@south.example"): {"museum@south.example"}, "absent": nil, "": nil,
	} {
		var got []string
		for _, id := range r.find(name) {
			got = append(got, fullName(id))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q finds %q, want %q", name, got, want)
		}
	}
}
