package plain

import "testing"

func TestFromHTML(t *testing.T) {
	for text, want := range map[string]string{
		"<p>One</p><p>H<sub>2</sub>O&nbsp;&amp; ice<br>two</p><style>p{}</style>": "One H2O & ice two", "caf&eacute;": "café",
		"Use <p> when a < b": "Use <p> when a < b", "?a=1&copy=2": "?a=1&copy=2", "R&D; &notes;": "R&D; &notes;",
	} {
		if got := Clean(FromHTML(text)); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}
