package vocabulary

import (
	"regexp"
	"strconv"
)

const (
	levelPreschool = "preschool"
	levelPrimary   = "primary education"
	levelSecondary = "secondary education"
)

var levels = newTerms(map[string]string{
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

// Level returns the term for a stage of education.
func Level(text string) string {
	if match := schoolGrade.FindStringSubmatch(text); match != nil {
		if grade, _ := strconv.Atoi(match[1]); grade <= 5 {
			return levelPrimary
		}
		return levelSecondary
	}
	return levels.normal(text)
}
