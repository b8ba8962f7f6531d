package find

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Read yields the records in a file, a folder or an archive.
func (f Finder) Read(ctx context.Context, name string) iter.Seq2[*Item, error] {
	return f.read(ctx, func(s Source) {
		s.Name = name
		info, err := os.Stat(name)
		if err != nil {
			s.Refuse(0, Cause(err))
			return
		}
		folder := name
		if !info.IsDir() {
			folder = filepath.Dir(name)
		}
		// A root keeps links and the paths in manifests from leading out of the folder.
		if root, err := os.OpenRoot(folder); err == nil {
			defer root.Close()
			s.Folder = root.FS()
		} else if info.IsDir() {
			s.Refuse(0, Cause(err))
			return
		}
		if info.IsDir() {
			s.readTree(s.Folder)
		} else {
			s.readFile(os.Open(filepath.Clean(name)))
		}
	})
}

// ReadFS is [Finder.Read] for a folder of fsys.
func (f Finder) ReadFS(ctx context.Context, fsys fs.FS, dir string) iter.Seq2[*Item, error] {
	return f.read(ctx, func(s Source) {
		s.Name = dir
		if folder, err := fs.Sub(fsys, dir); err != nil {
			s.Refuse(0, Cause(err))
		} else {
			s.readTree(folder)
		}
	})
}

func (f Finder) read(ctx context.Context, walk func(Source)) iter.Seq2[*Item, error] {
	return func(yield func(*Item, error) bool) {
		if err := f.check(); err != nil {
			yield(nil, err)
			return
		}
		var copies editions
		noticed := map[loss]bool{}
		walk(f.source(func(item *Item, err error) bool {
			if ctx.Err() != nil {
				yield(nil, ctx.Err())
				return false
			}
			if item != nil && item.ExactID {
				if item.inTree && !copies.surveyed {
					copies.survey(ctx, f, walk)
				}
				item.Superseded = copies.superseded(item)
			}
			if item != nil && item.loss != noLoss {
				if item.Notice += " (further records like it are not reported)"; noticed[item.loss] {
					item.Notice = ""
				}
				noticed[item.loss] = true
			}
			return yield(item, err)
		}))
	}
}

// readTree reads a folder that somebody named, and so must hold records.
func (s Source) readTree(folder fs.FS) {
	before := s.files
	s.inTree = true
	if s.readFolder(folder); s.files == before {
		s.Unrecognised(s.NoRecords())
	}
}

// readFolder reads the files that may hold records. A folder with a format's marker is one record.
func (s Source) readFolder(folder fs.FS) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		s.Refuse(0, Cause(err))
	}
	if i := slices.IndexFunc(entries, func(e fs.DirEntry) bool { return s.isMarker(e.Name()) }); i >= 0 {
		entries = entries[i : i+1]
	}
	for _, entry := range entries {
		inner := s
		inner.Name, inner.Folder = filepath.Join(s.Name, entry.Name()), folder
		extension := strings.ToLower(path.Ext(entry.Name()))
		inner.quiet = extension == "" || extension == ".txt"
		switch {
		case s.stopped:
			return
		case hidden(entry.Name()), entry.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0:
		case entry.IsDir():
			if below, err := fs.Sub(folder, entry.Name()); err != nil {
				inner.Refuse(0, Cause(err))
			} else {
				inner.readFolder(below)
			}
		case inner.quiet || s.picks(extension):
			before := s.results
			if inner.readFile(folder.Open(entry.Name())); !inner.quiet || s.results > before {
				s.files++
			}
		}
	}
}

// picks reports whether a folder's files with that extension are read.
func (f Finder) picks(extension string) bool {
	return slices.Contains([]string{".xml", ".json", ".jsonl", ".ndjson", ".zip", ".gz"}, extension) ||
		slices.ContainsFunc(f.formats, func(format Format) bool { return slices.Contains(format.Extensions, extension) })
}

// hidden recognises what operating systems and spreadsheets leave beside people's files.
func hidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || name == "__MACOSX"
}

// readFile takes the results of opening a file.
func (s Source) readFile(file fs.File, err error) {
	if err != nil {
		s.Refuse(0, Cause(err))
		return
	}
	defer file.Close()
	s.readStream(file)
}

// Cause drops the operation and path from a file error, for a message that names the file already.
func Cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}
