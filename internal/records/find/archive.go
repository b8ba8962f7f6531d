package find

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// A zip's list of files is held in memory, at several times its size.
const (
	entrySize    = 128     // beyond twice its length in the list
	maxPathParts = 1 << 20 // in all the paths together
	maxPathBytes = 4096
)

func tooManyFiles() error {
	return fault.Exceeded("record", "the package has too many files and folders; divide it")
}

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
func (f Finder) OpenSubmitted(file io.ReaderAt, size int64) (*Archive, error) {
	budget := f.Budget(0)
	listing := &meteredFile{ReaderAt: file, budget: budget}
	archive, err := openZip(listing, size)
	if listing.budget = nil; budget.Err() != nil {
		return nil, tooManyFiles() // and not a damaged zip
	}
	return archive, err
}

// meteredFile charges for what package zip makes of a list of files, as it reads that.
type meteredFile struct {
	io.ReaderAt
	budget *limits.Budget // nil once the list has been read
}

func (m *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.ReaderAt.ReadAt(p, offset)
	if m.budget == nil {
		return n, err
	}
	// The marks are those of APPNOTE.TXT, sections 4.3.12 and 4.3.14.
	cost := 2*n + entrySize*bytes.Count(p[:n], []byte("PK\x01\x02"))
	m.budget.Earn(n)
	if n >= 40 && bytes.HasPrefix(p, []byte("PK\x06\x06")) { // a pointer is set aside for each entry that this claims
		claimed := int(min(binary.LittleEndian.Uint64(p[32:]), 1<<27))
		m.budget.Earn(claimed)
		cost += 8 * claimed
	}
	if spent := m.budget.Hold(cost); spent != nil {
		return 0, spent
	}
	return n, err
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
	return fs.Sub(unindexed(a.File), path.Dir(entryName(file)))
}

// unindexed finds a file by going through them all. A [zip.Reader] would first index every folder in every path.
type unindexed []*zip.File

func (files unindexed) Open(name string) (fs.File, error) {
	i := slices.IndexFunc(files, func(file *zip.File) bool { return path.Clean(entryName(file)) == name })
	if i < 0 {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return (&zip.Reader{File: files[i : i+1]}).Open(name)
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
			return tooManyFiles()
		case len(name) > maxPathBytes:
			return fmt.Errorf("the path that starts %.80q is longer than %d bytes", file.Name, maxPathBytes)
		case markers[strings.ToLower(name)]: // another program might read the other
			return fmt.Errorf("the package holds %q twice", file.Name)
		case strings.HasPrefix(name, "/"), len(name) > 1 && name[1] == ':', strings.ContainsRune(name, 0),
			strings.Contains("/"+name+"/", "/../"):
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
