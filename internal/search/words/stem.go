package words

import (
	"strings"

	"github.com/blevesearch/bleve/v2/analysis"
	"github.com/blevesearch/bleve/v2/analysis/lang/ar"
	"github.com/blevesearch/bleve/v2/analysis/lang/da"
	"github.com/blevesearch/bleve/v2/analysis/lang/de"
	"github.com/blevesearch/bleve/v2/analysis/lang/en"
	"github.com/blevesearch/bleve/v2/analysis/lang/es"
	"github.com/blevesearch/bleve/v2/analysis/lang/fi"
	"github.com/blevesearch/bleve/v2/analysis/lang/fr"
	"github.com/blevesearch/bleve/v2/analysis/lang/it"
	"github.com/blevesearch/bleve/v2/analysis/lang/nl"
	"github.com/blevesearch/bleve/v2/analysis/lang/no"
	"github.com/blevesearch/bleve/v2/analysis/lang/pt"
	"github.com/blevesearch/bleve/v2/analysis/lang/ru"
	"github.com/blevesearch/bleve/v2/analysis/lang/sv"
	"golang.org/x/text/language"
)

// Words are folded before they are stemmed, so that a query typed without accents finds the same
// stem. The light stemmers bear that better than Snowball's, whose suffixes carry accents.
var stemmers = map[string]analysis.TokenFilter{
	"ar": ar.NewArabicStemmerFilter(),
	"da": da.NewDanishStemmerFilter(),
	"de": de.NewGermanLightStemmerFilter(),
	"en": en.NewEnglishStemmerFilter(),
	"es": es.NewSpanishLightStemmerFilter(),
	"fi": fi.NewFinnishStemmerFilter(),
	"fr": fr.NewFrenchLightStemmerFilter(),
	"it": it.NewItalianLightStemmerFilterFilter(),
	"nb": no.NewNorwegianStemmerFilter(),
	"nl": nl.NewDutchStemmerFilter(),
	"nn": no.NewNorwegianStemmerFilter(),
	"no": no.NewNorwegianStemmerFilter(),
	"pt": pt.NewPortugueseLightStemmerFilter(),
	"ru": ru.NewRussianStemmerFilter(),
	"sv": sv.NewSwedishStemmerFilter(),
}

// Language returns the language of a BCP 47 tag or ISO 639 code in its shortest form: "fr" for
// "fr-CA", "fra" and "fre". What is no such code is returned in lower case.
func Language(tag string) string {
	tag = strings.ToLower(strings.TrimSpace(tag))
	if len(tag) <= 2 {
		return tag
	}
	parsed, err := language.Parse(tag)
	if base, confidence := parsed.Base(); err == nil && confidence == language.Exact {
		return base.String()
	}
	return tag
}

// A Stemmer is named by its language. The zero Stemmer leaves words as they are.
type Stemmer string

// StemmerFor returns the stemmer for a language tag.
func StemmerFor(tag string) Stemmer {
	if code := Language(tag); stemmers[code] != nil {
		return Stemmer(code)
	}
	return ""
}

// Stem returns the stem of a folded word.
func (s Stemmer) Stem(word string) string {
	filter := stemmers[string(s)]
	if filter == nil {
		return word
	}
	// The stemmers know these plurals only by their accents, or only in longer words.
	if stem, ok := strings.CutSuffix(word, "oes"); ok && s == "pt" {
		word = stem + "ao"
	}
	if stem, ok := strings.CutSuffix(word, "s"); ok && s == "fr" && len(stem) > 2 {
		word = stem
	}
	return string(filter.Filter(analysis.TokenStream{{Term: []byte(word)}})[0].Term)
}
