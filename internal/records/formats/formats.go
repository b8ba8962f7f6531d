// Package formats has one file for each format of metadata, which says how it is recognised and how it is read.
//
// To add a format, write a file that declares a [find.Format] and fills a [draft.Draft], and list it in [All].
package formats

import (
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/syntax"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// All lists the formats in the order in which they are tried: the particular before the general.
func All() []find.Format {
	return []find.Format{
		manifest,
		lom,
		dublinCore, // takes any element that is marked as a record
		exportLine,
		schemaOrg, // takes any object with a title
		contentPackage,
		workbook,
		openDocument,
		office,
		tarArchive,
		delimited, // takes any text that is neither XML nor JSON
	}
}

func xmlOriginal(schema string, content []byte) *eclv1.Original {
	return &eclv1.Original{MediaType: syntax.MediaXML, Schema: schema, Content: content}
}
