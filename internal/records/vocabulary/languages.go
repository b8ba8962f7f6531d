package vocabulary

import (
	"strings"

	"golang.org/x/text/language"

	"ecl.example/ecl/internal/records/plain"
)

// languageNames holds names in English, French and the language itself, and the bibliographic codes of ISO 639-2.
//
//nolint:misspell // The words are those of several languages.
var languageNames = newTerms(map[string]string{
	"ar": "arabic arabe العربية", "ca": "catalan català", "cs": "czech tchèque čeština cze", "cy": "welsh gallois cymraeg wel",
	"da": "danish danois dansk", "de": "german allemand deutsch alemán ger", "el": "greek grec ελληνικά gre",
	"en": "english anglais englisch inglés engels", "es": "spanish espagnol español castellano spanisch",
	"eu": "basque euskara baq", "fa": "persian persan per", "fi": "finnish finnois suomi",
	"fr": "french français französisch francés frans fre", "he": "hebrew hébreu", "hi": "hindi",
	"hu": "hungarian hongrois magyar", "id": "indonesian indonésien", "it": "italian italien italiano",
	"ja": "japanese japonais 日本語", "ko": "korean coréen 한국어", "la": "latin", "nl": "dutch néerlandais nederlands dut",
	"no": "norwegian norvégien norsk", "pl": "polish polonais polski", "pt": "portuguese portugais português",
	"ro": "romanian roumain română rum", "ru": "russian russe русский", "sv": "swedish suédois svenska", "sw": "swahili",
	"tr": "turkish turc türkçe", "uk": "ukrainian ukrainien українська", "vi": "vietnamese vietnamien",
	"zh": "chinese chinois mandarin 中文 chi",
})

// Language returns the shortest ISO 639 code, without a region: "fre", "fr_CA" and "French" are all "fr".
func Language(text string) string {
	if strings.Contains(text, "://") {
		text = plain.LastSegment(text)
	}
	parts := plain.Words(strings.ToLower(text))
	if len(parts) == 0 {
		return ""
	}
	if code, ok := languageNames[parts[0]]; ok {
		return code
	}
	if strings.Contains(strings.TrimSpace(text), " ") && !strings.Contains(text, "(") { // prose, whose first word may spell a code
		return ""
	}
	base, err := language.ParseBase(parts[0])
	if code := base.String(); err == nil && code != "und" && code != "zxx" && code != "mul" {
		return code
	}
	return ""
}
