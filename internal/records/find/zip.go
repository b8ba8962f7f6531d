package find

import (
	"io"
	"io/fs"
	"os"

	"ecl.example/ecl/internal/base/fault"
)

// readZip reads from file if that allows random access, or else from a temporary copy of stream.
func (s Source) readZip(file, stream io.Reader) error {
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

func (s Source) readArchive(whole *io.SectionReader) error {
	archive, err := openZip(whole, whole.Size())
	if err != nil {
		return err
	}
	for _, format := range s.formats {
		if format.Zip != nil && format.Zip.Is(archive) {
			return format.Zip.Read(s, archive)
		}
	}
	s.readTree(archive.Reader)
	return nil
}
