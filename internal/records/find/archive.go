package find

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
)

// A zip's list of files is held in memory, at many times its size. These leave room for about
// 100,000 files.
const (
	maxListing   = 16 << 20
	maxPathParts = 1 << 20 // in all the paths together
	maxPathBytes = 4096
)

var errTooManyFiles = errors.New("the package has too many files and folders; divide it")

// Archive is an open zip file.
type Archive struct {
	*zip.Reader
	file io.ReaderAt
	size int64
}

func openZip(file io.ReaderAt, size int64) (*Archive, error) {
	entries, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // CheckArchive names the path
		return nil, fmt.Errorf("this is not a whole zip file: %w", err)
	}
	return &Archive{entries, file, size}, nil
}

// OpenSubmitted opens a zip that somebody sent, whose list of files must be bounded.
func OpenSubmitted(file io.ReaderAt, size int64) (*Archive, error) {
	listing := &meteredFile{ReaderAt: file, left: maxListing}
	archive, err := openZip(listing, size)
	if errors.Is(err, errTooManyFiles) {
		err = errTooManyFiles // and not a damaged zip
	}
	listing.left = math.MaxInt64
	return archive, err
}

// meteredFile fails once more than left bytes have been asked of it.
type meteredFile struct {
	io.ReaderAt
	left int64
}

func (m *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	if m.left -= int64(len(p)); m.left < 0 {
		return 0, errTooManyFiles
	}
	return m.ReaderAt.ReadAt(p, offset)
}

// Whole reads the zip file itself, from its start.
func (a *Archive) Whole() *io.SectionReader { return io.NewSectionReader(a.file, 0, a.size) }

// Holds reports whether an entry has exactly that path.
func (a *Archive) Holds(name string) bool {
	return slices.ContainsFunc(a.File, func(file *zip.File) bool { return file.Name == name })
}

// AtTop finds a file, in any case, at the top level, or in the one folder there if that was zipped from outside.
func (a *Archive) AtTop(wanted string) *zip.File {
	var nested *zip.File
	tops := map[string]bool{}
	for _, file := range a.File {
		name := entryName(file)
		top, rest, _ := strings.Cut(name, "/")
		switch {
		case strings.EqualFold(name, wanted):
			return file
		case strings.EqualFold(rest, wanted) && !hidden(top):
			nested = file
		}
		if !hidden(top) {
			tops[top] = true
		}
	}
	if len(tops) == 1 {
		return nested
	}
	return nil
}

// FolderOf returns the folder that holds an entry.
func (a *Archive) FolderOf(file *zip.File) (fs.FS, error) {
	return fs.Sub(a.Reader, path.Dir(entryName(file)))
}

// entryName undoes the habits of Windows and of tar.
func entryName(file *zip.File) string {
	return strings.TrimPrefix(strings.ReplaceAll(file.Name, `\`, "/"), "./")
}

// CheckArchive makes sure that whoever later unpacks the archive writes only inside their folder, and no more than the limit.
func (f Finder) CheckArchive(archive *Archive) error {
	remaining := uint64(max(f.Limits.PackageUnpacked, 0))
	markers, parts := map[string]bool{}, 0
	for _, file := range archive.File {
		name := entryName(file)
		switch parts += 1 + strings.Count(name, "/"); {
		case parts > maxPathParts:
			return errTooManyFiles
		case len(name) > maxPathBytes:
			return fmt.Errorf("the path that starts %.80q is longer than %d bytes", file.Name, maxPathBytes)
		case markers[strings.ToLower(name)]: // another program might read the other
			return fmt.Errorf("the package holds %q twice", file.Name)
		case strings.HasPrefix(name, "/"), len(name) > 1 && name[1] == ':', strings.ContainsRune(name, 0),
			slices.Contains(strings.Split(name, "/"), ".."):
			return fmt.Errorf("the path %q leads outside the package", file.Name)
		case file.Mode().Type()&^fs.ModeDir != 0:
			return fmt.Errorf("%q is a link or a device; a package may hold only files and folders", file.Name)
		case file.UncompressedSize64 > remaining:
			return fault.Exceeded("package_unpacked", "the package unpacks to more than %v", f.Limits.PackageUnpacked)
		}
		remaining -= file.UncompressedSize64
		if f.isMarker(path.Base(name)) {
			markers[strings.ToLower(name)] = true
		}
	}
	// The sizes are only claims until each entry has been read: the reader stops at a byte too many.
	for _, file := range archive.File {
		if err := readThrough(file); err != nil {
			return fmt.Errorf("%q is damaged, encrypted or not of the size it claims; zip the package again: %w", file.Name, err)
		}
	}
	return nil
}

func readThrough(file *zip.File) error {
	if file.Mode().IsDir() {
		return nil
	}
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	_, err = io.Copy(io.Discard, content)
	return err
}
