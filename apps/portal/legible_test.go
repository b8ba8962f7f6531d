package portal

import (
	"strings"
	"testing"
)

func TestControlsAreShownAsTheWindowsPunctuationThatTheyStandFor(t *testing.T) {
	for text, want := range map[string]string{
		"01 \u0096 Reading": "01 – Reading", "l\u0092\u009cuvre": "l’œuvre", "a\u0081b": "ab", "é – <b>": "é – <b>",
	} {
		if got := strings.Map(legible, text); got != want {
			t.Errorf("%q is shown as %q, want %q", text, got, want)
		}
	}
}
