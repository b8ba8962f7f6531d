package marshal

import (
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/vocabulary"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var (
	oaiDCNamespace = xmltree.Namespace{Prefix: "oai_dc", URI: "http://www.openarchives.org/OAI/2.0/oai_dc/"}
	dcNamespace    = xmltree.Namespace{Prefix: "dc", URI: "http://purl.org/dc/elements/1.1/"}
)

// DublinCore returns the record as an oai_dc:dc element.
func DublinCore(record *eclv1.Record) []byte {
	var w xmltree.Writer
	w.Open(oaiDCNamespace, "dc")
	WriteDublinCore(&w, record)
	w.Close()
	return w.Bytes()
}

// WriteDublinCore writes the record's Dublin Core elements, for a container other than oai_dc's.
func WriteDublinCore(w *xmltree.Writer, record *eclv1.Record) {
	write := func(element string, values ...string) {
		for _, text := range values {
			if text != "" {
				w.Leaf(dcNamespace, element, text)
			}
		}
	}
	write("title", record.GetTitle())
	write("title", record.GetOtherTitles()...)
	write("creator", record.GetCreators()...)
	write("subject", record.GetSubjects()...)
	write("description", plain.ToHTML(record.GetDescription()))
	write("publisher", record.GetPublisher())
	write("date", record.GetDate())
	write("type", record.GetTypes()...)
	write("format", record.GetFormats()...)
	write("identifier", record.GetLocation())
	write("identifier", record.GetIdentifiers()...)
	write("language", record.GetLanguages()...)
	if record.GetLicence() != vocabulary.Licence(record.GetRights()) {
		write("rights", record.GetLicence())
	}
	write("rights", plain.ToHTML(record.GetRights()))
}
