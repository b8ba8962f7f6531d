package repositorytest

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"html"
	"testing"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Record returns a record with a Dublin Core original that says the same.
func Record(id, collection, title string) *eclv1.Record {
	return &eclv1.Record{Id: id, Collection: collection, Title: title, Languages: []string{"en"}, Original: DublinCore(id, title)}
}

// DublinCore returns the metadata of a resource in English.
func DublinCore(id, title string) *eclv1.Original {
	return &eclv1.Original{MediaType: "application/xml", Schema: "dc", Content: fmt.Appendf(nil,
		`<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">`+
			`<dc:identifier>%s</dc:identifier><dc:title>%s</dc:title><dc:language>en</dc:language></oai_dc:dc>`,
		html.EscapeString(id), html.EscapeString(title))}
}

// Package returns an IMS Content Package that holds one file, and its description.
func Package(t testing.TB, title, fileName string, file []byte) ([]byte, *eclv1.Package) {
	t.Helper()
	manifest := fmt.Appendf(nil, `<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1" identifier="course">
  <organizations><organization identifier="o"><title>%s</title></organization></organizations>
  <resources><resource identifier="r" type="webcontent" href="%s"/></resources>
</manifest>`, html.EscapeString(title), html.EscapeString(fileName))

	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	add := func(name string, content []byte) {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = w.Write(content)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	add("imsmanifest.xml", manifest)
	add(fileName, file)
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	sum := sha256.Sum256(out.Bytes())
	return out.Bytes(), &eclv1.Package{FileName: "course.zip", Size: int64(out.Len()), Sha256: sum[:]}
}

// holdings are what each back end starts with. Five titles share a word.
func holdings() []*eclv1.Record {
	return []*eclv1.Record{
		Record("oai:north.example:1", "open", "Volcano hazards"),
		Record("oai:north.example:2", "open", "Volcano shapes"),
		Record("oai:north.example:3", "staff", "Volcano exam answers"),
		Record("oai:north.example:4", "open", "Glacier retreat"),
		Record("oai:north.example:5", "open", "Volcano gases & <ash>"),
		Record("oai:north.example:6", "staff", "Volcano field trip"),
		Record("oai:north.example:7", "open", "Fractions with pizza"),
	}
}
