package records

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type files map[string]string

// outcome is everything that reading gave.
type outcome struct {
	items    []*Item
	problems []string
}

func readFiles(t testing.TB, options Options, folder files) (got outcome) {
	t.Helper()
	fsys := fstest.MapFS{}
	for name, content := range folder {
		fsys[name] = &fstest.MapFile{Data: []byte(content)}
	}
	for item, err := range ReadFS(t.Context(), fsys, ".", options) {
		if err != nil {
			got.problems = append(got.problems, err.Error())
		} else {
			got.items = append(got.items, item)
		}
	}
	return got
}

func (o outcome) titles() []string {
	var titles []string
	for _, item := range o.items {
		titles = append(titles, item.Record.Title)
	}
	return titles
}

// want checks the titles, given as "a, b", and that each problem holds the corresponding text.
func (o outcome) want(t *testing.T, titles string, problems ...string) {
	t.Helper()
	if got := strings.Join(o.titles(), ", "); got != titles {
		t.Errorf("titles are %.300q, want %.300q", got, titles)
	}
	if !slices.EqualFunc(o.problems, problems, strings.Contains) {
		t.Errorf("problems are %q, want %q", o.problems, problems)
	}
}

func wantFields(t *testing.T, got, want *eclv1.Record) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), protocmp.IgnoreFields(want, "original")); diff != "" {
		t.Errorf("the record differs (-want +got):\n%s", diff)
	}
}

