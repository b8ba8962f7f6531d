// Package find goes through folders, archives, XML, JSON and servers' replies to the records in them.
// It knows no format of metadata, and offers whatever it meets to a list of [Format] values.
package find

import (
	"io"

	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Format says how one format is recognised and read. It sets a hook for each form in which it comes.
// Where several formats recognise the same thing, the first in the list reads it.
type Format struct {
	// Name, if not empty, is listed when a user is told what ECL reads.
	Name string
	// Extensions pick its files out of a folder, beyond those of XML, JSON and archives.
	Extensions []string
	// Marker names the file that makes the folder around it one record. Nothing else there is read.
	Marker string

	XML    *XML
	JSON   *JSON
	Zip    *Zip
	Text   *Text
	Binary *Binary
}

// XML is a format whose record is an element: in a file, a list, or a reply of OAI-PMH or SRU.
// Most need only Begins and Read.
type XML struct {
	// Begins reports whether the element is a record.
	Begins func(Opening) bool
	// Marks reports whether the element's parent is a record, for a format whose records may have any name.
	Marks func(Opening) bool
	// Is goes with Marks. Once the record is parsed, the first format of which it is true reads it.
	Is func(root *xmltree.Element) bool
	// Roots are local names, in lower case, that only a record has. Such an element never holds another of its name.
	Roots []string
	// Large lets an element that Begins accepts pass the record limit. Read must then keep a shorter original.
	Large bool
	// Read is given the element as a tree, and as a document of its own. It returns nil if that only looked like a record.
	Read func(s Source, root *xmltree.Element, content []byte) (*Item, error)
}

// JSON is a format whose record is an object: alone, on a line, in an array or in an envelope.
// Most need only Is and Read.
type JSON struct {
	// Is reports whether Read wants the object. One that no format wants is searched as an envelope.
	Is func(syntax.Object) bool
	// Auxiliary recognises an object that is neither a record nor an envelope, such as a person.
	Auxiliary func(syntax.Object) bool
	// Resembles recognises a member of a list that was meant for a record, so that its loss is reported.
	Resembles func(Object) bool
	// LargeStart, if not empty, begins the objects that may pass the record limit.
	LargeStart string
	// Read emits or refuses each record in the object.
	Read func(Source, Object)
}

// Zip is a format that is a zip file. A zip that no format wants is read as a folder.
type Zip struct {
	Is func(*Archive) bool
	// Read emits or refuses each record. An error refuses the file.
	Read func(Source, *Archive) error
}

// Text is a format that is a whole file of text. It is asked before the file is taken for XML or JSON.
type Text struct {
	// Is sees the start of the text, as UTF-8 and without leading white space.
	Is func(start []byte) bool
	// Read emits or refuses each record.
	Read func(Source, *syntax.Window)
}

// Binary is a format that is a whole file, whose bytes must not be decoded. It is asked after any gzip is undone.
// [Finder.One] does not ask it, so a format whose originals are to be read again needs a [Text] hook too.
type Binary struct {
	// Is sees the first 512 bytes, or as many as there are.
	Is func(head []byte) bool
	// Read emits or refuses each record.
	Read func(Source, io.Reader)
}
