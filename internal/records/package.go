package records

import (
	"archive/zip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// A zip's list of files is held in memory, at many times its size. These leave room for about
// 100,000 files.
const (
	maxListing   = 16 << 20
	maxPathParts = 1 << 20 // in all the paths together
	maxPathBytes = 4096
)

var errTooManyFiles = errors.New("the package has too many files and folders; divide it")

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

// ReadPackage checks an IMS Content Package (SCORM, Common Cartridge) and returns its record, whose
// Package has the size and digest but no file name. Nothing is unpacked to disk. Errors are faults.
func ReadPackage(r io.ReaderAt, size int64, lim limits.Limits) (*eclv1.Record, error) {
	listing := &meteredFile{ReaderAt: r, left: maxListing}
	archive, err := openZip(listing, size)
	if errors.Is(err, errTooManyFiles) {
		err = errTooManyFiles // and not a damaged zip
	}
	if err != nil {
		return nil, asFault(err)
	}
	listing.left = math.MaxInt64
	record, err := packageRecord(archive, io.NewSectionReader(r, 0, size), Options{Limits: lim.OrDefault()})
	if err != nil {
		return nil, asFault(err)
	}
	return record, nil
}

func openZip(r io.ReaderAt, size int64) (*zip.Reader, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // checkEntries names the path
		return nil, fmt.Errorf("this is not a whole zip file: %w", err)
	}
	return archive, nil
}

func packageRecord(archive *zip.Reader, whole *io.SectionReader, options Options) (*eclv1.Record, error) {
	if whole.Size() > int64(options.Limits.Package) {
		return nil, fault.Exceeded("package", "the package is larger than %v", options.Limits.Package)
	}
	manifest := findManifest(archive)
	if manifest == nil {
		return nil, fmt.Errorf("the package has no %s at its top level", manifestName)
	}
	if err := checkEntries(archive, options.Limits); err != nil {
		return nil, err
	}
	folder, err := fs.Sub(archive, path.Dir(entryName(manifest)))
	if err != nil {
		return nil, err
	}
	content, err := manifest.Open()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	item, err := only(options, func(s source) {
		s.name, s.folder = manifestName, folder
		s.readText(content)
	})
	if err != nil {
		return nil, err
	}
	if item.exported || item.ExactID {
		return nil, fmt.Errorf("%s is not a manifest", manifestName)
	}
	sum := sha256.New()
	if _, err := io.Copy(sum, whole); err != nil {
		return nil, err
	}
	item.Record.Package = &eclv1.Package{Size: whole.Size(), Sha256: sum.Sum(nil)}
	return item.Record, nil
}

// findManifest looks at the top level, or in the one folder there if the package was zipped from outside.
func findManifest(archive *zip.Reader) *zip.File {
	var nested *zip.File
	tops := map[string]bool{}
	for _, file := range archive.File {
		name := entryName(file)
		top, rest, _ := strings.Cut(name, "/")
		switch {
		case strings.EqualFold(name, manifestName):
			return file
		case strings.EqualFold(rest, manifestName) && !hidden(top):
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

// entryName undoes the habits of Windows and of tar.
func entryName(file *zip.File) string {
	return strings.TrimPrefix(strings.ReplaceAll(file.Name, `\`, "/"), "./")
}

// checkEntries makes sure that whoever later unpacks the archive writes only inside their folder, and no more than the limit.
func checkEntries(archive *zip.Reader, lim limits.Limits) error {
	remaining := uint64(max(lim.PackageUnpacked, 0))
	manifests, parts := map[string]bool{}, 0
	for _, file := range archive.File {
		name := entryName(file)
		switch parts += 1 + strings.Count(name, "/"); {
		case parts > maxPathParts:
			return errTooManyFiles
		case len(name) > maxPathBytes:
			return fmt.Errorf("the path that starts %.80q is longer than %d bytes", file.Name, maxPathBytes)
		case manifests[strings.ToLower(name)]: // another program might read the other
			return fmt.Errorf("the package holds %q twice", file.Name)
		case strings.HasPrefix(name, "/"), len(name) > 1 && name[1] == ':', strings.ContainsRune(name, 0),
			slices.Contains(strings.Split(name, "/"), ".."):
			return fmt.Errorf("the path %q leads outside the package", file.Name)
		case file.Mode().Type()&^fs.ModeDir != 0:
			return fmt.Errorf("%q is a link or a device; a package may hold only files and folders", file.Name)
		case file.UncompressedSize64 > remaining:
			return fault.Exceeded("package_unpacked", "the package unpacks to more than %v", lim.PackageUnpacked)
		}
		remaining -= file.UncompressedSize64
		if strings.EqualFold(path.Base(name), manifestName) {
			manifests[strings.ToLower(name)] = true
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
