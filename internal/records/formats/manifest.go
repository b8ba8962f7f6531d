package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"path"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/marshal"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// SchemaManifest is that of an original which is a content package's manifest.
const SchemaManifest = "imscp"

const manifestName = "imsmanifest.xml"

// manifest is that of an IMS Content Package, alone or in its unpacked folder.
var manifest = find.Format{
	Marker: manifestName,
	XML: &find.XML{
		Begins: func(o find.Opening) bool { return o.Local == "manifest" && o.IsRoot() },
		Is:     func(root *xmltree.Element) bool { return syntax.Named(root, "manifest") },
		Large:  true, // most of it is the list of files
		Read:   readManifest,
	},
}

// readManifest describes a package by its manifest-level metadata, inline or in a file of its own.
// The title is one that the manifest itself gives: in that metadata, or else for its first organisation.
func readManifest(s find.Source, root *xmltree.Element, content []byte) (*find.Item, error) {
	metadata := syntax.Child(root, "metadata")
	if metadata == nil && syntax.Child(root, "organizations") == nil && syntax.Child(root, "resources") == nil {
		return nil, nil
	}
	external, err := externalMetadata(s, plain.Clean(syntax.TextOf(syntax.Child(metadata, "location"))))
	if err != nil {
		return nil, err
	}
	d := draft.Draft{Budget: root.Budget()}
	for _, e := range append(metadata.Elements(), metadata) {
		if isLOM(e) {
			addLOM(&d, e)
		} else if syntax.Named(e, "dc") {
			addDublinCore(&d, e)
		}
	}
	for _, organisation := range syntax.Child(root, "organizations").Elements() {
		d.Add(draft.Title.At(1), cmp.Or(lomText(organisation, "title"), lomText(syntax.Child(organisation, "item"), "title")), "")
		break
	}
	d.Add(draft.ID.At(1), root.Attr("identifier"), "")
	item := s.Item(&d, xmlOriginal(SchemaManifest, content))
	record := item.Record
	if external != nil {
		titles := append([]string{external.Title}, external.OtherTitles...)
		external.Title = cmp.Or(record.Title, external.Title)
		external.OtherTitles = plain.Without(plain.Without(titles, external.Title), "")
		return &find.Item{Record: external}, nil
	}
	if len(content) > int(s.Limits.Record) {
		record.Original = xmlOriginal(SchemaLOM, marshal.LOM(record))
	}
	if len(record.Original.Content) > int(s.Limits.Record) {
		return nil, s.TooLarge()
	}
	return item, nil
}

// externalMetadata reads the file that SCORM's adlcp:location names. Packages often leave it out, so
// that is no error, and an address is never fetched.
func externalMetadata(s find.Source, location string) (*eclv1.Record, error) {
	if location == "" || s.Folder == nil || strings.Contains(location, "://") {
		return nil, nil
	}
	name := strings.ReplaceAll(location, `\`, "/")
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	if name = path.Clean(name); !fs.ValidPath(name) {
		return nil, fmt.Errorf("the manifest's metadata file %q is outside the package", location)
	}
	content, err := readAtMost(s.Folder, name, int64(s.Limits.Record)+1)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("the manifest's metadata file %q: %w", location, find.Cause(err))
	}
	item, err := s.One(bytes.NewReader(content), "", nil)
	switch {
	case errors.Is(err, find.ErrNoRecords):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("the manifest's metadata file %q: %w", location, err)
	case item.ExactID:
		return nil, nil
	}
	return item.Record, nil
}

func readAtMost(folder fs.FS, name string, limit int64) ([]byte, error) {
	file, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}
