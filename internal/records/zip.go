package records

import (
	"archive/zip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"ecl.example/ecl/internal/base/fault"
)

// readZip reads a package, a workbook or a zipped folder: from file if that allows random access,
// or else from a temporary copy of stream.
func (s source) readZip(file, stream io.Reader) error {
	if seekable, ok := file.(interface {
		io.ReaderAt
		Stat() (fs.FileInfo, error)
	}); ok {
		if info, err := seekable.Stat(); err == nil && info.Mode().IsRegular() {
			return s.readArchive(io.NewSectionReader(seekable, 0, info.Size()))
		}
	}
	spool, err := os.CreateTemp("", "ecl-import-*.zip")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(spool.Name()) }()
	defer spool.Close()
	size, err := io.Copy(spool, io.LimitReader(stream, int64(s.Limits.Package)+1))
	if err != nil {
		return err
	}
	if size > int64(s.Limits.Package) {
		return fault.Exceeded("package", "this zip within an archive is larger than %v; unpack the outer archive", s.Limits.Package)
	}
	return s.readArchive(io.NewSectionReader(spool, 0, size))
}

func (s source) readArchive(whole *io.SectionReader) error {
	archive, err := openZip(whole, whole.Size())
	if err != nil {
		return err
	}
	again := func() *io.SectionReader { return io.NewSectionReader(whole, 0, whole.Size()) }
	holds := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(file *zip.File) bool { return file.Name == name })
	}
	switch {
	case findManifest(archive) != nil:
		record, err := packageRecord(archive, again(), s.Options)
		if err != nil {
			return err
		}
		record.Package.FileName = filepath.Base(s.name)
		s.emit(0, &Item{Record: record, Open: func() (io.ReadCloser, error) { return io.NopCloser(again()), nil }})
	case holds("xl/workbook.xml"):
		if err := checkEntries(archive, s.Limits); err != nil {
			return err
		}
		return s.readWorkbook(again())
	case holds("content.xml") && holds("mimetype"):
		return errors.New("this is an OpenDocument file; save it as xlsx or CSV")
	case holds("[Content_Types].xml"):
		s.unrecognised(errNoRecords)
	default:
		s.readTree(archive)
	}
	return nil
}
