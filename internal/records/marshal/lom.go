package marshal

import (
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/records/vocabulary"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var lomNamespace = xmltree.Namespace{Prefix: "lom", URI: "http://ltsc.ieee.org/xsd/LOM"}

// LOM returns the record as an IEEE LOM element, which unlike Dublin Core has room for the educational fields.
func LOM(record *eclv1.Record) []byte {
	var w lomWriter
	w.within("lom", func() {
		w.within("general", func() {
			for _, id := range record.GetIdentifiers() {
				w.within("identifier", func() { w.leaves("entry", id) })
			}
			w.langString("title", record.GetTextLanguage(), append([]string{record.GetTitle()}, record.GetOtherTitles()...)...)
			w.leaves("language", record.GetLanguages()...)
			w.langString("description", record.GetTextLanguage(), plain.ToHTML(record.GetDescription()))
			for _, subject := range record.GetSubjects() {
				w.langString("keyword", "", subject)
			}
		})
		w.within("lifeCycle", func() {
			w.contribution("author", "", record.GetCreators()...)
			w.contribution("publisher", record.GetDate(), plain.Without([]string{record.GetPublisher()}, "")...)
		})
		w.within("technical", func() {
			w.leaves("format", record.GetFormats()...)
			w.leaves("location", record.GetLocation())
		})
		w.within("educational", func() { w.educational(record) })
		w.within("rights", func() {
			if record.GetLicence() != vocabulary.Licence(record.GetRights()) {
				w.term("copyrightAndOtherRestrictions", record.GetLicence())
			}
			w.langString("description", "", plain.ToHTML(record.GetRights()))
		})
	})
	return w.Bytes()
}

type lomWriter struct{ xmltree.Writer }

func (w *lomWriter) educational(record *eclv1.Record) {
	w.term("interactivityType", record.GetInteractivity())
	w.term("learningResourceType", record.GetTypes()...)
	w.term("intendedEndUserRole", record.GetAudiences()...)
	w.term("context", record.GetLevels()...)
	w.langString("typicalAgeRange", "", record.GetAgeRange())
	w.term("difficulty", record.GetDifficulty())
	if record.GetLearningTime() != "" {
		w.within("typicalLearningTime", func() { w.leaves("duration", record.GetLearningTime()) })
	}
}

func (w *lomWriter) within(element string, content func()) {
	w.Open(lomNamespace, element)
	content()
	w.Close()
}

func (w *lomWriter) leaves(element string, values ...string) {
	for _, text := range values {
		if text != "" {
			w.Leaf(lomNamespace, element, text)
		}
	}
}

// langString writes translations, of which only the first one's language is known.
func (w *lomWriter) langString(element, language string, values ...string) {
	if values = plain.Without(values, ""); len(values) == 0 {
		return
	}
	w.within(element, func() {
		for i, text := range values {
			w.within("string", func() {
				if i == 0 && language != "" {
					w.Attr("language", language)
				}
				w.Text(text)
			})
		}
	})
}

// term writes a Vocabulary. It names no source, since a value may be from any.
func (w *lomWriter) term(element string, values ...string) {
	for _, text := range values {
		if text != "" {
			w.within(element, func() { w.leaves("value", text) })
		}
	}
}

func (w *lomWriter) contribution(role, date string, names ...string) {
	if len(names) == 0 && date == "" {
		return
	}
	w.within("contribute", func() {
		w.within("role", func() { w.leaves("source", "LOMv1.0"); w.leaves("value", role) })
		for _, name := range names {
			w.leaves("entity", syntax.VCard(name))
		}
		if date != "" {
			w.within("date", func() { w.leaves("dateTime", date) })
		}
	})
}