func parse(t testing.TB, content string) *eclv1.Record {
	t.Helper()
	record, err := Parse(&eclv1.Original{Content: []byte(content)}, limits.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return record
}

func zipOf(t testing.TB, folder files) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(folder)) {
		w, err := archive.Create(name)
		if err == nil {
			_, err = w.Write([]byte(folder[name]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func lomTitled(title string) string {
	return `<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string>` + title + `</string></title></general></lom>`
}

func oaiRecord(id, datestamp, title string) string {
	return fmt.Sprintf("<record><header><identifier>%s</identifier><datestamp>%s</datestamp></header>"+
		"<metadata><o:dc><dc:title>%s</dc:title></o:dc></metadata></record>\n", id, datestamp, title)
}

func oaiPage(records ...string) string {
	return `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:o="http://www.openarchives.org/OAI/2.0/oai_dc/"` +
		` xmlns:dc="http://purl.org/dc/elements/1.1/"><responseDate>2026-01-01T00:00:00Z</responseDate><ListRecords>` + "\n" +
		strings.Join(records, "") + "</ListRecords></OAI-PMH>"
}

// tides is what each form in tidesForms says.
func tides() *eclv1.Record {
	return &eclv1.Record{
		Title: "Les marées", Description: "La Lune & le Soleil.", TextLanguage: "fr", Subjects: []string{"océan", "Lune"},
		Creators: []string{"Musée, section mer"}, Publisher: "Presses de l'Exemple", Date: "2024-03-15", Languages: []string{"fr"},
		Types: []string{"exercise"}, Formats: []string{"text/html"}, Licence: "CC BY-SA 4.0",
		Rights: "https://creativecommons.org/licenses/by-sa/4.0/", Location: "https://sea.example/tides",
		Levels: []string{"higher education"}, Audiences: []string{"learner"}, LearningTime: "PT1H30M",
	}
}

var tidesForms = map[string]string{
	"IEEE LOM": `<?xml version="1.0"?>
<!-- exported --><l:lom xmlns:l="urn:any:namespace"><l:general>
 <l:title><l:string language="fr"/><l:string language="fr-CA"> Les
   marées </l:string></l:title><l:language>fre</l:language>
 <l:description><l:string><![CDATA[<p>La <b>Lune</b> &amp; le Soleil.</p><script>x()</script>]]></l:string></l:description>
 <l:keyword><l:string>océan</l:string></l:keyword></l:general>
<l:lifeCycle><l:contribute><l:role><l:source>LOMv1.0</l:source><l:value>author</l:value></l:role>
  <l:entity>BEGIN:VCARD VERSION:3.0 FN: ORG:Musée\, section mer END:VCARD</l:entity><l:date><l:dateTime>2020</l:dateTime></l:date></l:contribute>
 <l:contribute><l:role><l:value>publisher</l:value></l:role><l:entity>Presses de l'Exemple</l:entity>
  <l:date><l:dateTime>2024-3-15T10:00</l:dateTime><l:description><l:string>1999</l:string></l:description></l:date></l:contribute></l:lifeCycle>
<l:technical><l:format>text/html</l:format><l:location>On a shelf</l:location><l:location>https://sea.example/tides</l:location></l:technical>
<l:educational><l:learningResourceType><l:value>exercice</l:value></l:learningResourceType><l:context><l:value>université</l:value></l:context>
 <l:intendedEndUserRole><l:value>apprenant</l:value></l:intendedEndUserRole><l:typicalLearningTime><l:duration>PT1H30M</l:duration></l:typicalLearningTime></l:educational>
<l:rights><l:description><l:string>https://creativecommons.org/licenses/by-sa/4.0/</l:string></l:description></l:rights>
<l:relation><l:resource><l:description><l:string>Another resource</l:string></l:description></l:resource></l:relation>
<l:classification><l:purpose><l:value>discipline</l:value></l:purpose><l:taxonPath><l:taxon><l:id>5</l:id><l:entry><l:string>Lune</l:string></l:entry></l:taxon></l:taxonPath></l:classification>
</l:lom>`,
	"IMS Meta-data": `<record><general><title><langstring xml:lang="fr">Les marées</langstring></title><language>fr</language>
<description><langstring>La Lune &amp; le Soleil.</langstring></description><keyword><langstring>océan</langstring></keyword><keyword><langstring>Lune</langstring></keyword></general>
<lifecycle><contribute><role><value><langstring>Author</langstring></value></role><centity><vcard>begin:vcard
fn:Musée\, section mer
end:vcard</vcard></centity></contribute><contribute><role><value><langstring>Publisher</langstring></value></role>
<centity><vcard>BEGIN:VCARD
N:de l'Exemple;Presses;;
END:VCARD</vcard></centity><date><datetime>20240315</datetime></date></contribute></lifecycle>
<technical><format>TEXT/HTML</format><location type="URI">https://sea.example/tides</location></technical>
<educational><learningresourcetype><value><langstring>Exercise</langstring></value></learningresourcetype>
<learningcontext><langstring>University First Cycle</langstring></learningcontext><intendedenduserrole>Learner</intendedenduserrole>
<typicallearningtime><datetime>01:30:00</datetime></typicallearningtime></educational>
<rights><description><langstring>https://creativecommons.org/licenses/by-sa/4.0/</langstring></description></rights></record>`,
	"values in attributes": `<!DOCTYPE Module SYSTEM "module.dtd"><Module><MetaData><General><Title Language="fr">Les marées</Title><Language Language="fr"/>
<Description>La Lune & le&nbsp;Soleil.</Description><Keyword>océan</Keyword><Keyword>Lune</Keyword></General>
<Lifecycle><Contribute Role="Author"><Entity>Musée, section mer</Entity></Contribute><Contribute Role="Publisher"><Entity>Presses de l'Exemple</Entity><Date>15.03.2024</Date></Contribute></Lifecycle>
<Technical><Format>text/html</Format><Location Type="Reference">https://sea.example/tides</Location></Technical>
<Educational LearningResourceType="Exercise" IntendedEndUserRole="Learner" Context="HigherEducation"><TypicalLearningTime>PT1H30M</TypicalLearningTime></Educational>
<Rights Cost="No" CopyrightAndOtherRestrictions="Yes"><Description>https://creativecommons.org/licenses/by-sa/4.0/</Description></Rights></MetaData><Page/></Module>`,
	"Dublin Core in RDF": `<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:t="http://purl.org/dc/terms/" xmlns:s="https://schema.org/">
<r:Description r:about="https://sea.example/tides"><s:timeRequired>PT1H30M</s:timeRequired><t:title xml:lang="fr">Les <i>marées</i></t:title><t:abstract>La Lune &amp;amp; le Soleil.</t:abstract>
<t:subject><r:Bag><r:li>océan</r:li><r:li>Lune</r:li></r:Bag></t:subject><t:contributor>A helper</t:contributor><t:creator>Musée, section mer</t:creator>
<t:publisher>Presses de l'Exemple</t:publisher><t:modified>2025</t:modified><t:issued>15 mars 2024</t:issued><t:language r:resource="http://lexvo.org/id/iso639-3/fra"/>
<t:type>Exercises</t:type><t:format>12 pages</t:format><t:format>text/html; charset=utf-8</t:format><t:license r:resource="https://creativecommons.org/licenses/by-sa/4.0/"/>
<t:educationLevel>Undergraduate</t:educationLevel><t:audience>Student</t:audience></r:Description></r:RDF>`,
	"JSON-LD graph": `{"@context": ["https://schema.org/", {"@language": "fr"}], "@graph": [
{"@id": "_:m", "@type": "Organization", "name": "Musée, section mer"},
{"@id": "_:r", "@type": ["LearningResource"], "name": {"fr": "Les marées"}, "description": {"@value": "La Lune & le Soleil."}, "keywords": "océan, Lune",
 "author": {"@id": "_:m"}, "publisher": {"@type": "Organization", "name": "Presses de l'Exemple"}, "dateCreated": "2020", "datePublished": "2024-03-15T00:00:00Z",
 "inLanguage": "fr", "learningResourceType": {"id": "https://terms.example/7", "prefLabel": {"de": "Übung", "en": "Exercise"}},
 "encoding": [{"encodingFormat": "text/html"}], "license": {"id": "https://creativecommons.org/licenses/by-sa/4.0/", "name": "Open"}, "url": "https://sea.example/tides",
 "educationalAlignment": {"alignmentType": "educationalLevel", "targetName": "University"}, "audience": {"educationalRole": "student"},
 "timeRequired": "PT1H30M", "isPartOf": {"@type": "Course", "name": "The sea"}}]}`,
	"French spreadsheet": "Catalogue;;\r\n\r\nTitre;Résumé;Mots-clés;Auteur 1;Auteur 2;Éditeur;Date;Langue;Type;Format;Licence;Lien;Niveau;Public cible;Durée;Image URL\r\n" +
		"Les marées;\"La Lune\r\n& le Soleil.\";océan, Lune;Musée, section mer;;Presses de l'Exemple;15/03/2024;Français;Exercice;text/html;" +
		"https://creativecommons.org/licenses/by-sa/4.0/;https://sea.example/tides;Licence;Étudiants;1 h 30 min;https://sea.example/moon.png\r\n;;;\r\n",
	"qualified columns": "dc.title[fr]\tdc.description.provenance\tdc.description.abstract\tdc.subject.lcsh\tdc.contributor.author[]\tdc.publisher\tdc.date.accessioned\t" +
		"dc.date.issued\tdc.language.iso\tdc.type\tdc.format.mimetype\tdc.rights.uri\tdc.identifier.uri\tcourseLevel_text\tdcterms.audience\ttimeRequired\tcollection\n" +
		"Les marées\tSubmitted by staff\tLa Lune & le Soleil.\tocéan||Lune\tMusée, section mer\tPresses de l'Exemple\t2025-01-01\t45366\tfr_FR\tExercise\ttext/html\t" +
		"https://creativecommons.org/licenses/by-sa/4.0/\thttps://sea.example/tides\tGraduate\tLearner\tPT1H30M\t123/4\n",
}

func TestEveryFormGivesTheSameRecord(t *testing.T) {
	for name, content := range tidesForms {
		t.Run(name, func(t *testing.T) {
			want := tides()
			want.Id = want.Location
			record := parse(t, content)
			wantFields(t, record, want)
			again, err := Parse(record.Original, limits.Limits{})
			if err != nil {
				t.Fatal(err)
			}
			wantFields(t, again, want)
		})
	}
}

func TestAFileOfOneRecordIsKeptByteForByte(t *testing.T) {
	for _, content := range []string{
		tidesForms["IEEE LOM"] + "\r\n<!-- end -->\r\n",
		"<?xml version='1.0' encoding='ISO-8859-1'?>" + lomTitled("Mar\xe9es"),
		"\ufeff{\"name\": \"Tides\"}\n",
	} {
		if got := parse(t, content).Original.Content; string(got) != content {
			t.Errorf("the original of %q is %q", content, got)
		}
	}
}

func TestParseRefusals(t *testing.T) {
	for content, want := range map[string]fault.Code{
		"":                              fault.BadRequest,
		"<html><p>Not found</html>":     fault.BadRequest,
		lomTitled("a") + lomTitled("b"): fault.BadRequest,
		`{"ecl_export": 1, "record": {"id": "a", "title": "Unchecked"}}`:               fault.BadRequest,
		`<!DOCTYPE lom [<!ENTITY e SYSTEM "file:///secret">]>` + lomTitled("&e;"):      fault.BadRequest,
		lomTitled(strings.Repeat("long ", 1000)):                                       fault.LimitExceeded,
		lomTitled(strings.Repeat("<i>", 100) + strings.Repeat("</i>", 100)):            fault.LimitExceeded,
		`{"name":"a","b":` + strings.Repeat("[", 101) + strings.Repeat("]", 101) + "}": fault.LimitExceeded,
	} {
		if _, err := Parse(&eclv1.Original{Content: []byte(content)}, limits.Limits{Record: 4 * limits.KiB}); !fault.Is(err, want) {
			t.Errorf("Parse(%.60q) = %v, want %s", content, err, want)
		}
	}
}

func TestWrongOptionsStopTheImport(t *testing.T) {
	for _, options := range []Options{{Encoding: "martian"}, {Dates: "backwards"}, {Columns: map[string]string{"colour": "A"}}} {
		var errs []error
		for _, err := range Read(t.Context(), t.TempDir(), options) {
			errs = append(errs, err)
		}
		if _, isProblem := errors.AsType[*Problem](errors.Join(errs...)); len(errs) != 1 || errs[0] == nil || isProblem {
			t.Errorf("%+v gave %v", options, errs)
		}
	}
}
