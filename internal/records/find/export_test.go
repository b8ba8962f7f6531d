package find

import (
	"io"

	"ecl.example/ecl/internal/records/syntax"
)

func (f Finder) ReadWindow(in *syntax.Window, yield func(*Item, error) bool) {
	f.source(yield).readUTF8(in)
}

func (f Finder) ReadText(r io.Reader, yield func(*Item, error) bool) { f.source(yield).readText(r) }
