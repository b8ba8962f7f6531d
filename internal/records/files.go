package records

import (
	"context"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// Read yields the records in a file, a folder or an archive. An error is a [*Problem], after which
// reading goes on, unless it is ctx's or says that options are wrong.
func Read(ctx context.Context, name string, options Options) iter.Seq2[*Item, error] {
	return read(ctx, options, func(s source) {
		s.name = name
		info, err := os.Stat(name)
		if err != nil {
			s.refuse(0, cause(err))
			return
		}
		folder := name
		if !info.IsDir() {
			folder = filepath.Dir(name)
		}
		// A root keeps links and the paths in manifests from leading out of the folder.
		if root, err := os.OpenRoot(folder); err == nil {
			defer root.Close()
			s.folder = root.FS()
		} else if info.IsDir() {
			s.refuse(0, cause(err))
			return
		}
		if info.IsDir() {
			s.readTree(s.folder)
		} else {
			s.readFile(os.Open(filepath.Clean(name)))
		}
	})
}

// ReadFS is [Read] for a folder of fsys.
func ReadFS(ctx context.Context, fsys fs.FS, dir string, options Options) iter.Seq2[*Item, error] {
	return read(ctx, options, func(s source) {
		s.name = dir
		if folder, err := fs.Sub(fsys, dir); err != nil {
			s.refuse(0, cause(err))
		} else {
			s.readTree(folder)
		}
	})
}

func read(ctx context.Context, options Options, walk func(source)) iter.Seq2[*Item, error] {
	return func(yield func(*Item, error) bool) {
		if err := options.check(); err != nil {
			yield(nil, err)
			return
		}
		var copies editions
		noticed := map[loss]bool{}
		walk(newSource(options, func(item *Item, err error) bool {
			if ctx.Err() != nil {
				yield(nil, ctx.Err())
				return false
			}
			if item != nil && item.ExactID {
				if item.inTree && !copies.surveyed {
					copies.survey(ctx, options, walk)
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
func (s source) readTree(folder fs.FS) {
	before := s.files
	s.inTree = true
	if s.readFolder(folder); s.files == before {
		s.unrecognised(errNoRecords)
	}
}

// readFolder reads the files that may hold records. A folder with a manifest is one unpacked package.
func (s source) readFolder(folder fs.FS) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		s.refuse(0, cause(err))
	}
	if i := slices.IndexFunc(entries, func(e fs.DirEntry) bool { return strings.EqualFold(e.Name(), manifestName) }); i >= 0 {
		entries = entries[i : i+1]
	}
	for _, entry := range entries {
		inner := s
		inner.name, inner.folder = filepath.Join(s.name, entry.Name()), folder
		extension := strings.ToLower(path.Ext(entry.Name()))
		inner.quiet = extension == "" || extension == ".txt"
		switch {
		case s.stopped:
			return
		case hidden(entry.Name()), entry.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0:
		case entry.IsDir():
			if below, err := fs.Sub(folder, entry.Name()); err != nil {
				inner.refuse(0, cause(err))
			} else {
				inner.readFolder(below)
			}
		case inner.quiet || slices.Contains(recordExtensions, extension):
			before := s.results
			if inner.readFile(folder.Open(entry.Name())); !inner.quiet || s.results > before {
				s.files++
			}
		}
	}
}

// recordExtensions pick files out of a folder. The last few are there to be refused with advice.
var recordExtensions = []string{
	".xml", ".lom", ".rdf", ".rss", ".json", ".jsonld", ".jsonl", ".ndjson", ".csv", ".tsv", ".tab", ".xlsx", ".xlsm",
	".zip", ".imscc", ".gz", ".xls", ".ods", ".tgz",
}

// hidden recognises what operating systems and spreadsheets leave beside people's files.
func hidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || name == "__MACOSX"
}

// readFile takes the results of opening a file.
func (s source) readFile(file fs.File, err error) {
	if err != nil {
		s.refuse(0, cause(err))
		return
	}
	defer file.Close()
	s.readStream(file)
}
