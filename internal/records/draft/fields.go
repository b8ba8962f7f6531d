package draft

// Field is a part of a record that metadata can fill.
type Field int

// The fields, in the order of an exported table's columns.
const (
	NoField Field = iota
	ID
	Collection
	Title
	OtherTitles
	Description
	TextLanguage
	Subjects
	Creators
	Publisher
	Date
	Languages
	Types
	Formats
	Licence
	Rights
	Location
	Identifiers
	Levels
	Audiences
	Interactivity
	Difficulty
	AgeRange
	LearningTime
	FieldCount
)

// fieldNames gives each field's own name, then the names that it has in Dublin Core, LOM, schema.org
// and people's spreadsheets. The names after each "|" are less apt than those before it.
//
//nolint:misspell // The words are those of several languages.
var fieldNames = [FieldCount][2]string{
	ID:            {"id", "eclid | id recordid resourceid itemid uid uuid guid key | readableid"},
	Collection:    {"collection", "eclcollection"},
	Title:         {"title", "title titre titulo titel titolo tytul название 标题 タイトル resourcetitle coursetitle | name nom nombre naam intitule resourcename coursename | headline"},
	OtherTitles:   {"other_titles", "alternative titlealternative alternativetitle alternatetitle alternatename alternativeheadline subtitle soustitre untertitel"},
	Description:   {"description", "description abstract descriptionabstract summary resume descripcion descricao descrizione beschreibung beschrijving omschrijving resumen zusammenfassung описание abstractnote | overview synopsis shortdescription | tableofcontents descriptiontableofcontents"},
	TextLanguage:  {"text_language", ""},
	Subjects:      {"subjects", "subject about keyword tag topic category categories discipline theme sujet motcle motscle matiere materia tema palabrasclave schlagwort schlagworter schlagworte fach thema trefwoord trefwoorden manualtag teaches"},
	Creators:      {"creators", "creator author authorname contributorauthor auteur autor autore autoren createur instructor | contributor editor contributeur"},
	Publisher:     {"publisher", "publisher editeur editorial verlag herausgeber uitgever | provider institution organisation organization sourceorganization offeredby"},
	Date:          {"date", "issued dateissued datepublished publicationdate datedepublication publishdate | date year annee fecha ano datum jahr jaar publicationyear | created datecreated createdate creationdate uploaddate | published datecopyrighted copyrightyear | available dateavailable modified datemodified"},
	Languages:     {"languages", "language inlanguage languageiso lang langue idioma sprache taal lingua"},
	Types:         {"types", "learningresourcetype resourcetype materialtype typederessource | type tipo typ itemtype genre"},
	Formats:       {"formats", "format encodingformat fileformat formatmimetype mimetype mediatype mediaformat formato"},
	Licence:       {"licence", "license licenseurl licenceurl licenseuri rightsuri rightslicense userightsurl licencia licenza lizenz licentie couurl | licensetitle licensename coutitle"},
	Rights:        {"rights", "right copyright copyrightnotice droits derechos rechte | accessright usageinfo"},
	Location:      {"location", "url uri link lien enlace resourceurl identifieruri identifierurl permalink resourcelocator | website webpage adresse contenturl"},
	Identifiers:   {"identifiers", "identifier identifiant identificador doi isbn handle"},
	Levels:        {"levels", "level educationlevel educationallevel audienceeducationlevel sublevel gradelevel grade context niveau nivel bildungsstufe"},
	Audiences:     {"audiences", "audience intendedenduserrole educationalrole primaryuser publiccible zielgruppe doelgroep"},
	Interactivity: {"interactivity", "interactivitytype"},
	Difficulty:    {"difficulty", "difficulte dificultad schwierigkeit"},
	AgeRange:      {"age_range", "typicalagerange age"},
	LearningTime:  {"learning_time", "typicallearningtime timerequired | duration duree"},
}

func (f Field) String() string { return fieldNames[f][0] }

// Repeats reports whether the field holds a list.
func (f Field) Repeats() bool {
	switch f {
	case OtherTitles, Subjects, Creators, Languages, Types, Formats,
		Identifiers, Levels, Audiences:
		return true
	default:
		return false
	}
}

// Slot is where a value goes. Of one field's values, those of the lowest rank are preferred.
type Slot struct {
	Field Field
	Rank  int
}

// At returns the field's slot of that rank.
func (f Field) At(rank int) Slot { return Slot{f, rank} }

// RankGuess is that of a name which merely resembles a field's.
const RankGuess = 9
