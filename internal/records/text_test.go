package records

import "testing"

func TestControlsThatStandForWindowsPunctuationBecomeIt(t *testing.T) {
	for text, want := range map[string]string{
		"01 \u0096 Reading": "01 – Reading", "l\u0092\u009cuvre": "l’œuvre", "a\u0081b\u007f": "ab", "a – b": "a – b",
	} {
		if got := clean(text); got != want {
			t.Errorf("clean(%q) = %q, want %q", text, got, want)
		}
	}
}
