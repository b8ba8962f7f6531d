package words

import (
	"strings"
	"testing"
	"unicode/utf8"
)

var splitCases = map[string]string{
	"Newton's laws, 2nd ed.":        "newton laws 2nd ed",
	"L’eau qu'il boit d'Ŀleida":     "eau il boit l·leida",
	"Vitamin D's role; O'Brien":     "vitamin d role o brien",
	"s'asseoir 's":                  "asseoir s",
	"C++, C# and C. 1++":            "c++ c# and c 1",
	"Straße ŁÓDŹ Øl İstanbul ﬁn":    "strasse lodz ol istanbul fin",
	"ΣΊΣΥΦΟΣ σίσυφος Ёжик йод":      "σισυφοσ σισυφοσ ежик йод",
	"ＡＢＣ H₂O soft\u00adware":        "abc h2o software",
	"ｶﾞｽとAI":                        "ガ ス と ai",
	"\u1112\u1161\u11ab글":           "한 글",
	"हिन्दी كِتَاب":                 "हिन्दी كتاب",
	"\u0301 \xff":                   "",
	strings.Repeat("я", 100) + " b": strings.Repeat("я", 32) + " b",
}

func TestSplit(t *testing.T) {
	for text, want := range splitCases {
		var got []string
		for word := range Split(text) {
			got = append(got, word.Text)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q has the words %q, want %q", text, got, want)
		}
	}
}

func TestFormsOfAWordShareAStem(t *testing.T) {
	for tag, groups := range map[string][]string{
		"en-GB": {"volcano volcanoes", "study studies studying"},
		"fre":   {"cheval chevaux", "élève élèves eleve", "île îles", "éducatif éducatives", "jeu jeux", "loi lois", "réseau réseaux"},
		"de":    {"Haus Häuser", "Gleichung Gleichungen"},
		"es":    {"ecuación ecuaciones", "volcán volcanes"},
		"pt-BR": {"equação equações", "livro livros"},
		"it":    {"vulcano vulcani"},
		"ru":    {"книга книги"},
		"nl":    {"boek boeken"},
	} {
		for _, group := range groups {
			forms, stemmer := strings.Fields(Fold(group)), StemmerFor(tag)
			for _, form := range forms {
				if got, want := stemmer.Stem(form), stemmer.Stem(forms[0]); got != want {
					t.Errorf("%s: %s gives %s, but %s gives %s", tag, form, got, forms[0], want)
				}
			}
		}
	}
	if got := StemmerFor("tlh").Stem("books"); got != "books" {
		t.Errorf("a language with no stemmer gives %q", got)
	}
}

func TestLanguage(t *testing.T) {
	for tag, want := range map[string]string{"FR": "fr", "fr_CA": "fr", "fra": "fr", "ger": "de", "zh-Hant-TW": "zh",
		"nb-NO": "nb", "nob": "nb", "": "", "und": "und", "x-none": "x-none", "Français": "français"} {
		if got := Language(tag); got != want {
			t.Errorf("Language(%q) = %q, want %q", tag, got, want)
		}
	}
}

func FuzzSplit(f *testing.F) {
	for text := range splitCases {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at := 0
		for word := range Split(text) {
			if word.Start < at || word.End <= word.Start || !utf8.ValidString(text[word.Start:word.End]) || !utf8.ValidString(word.Text) {
				t.Fatalf("after byte %d comes %+v", at, word)
			}
			at = word.End
			for code := range stemmers {
				if stem := Stemmer(code).Stem(word.Text); !utf8.ValidString(stem) {
					t.Fatalf("the %s stem of %q is %q", code, word.Text, stem)
				}
			}
		}
	})
}
