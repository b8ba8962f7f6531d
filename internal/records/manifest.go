package records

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
	"ecl.example/ecl/internal/records/marshal"
	"ecl.example/ecl/internal/records/plain"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const manifestName = "imsmanifest.xml"

// manifestRecord describes a package by its manifest-level metadata, inline or in a file of its own.
// The title is one that the manifest itself gives: in that metadata, or else for its first organisation.
func (s source) manifestRecord(manifest *xmltree.Element, content []byte) (*Item, error) {
	metadata := syntax.Child(manifest, "metadata")
	if metadata == nil && syntax.Child(manifest, "organizations") == nil && syntax.Child(manifest, "resources") == nil {
		return nil, nil
	}
	external, err := s.externalMetadata(plain.Clean(syntax.TextOf(syntax.Child(metadata, "location"))))
	if err != nil {
		return nil, err
	}
	var d draft.Draft
	for _, e := range append(metadata.Elements(), metadata) {
		if isLOM(e) {
			addLOM(&d, e)
		} else if syntax.Named(e, "dc") {
			addDublinCore(&d, e)
		}
	}
	for _, organisation := range syntax.Child(manifest, "organizations").Elements() {
		d.Add(draft.Title.At(1), cmp.Or(lomText(organisation, "title"), lomText(syntax.Child(organisation, "item"), "title")), "")
		break
	}
	d.Add(draft.ID.At(1), manifest.Attr("identifier"), "")
	item := s.item(&d, xmlOriginal(SchemaManifest, content))
	record := item.Record
	if external != nil {
		titles := append([]string{external.Title}, external.OtherTitles...)
		external.Title = cmp.Or(record.Title, external.Title)
		external.OtherTitles = plain.Without(plain.Without(titles, external.Title), "")
		return &Item{Record: external}, nil
	}
	if len(content) > int(s.Limits.Record) {
		record.Original = xmlOriginal(SchemaLOM, marshal.LOM(record))
	}
	if len(record.Original.Content) > int(s.Limits.Record) {
		return nil, tooLarge(s.Limits)
	}
	return item, nil
}

// externalMetadata reads the file that SCORM's adlcp:location names. Packages often leave it out, so
// that is no error, and an address is never fetched.
func (s source) externalMetadata(location string) (*eclv1.Record, error) {
	if location == "" || s.folder == nil || strings.Contains(location, "://") {
		return nil, nil
	}
	name := strings.ReplaceAll(location, `\`, "/")
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	if name = path.Clean(name); !fs.ValidPath(name) {
		return nil, fmt.Errorf("the manifest's metadata file %q is outside the package", location)
	}
	content, err := readAtMost(s.folder, name, int64(s.Limits.Record)+1)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("the manifest's metadata file %q: %w", location, cause(err))
	}
	item, err := only(s.Options, func(inner source) { inner.readText(bytes.NewReader(content)) })
	switch {
	case errors.Is(err, errNoRecords):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("the manifest's metadata file %q: %w", location, err)
	case item.exported || item.ExactID:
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

// cause drops the operation and path from a file error, for a message that names the file already.
func cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}
