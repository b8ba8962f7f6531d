package recordstest

import (
	"fmt"
	"strings"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// LOMTitled is a LOM record that has only a title.
func LOMTitled(title string) string {
	return `<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string>` + title + `</string></title></general></lom>`
}

// OAIRecord is one line of an [OAIPage], in Dublin Core.
func OAIRecord(id, datestamp, title string) string {
	return fmt.Sprintf("<record><header><identifier>%s</identifier><datestamp>%s</datestamp></header>"+
		"<metadata><o:dc><dc:title>%s</dc:title></o:dc></metadata></record>\n", id, datestamp, title)
}

// OAIPage is a ListRecords response whose first record is on line 2.
func OAIPage(records ...string) string {
	return `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:o="http://www.openarchives.org/OAI/2.0/oai_dc/"` +
		` xmlns:dc="http://purl.org/dc/elements/1.1/"><responseDate>2026-01-01T00:00:00Z</responseDate><ListRecords>` + "\n" +
		strings.Join(records, "") + "</ListRecords></OAI-PMH>"
}

// ManifestName is that of a content package's manifest.
const ManifestName = "imsmanifest.xml"

// Manifest has that metadata, an organisation titled "Outline", and an item with LOM of its own.
func Manifest(metadata string) string {
	return `<manifest identifier="m1"><metadata>` + metadata + `</metadata><organizations><organization><title>Outline</title>` +
		`<item><title>Item</title><metadata>` + LOMTitled("Item") + `</metadata></item></organization></organizations></manifest>`
}

// Tides is what each of [TidesForms] says.
func Tides() *eclv1.Record {
	return &eclv1.Record{
		Title: "Les marées", Description: "La Lune & le Soleil.", TextLanguage: "fr", Subjects: []string{"océan", "Lune"},
		Creators: []string{"Musée, section mer"}, Publisher: "Presses de l'Exemple", Date: "2024-03-15", Languages: []string{"fr"},
		Types: []string{"exercise"}, Formats: []string{"text/html"}, Licence: "CC BY-SA 4.0",
		Rights: "https://creativecommons.org/licenses/by-sa/4.0/", Location: "https://sea.example/tides",
		Levels: []string{"higher education"}, Audiences: []string{"learner"}, LearningTime: "PT1H30M",
	}
}

// TidesForms holds one record in many formats and dialects.
var TidesForms = map[string]string{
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
