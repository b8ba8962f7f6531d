package vocabulary

import (
	"regexp"
	"strings"
)

//nolint:misspell // The words are those of several languages.
var resourceTypes = newTerms(map[string]string{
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

// Type returns the term for a kind of resource.
func Type(text string) string { return resourceTypes.normal(text) }

var mediaType = regexp.MustCompile(`^(application|audio|font|image|message|model|multipart|text|video)/[a-z0-9][a-z0-9.+_-]*`)

// MediaType keeps media types, and drops the sizes and page counts that share their element.
func MediaType(text string) string { return mediaType.FindString(strings.ToLower(text)) }
