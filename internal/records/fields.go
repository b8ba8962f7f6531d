package records

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
)

// field is a part of a record that metadata can fill.
type field int

const (
	noField field = iota
	fieldID
	fieldCollection
	fieldTitle
	fieldOtherTitles
	fieldDescription
	fieldTextLanguage
	fieldSubjects
	fieldCreators
	fieldPublisher
	fieldDate
	fieldLanguages
	fieldTypes
	fieldFormats
	fieldLicence
	fieldRights
	fieldLocation
	fieldIdentifiers
	fieldLevels
	fieldAudiences
	fieldInteractivity
	fieldDifficulty
	fieldAgeRange
	fieldLearningTime
	fieldCount
)

// fieldNames gives each field's own name, then the names that it has in Dublin Core, LOM, schema.org
// and people's spreadsheets. The names after each "|" are less apt than those before it.
//
//nolint:misspell // The words are those of several languages.
var fieldNames = [fieldCount][2]string{
	fieldID:            {"id", "eclid | id recordid resourceid itemid uid uuid guid key | readableid"},
	fieldCollection:    {"collection", "eclcollection"},
	fieldTitle:         {"title", "title titre titulo titel titolo tytul название 标题 タイトル resourcetitle coursetitle | name nom nombre naam intitule resourcename coursename | headline"},
	fieldOtherTitles:   {"other_titles", "alternative titlealternative alternativetitle alternatetitle alternatename alternativeheadline subtitle soustitre untertitel"},
	fieldDescription:   {"description", "description abstract descriptionabstract summary resume descripcion descricao descrizione beschreibung beschrijving omschrijving resumen zusammenfassung описание abstractnote | overview synopsis shortdescription | tableofcontents descriptiontableofcontents"},
	fieldTextLanguage:  {"text_language", ""},
	fieldSubjects:      {"subjects", "subject about keyword tag topic category categories discipline theme sujet motcle motscle matiere materia tema palabrasclave schlagwort schlagworter schlagworte fach thema trefwoord trefwoorden manualtag teaches"},
	fieldCreators:      {"creators", "creator author authorname contributorauthor auteur autor autore autoren createur instructor | contributor editor contributeur"},
	fieldPublisher:     {"publisher", "publisher editeur editorial verlag herausgeber uitgever | provider institution organisation organization sourceorganization offeredby"},
	fieldDate:          {"date", "issued dateissued datepublished publicationdate datedepublication publishdate | date year annee fecha ano datum jahr jaar publicationyear | created datecreated createdate creationdate uploaddate | published datecopyrighted copyrightyear | available dateavailable modified datemodified"},
	fieldLanguages:     {"languages", "language inlanguage languageiso lang langue idioma sprache taal lingua"},
	fieldTypes:         {"types", "learningresourcetype resourcetype materialtype typederessource | type tipo typ itemtype genre"},
	fieldFormats:       {"formats", "format encodingformat fileformat formatmimetype mimetype mediatype mediaformat formato"},
	fieldLicence:       {"licence", "license licenseurl licenceurl licenseuri rightsuri rightslicense userightsurl licencia licenza lizenz licentie couurl | licensetitle licensename coutitle"},
	fieldRights:        {"rights", "right copyright copyrightnotice droits derechos rechte | accessright usageinfo"},
	fieldLocation:      {"location", "url uri link lien enlace resourceurl identifieruri identifierurl permalink resourcelocator | website webpage adresse contenturl"},
	fieldIdentifiers:   {"identifiers", "identifier identifiant identificador doi isbn handle"},
	fieldLevels:        {"levels", "level educationlevel educationallevel audienceeducationlevel sublevel gradelevel grade context niveau nivel bildungsstufe"},
	fieldAudiences:     {"audiences", "audience intendedenduserrole educationalrole primaryuser publiccible zielgruppe doelgroep"},
	fieldInteractivity: {"interactivity", "interactivitytype"},
	fieldDifficulty:    {"difficulty", "difficulte dificultad schwierigkeit"},
	fieldAgeRange:      {"age_range", "typicalagerange age"},
	fieldLearningTime:  {"learning_time", "typicallearningtime timerequired | duration duree"},
}

func (f field) String() string { return fieldNames[f][0] }

// repeats reports whether the field holds a list.
func (f field) repeats() bool {
	switch f {
	case fieldOtherTitles, fieldSubjects, fieldCreators, fieldLanguages, fieldTypes, fieldFormats,
		fieldIdentifiers, fieldLevels, fieldAudiences:
		return true
	default:
		return false
	}
}

// slot is where a value goes. Of one field's values, those of the lowest rank are preferred.
type slot struct {
	field field
	rank  int
}

// rankGuess is that of a name which merely resembles a field's.
const rankGuess = 9

var slots = func() map[string]slot {
	table := map[string]slot{}
	for f := fieldID; f < fieldCount; f++ {
		if f != fieldCollection { // what other systems call a collection is not a provider's
			table[plain.Fold(f.String())] = slot{f, 0}
		}
		for rank, names := range strings.Split(fieldNames[f][1], "|") {
			for name := range strings.FieldsSeq(names) {
				table[plain.Fold(name)] = slot{f, rank}
			}
		}
	}
	return table
}()

// slotNamed recognises a property: "title", "Mots-clés", "dc.contributor.author[en]", "CR_URL", "Author 2".
func slotNamed(name string) slot {
	if found, ok := slots[name]; ok {
		return found
	}
	if strings.Contains(name, "://") {
		name = plain.LastSegment(name)
	}
	if i := strings.IndexAny(name, "[(@"); i > 0 {
		name = name[:i]
	}
	parts := plain.Words(name)
	qualified := len(parts) > 1 && slices.Contains([]string{"dc", "dct", "dcterms", "schema", "sdo", "lrmi", "lom", "cr"}, parts[0])
	if qualified {
		parts = parts[1:]
	}
	if found := slotSpelt(strings.Join(parts, "")); found.field != noField || !qualified {
		return found
	}
	// A qualified name means what its element means, unless it is a repository's own bookkeeping.
	if slices.Contains([]string{"provenance", "accessioned", "sponsorship", "citation", "extent", "holder", "version", "uri"}, parts[len(parts)-1]) {
		return slot{}
	}
	return slot{slotSpelt(parts[0]).field, rankGuess}
}

// slotSpelt looks a folded name up, allowing for a number and a plural.
func slotSpelt(name string) slot {
	name = strings.TrimRight(name, "0123456789")
	if found, ok := slots[name]; ok {
		return found
	}
	return slots[strings.TrimSuffix(name, "s")]
}

// slotResembling recognises a heading by one of its words: "courseTitle_noEdit", "GRADE_SUBLEVELS".
func slotResembling(heading string) slot {
	var found slot
	for _, word := range plain.Words(heading) {
		switch word {
		case "id", "image", "thumbnail", "logo", "icon", "cover", "photo", "email", "count", "holder":
			return slot{}
		case "name", "type", "date", "key", "age", "context", "about":
			continue // too common to mean anything within a longer heading
		}
		// "Author URL" and "Licence title" are neither the resource's address nor its title.
		switch f := slotSpelt(word).field; {
		case found.field == noField:
			found = slot{f, rankGuess}
		case f == fieldLocation && found.field != fieldLicence:
			return slot{}
		}
	}
	return found
}
