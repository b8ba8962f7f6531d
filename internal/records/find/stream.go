package find

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/syntax"
)

// readStream opens any archive around the records.
func (s Source) readStream(r io.Reader) {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(512)
	zipped, gzipped := strings.HasPrefix(string(head), "PK\x03\x04"), strings.HasPrefix(string(head), "\x1f\x8b")
	if zipped || gzipped {
		s.layers++
	}
	i := slices.IndexFunc(s.formats, func(f Format) bool { return f.Binary != nil && f.Binary.Is(head) })
	switch {
	case s.layers > maxLayers:
		s.Refuse(0, fmt.Errorf("archives are nested more than %d deep; unpack the outer ones", maxLayers))
	case gzipped:
		if inner, err := gzip.NewReader(buffered); err != nil {
			s.Refuse(0, err)
		} else {
			s.readStream(gzipReader{inner})
		}
	case zipped:
		if err := s.readZip(r, buffered); err != nil {
			s.Refuse(0, err)
		}
	case i >= 0:
		s.formats[i].Binary.Read(s, buffered)
	default:
		s.readText(buffered)
	}
}

// gzipReader explains a failure, which otherwise reads "unexpected EOF".
type gzipReader struct{ r io.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip file is damaged or cut short: %w", err)
	}
	return n, err
}

// readText decodes a file, and reads it as text.
func (s Source) readText(r io.Reader) {
	head, err := io.ReadAll(io.LimitReader(r, int64(s.Limits.Record)+1))
	switch {
	case err != nil:
		r = failedReader{err}
	case len(head) <= int(s.Limits.Record) && s.Encoding == "":
		s.whole = head
	}
	text, err := syntax.Decode(head, r, s.Encoding)
	if errors.Is(err, syntax.ErrBinary) {
		err = s.NoRecords()
	}
	if err != nil {
		s.Unrecognised(err)
		return
	}
	s.readUTF8(syntax.NewWindow(text, s.holdLimit()))
}

func (s Source) readUTF8(in *syntax.Window) {
	start := bytes.TrimLeft(in.Peek(syntax.SniffLength), syntax.WhiteSpace)
	i := slices.IndexFunc(s.formats, func(f Format) bool { return f.Text != nil && f.Text.Is(start) })
	switch {
	case len(start) == 0 && in.Failure() == nil:
		s.Unrecognised(errors.New("the file is empty"))
	case i >= 0:
		s.formats[i].Text.Read(s, in)
	case syntax.LooksLikeXML(start):
		s.readXML(in)
	case syntax.LooksLikeJSON(start):
		s.readJSON(in)
	default:
		s.Unrecognised(s.NoRecords())
	}
	if err := in.Failure(); err != nil {
		s.Refuse(in.LineAt(in.Offset()), err)
	}
}

// failedReader puts off an error until what came before it has been used.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }
