package formats

import (
	"crypto/sha256"
	"fmt"
	"io"
	"path/filepath"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/records/find"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// contentPackage is a zipped IMS Content Package, such as SCORM or Common Cartridge. It is stored with its record.
var contentPackage = find.Format{
	Name:       "content packages",
	Extensions: []string{".imscc"},
	Zip: &find.Zip{
		Is:   func(archive *find.Archive) bool { return archive.AtTop(manifestName) != nil },
		Read: readPackage,
	},
}

func readPackage(s find.Source, archive *find.Archive) error {
	record, err := PackageRecord(s.Finder, archive)
	if err != nil {
		return err
	}
	record.Package.FileName = filepath.Base(s.Name)
	s.Emit(0, &find.Item{Record: record, Open: func() (io.ReadCloser, error) { return io.NopCloser(archive.Whole()), nil }})
	return nil
}

// PackageRecord checks a content package and returns its record, whose Package has no file name.
func PackageRecord(f find.Finder, archive *find.Archive) (*eclv1.Record, error) {
	whole := archive.Whole()
	if whole.Size() > int64(f.Limits.Package) {
		return nil, fault.Exceeded("package", "the package is larger than %v", f.Limits.Package)
	}
	entry := archive.AtTop(manifestName)
	if entry == nil {
		return nil, fmt.Errorf("the package has no %s at its top level", manifestName)
	}
	if err := f.CheckArchive(archive); err != nil {
		return nil, err
	}
	folder, err := archive.FolderOf(entry)
	if err != nil {
		return nil, err
	}
	content, err := entry.Open()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	item, err := f.One(content, manifestName, folder)
	if err != nil {
		return nil, err
	}
	if item.ExactID {
		return nil, fmt.Errorf("%s is not a manifest", manifestName)
	}
	sum := sha256.New()
	if _, err := io.Copy(sum, whole); err != nil {
		return nil, err
	}
	item.Record.Package = &eclv1.Package{Size: whole.Size(), Sha256: sum.Sum(nil)}
	return item.Record, nil
}
