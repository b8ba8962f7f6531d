package plain

import (
	"strings"
	"testing"
)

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

func TestLongTokensAreReadLikeShortOnes(t *testing.T) {
	for _, size := range []int{10, maxToken - 24, maxToken - 17, maxToken - 16, maxToken - 9, maxToken - 8, maxToken - 1, maxToken, maxToken + 1, 3 * maxToken} {
		long, words := strings.Repeat("x", size), strings.Repeat("a&amp;b ", size/8)
		for text, want := range map[string]string{
			`one<img src="data:` + long + `">two`:                  "one two",
			"one<p " + strings.Repeat("a ", size/2) + ">two":       "one two",
			"<p>" + words + "1 < 2</p>two":                         strings.Repeat("a&b ", size/8) + "1 < 2 two",
			"one <!-- a > b " + long + "-->two":                    "one two",
			"one<script>if (a<b) " + long + "</SCRIPT>two":         "one two",
			"one<style></style " + long + ">two<p " + long:         "one two",
			"<b>one</b> " + long:                                   "one " + long,
			"one<style>" + long + "</style><style>" + long + "<p>": "one",
		} {
			if got := Clean(StripTags(text)); got != want {
				t.Errorf("%.30q of %d bytes became %.30q of %d, want %.30q of %d", text, len(text), got, len(got), want, len(want))
			}
		}
	}
}

// The tokenizer has read maxToken bytes, so a step that passed fewer would make the whole quadratic.
func TestALongTokenIsNotReadAgain(t *testing.T) {
	for _, unit := range []string{`<p a=">"`, "<script/>a", "<script></scriptx", "<!-- >", "a < b "} {
		var p page
		text := p.read(strings.Repeat(unit, 3*maxToken/len(unit)))
		if passed := len(text) - len(p.readLong(text)); passed < maxToken/2 {
			t.Errorf("of %q repeated, a step passed only %d bytes", unit, passed)
		}
	}
}
