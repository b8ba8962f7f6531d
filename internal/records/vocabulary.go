package records

import (
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/language"
)

// vocabulary maps folded spellings to the term that stands for them in facets, so that the counts
// of providers with different habits add up.
type vocabulary map[string]string

// newVocabulary takes each term with its other spellings.
func newVocabulary(terms map[string]string) vocabulary {
	table := vocabulary{}
	for term, spellings := range terms {
		table[fold(term)] = term
		for spelling := range strings.FieldsSeq(spellings) {
			table[fold(spelling)] = term
		}
	}
	return table
}

// normal returns the term for text, which may be a concept's URI. An unknown one is kept, in lower case.
func (v vocabulary) normal(text string) string {
	if strings.Contains(text, "://") || strings.HasPrefix(text, "info:") {
		if text = strings.Join(words(lastSegment(text)), " "); strings.ContainsAny(text, "0123456789") {
			return "" // a code, which would mean nothing in a facet
		}
	}
	// Of a path such as "doc-type:article" or "Material | Tutorial", the last step says most.
	text = strings.TrimSpace(text[strings.LastIndexAny(text, ":|")+1:])
	folded := fold(text)
	if term, ok := v[folded]; ok {
		return term
	}
	if term, ok := v[strings.TrimSuffix(folded, "s")]; ok {
		return term
	}
	if folded == "" {
		return ""
	}
	return strings.ToLower(text)
}

//nolint:misspell // The words are those of several languages.
var resourceTypes = newVocabulary(map[string]string{
	"":             "creativework learningresource thing other autre unknown none na",
	"activity":     "activité activitylab actividad learningactivity",
	"animation":    "",
	"article":      "scholarlyarticle journalarticle paper articulo artikel",
	"assessment":   "assessmentmaterial exam examen test quiz evaluation selfassessment autoevaluation questionnaire assessmentitem toets",
	"audio":        "sound son audioobject podcast audiorecording",
	"book":         "livre libro buch boek ebook",
	"case study":   "etudedecas fallstudie",
	"course":       "fullcourse cours curso kurs cursus onlinecourse",
	"dataset":      "data jeudedonnees",
	"diagram":      "diagramillustration figure graph schema diagramme",
	"exercise":     "exercice ejercicio ubung oefening drillandpractice problemset homeworkassignment assignment problemstatement",
	"experiment":   "experience lab laboratory experimentlabactivity travauxpratiques",
	"game":         "jeu juego spiel educationalgame lernspiel",
	"image":        "stillimage imageobject photo photograph illustration imagen bild abbildung",
	"interactive":  "interactiveresource",
	"lecture":      "lecturepresentation weblecture lecturenote conference expose vorlesung",
	"lesson":       "lecon leccion",
	"lesson plan":  "lessonlessonplan scenariopedagogique plandecours unterrichtsplanung",
	"map":          "carte mapa karte",
	"presentation": "slide diaporama diapositive presentationdigitaldocument",
	"simulation":   "interactivesimulation simulación simulatie",
	"software":     "logiciel softwareapplication application",
	"text":         "narrativetext textedocumentinformatif texte textenarratif texto tekst reading textdigitaldocument",
	"textbook":     "manuel lehrbuch",
	"thesis":       "these doctoralthesis masterthesis bachelorthesis dissertation",
	"tutorial":     "tutoriel",
	"video":        "audiovisual movieanimation movingimage videoobject film movie",
	"web page":     "website siteweb pageweb webseite",
	"worksheet":    "arbeitsblatt fichedetravail werkblad",
})

const (
	levelPreschool = "preschool"
	levelPrimary   = "primary education"
	levelSecondary = "secondary education"
)

var levels = newVocabulary(map[string]string{
	"":             "other autre unknown none na",
	levelPreschool: "kindergarten prekindergarten earlychildhood maternelle prescolaire educationprescolaire educacioninfantil elementarbereich",
	levelPrimary: "primary primaryschool elementary elementaryschool lowerprimary upperprimary earlyelementary upperelementary " +
		"primaire enseignementprimaire educationprimaire primaria educacionprimaria grundschule primarstufe primarbereich po",
	levelSecondary: "secondary secondaryschool middleschool highschool secondaire enseignementsecondaire educationsecondaire lycee " +
		"secundaria educacionsecundaria bachillerato sekundarstufe sekundarstufei sekundarstufeii sekundarbereichi sekundarbereichii vo vmbo havo vwo",
	"school": "enseignementscolaire compulsoryeducation k12 schule",
	"higher education": "university undergraduate graduate postgraduate bachelor master doctorate universityfirstcycle " +
		"universitysecondcycle universitypostgrade collegeupperdivision communitycollegelowerdivision graduateprofessional " +
		"undergraduatelowerdivision undergraduateupperdivision enseignementsuperieur université universitaire licence doctorat cegep collegial " +
		"universitepremiercycle universitesecondcycle universitetroisiemecycle bachelororequivalent masterorequivalent " +
		"universidad educacionsuperior hochschule hbo wo hbobachelor hbomaster wobachelor womaster",
	"training": "vocationalprofessionaldevelopmenteducation formationtechnique " +
		"vocationaltraining vocationaleducation professionalformation careertechnical technicalschoolfirstcycle " +
		"technicalschoolsecondcycle formationprofessionnelle formationenentreprise formacionprofesional beruflichebildung mbo bve",
	"adult education": "continuousformation continuingeducation lifelonglearning formationcontinue educationdesadultes erwachsenenbildung",
})

var schoolGrade = regexp.MustCompile(`(?i)^grade (\d{1,2})$`)

func normalLevel(text string) string {
	if match := schoolGrade.FindStringSubmatch(text); match != nil {
		if grade, _ := strconv.Atoi(match[1]); grade <= 5 {
			return levelPrimary
		}
		return levelSecondary
	}
	return levels.normal(text)
}

//nolint:misspell // The words are those of several languages.
var audiences = newVocabulary(map[string]string{
	"":        "other autre",
	"learner": "student pupil apprenant etudiant eleve alumno estudiante lernender",
	"teacher": "educator instructor enseignant docente profesor lehrer",
	"author":  "auteur",
	"manager": "administrator gestionnaire",
	"parent":  "",
})

//nolint:misspell // The words are those of several languages.
var interactivities = newVocabulary(map[string]string{
	"": "undefined", "active": "actif activo", "expositive": "expositif expositivo", "mixed": "mixte combinado",
})

var difficulties = newVocabulary(map[string]string{
	"very easy": "tresfacile", "easy": "facile facil", "medium": "moyen medio", "difficult": "difficile dificil hard",
	"very difficult": "tresdifficile",
})

// languageNames holds names in English, French and the language itself, and the bibliographic codes of ISO 639-2.
//
//nolint:misspell // The words are those of several languages.
var languageNames = newVocabulary(map[string]string{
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

// normalLanguage returns the shortest ISO 639 code, without a region: "fre", "fr_CA" and "French" are all "fr".
func normalLanguage(text string) string {
	if strings.Contains(text, "://") {
		text = lastSegment(text)
	}
	parts := words(strings.ToLower(text))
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

var mediaType = regexp.MustCompile(`^(application|audio|font|image|message|model|multipart|text|video)/[a-z0-9][a-z0-9.+_-]*`)

// normalFormat keeps media types, and drops the sizes and page counts that share their element.
func normalFormat(text string) string { return mediaType.FindString(strings.ToLower(text)) }
