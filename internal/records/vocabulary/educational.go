package vocabulary

//nolint:misspell // The words are those of several languages.
var audiences = newTerms(map[string]string{
	"":        "other autre",
	"learner": "student pupil apprenant etudiant eleve alumno estudiante lernender",
	"teacher": "educator instructor enseignant docente profesor lehrer",
	"author":  "auteur",
	"manager": "administrator gestionnaire",
	"parent":  "",
})

// Audience returns the term for those whom a resource is meant for.
func Audience(text string) string { return audiences.normal(text) }

//nolint:misspell // The words are those of several languages.
var interactivities = newTerms(map[string]string{
	"": "undefined", "active": "actif activo", "expositive": "expositif expositivo", "mixed": "mixte combinado",
})

// Interactivity returns LOM's term for a type of interactivity.
func Interactivity(text string) string { return interactivities.normal(text) }

var difficulties = newTerms(map[string]string{
	"very easy": "tresfacile", "easy": "facile facil", "medium": "moyen medio", "difficult": "difficile dificil hard",
	"very difficult": "tresdifficile",
})

// Difficulty returns LOM's term for a difficulty.
func Difficulty(text string) string { return difficulties.normal(text) }
