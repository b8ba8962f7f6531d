package connectorcore

import (
	"slices"
	"testing"

	"ecl.example/ecl/internal/base/pki"
)

func TestTwoMembersProvidersNeverShareAName(t *testing.T) {
	north, south, museum := pki.ProviderID("north.example", "library"), pki.ProviderID("south.example", "library"), pki.ProviderID("south.example", "museum")
	r := newRoll([]string{museum, south, north})
	var shown []string
	for _, id := range r.ids {
		shown = append(shown, r.names[id])
	}
	if want := []string{"library@north.example", "library@south.example", "museum"}; !slices.Equal(shown, want) {
		t.Errorf("names %q, want %q", shown, want)
	}
	for name, want := range map[string][]string{
		"library": {north, south}, "Library@South.Example": {south}, museum: {museum}, "museum": {museum}, "archive": nil, "": nil,
	} {
		if got := r.find(name); !slices.Equal(got, want) {
			t.Errorf("%q finds %q, want %q", name, got, want)
		}
	}
}
